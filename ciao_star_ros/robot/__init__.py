"""The robot: its footprint, its motion and its brakes."""
