"""From sensors to the world that the planner is given. `perception.py` runs the steps for a scan, in their order."""
