"""What every host of the planner needs, and none of it ROS: the planning thread, faults, saved ticks."""
