"""Random buildings with furniture and people who stand, for a robot that drives by its lasers."""
