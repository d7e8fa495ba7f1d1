"""The simulated robot: its drive and its laser."""
