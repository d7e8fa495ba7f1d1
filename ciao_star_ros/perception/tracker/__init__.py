"""Finds and follows what moves in scans. docs/laser.md gives the method; `tracker.py` runs its steps in order."""
