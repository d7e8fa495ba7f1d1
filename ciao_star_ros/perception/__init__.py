"""From sensors to the world that the planner is given: scans, the laser's grid, and tracks' images."""
