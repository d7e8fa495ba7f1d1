"""The built-in simulator: scenarios, the plant, the verdict and the report. It needs no ROS."""
