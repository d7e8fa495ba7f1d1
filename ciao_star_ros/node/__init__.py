"""The ROS 2 nodes. Only this package imports ROS; `options`, `nav2_params`, `tick` and `replay` work without it."""
