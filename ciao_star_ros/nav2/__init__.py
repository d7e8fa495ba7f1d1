"""Nav2's files, read without ROS."""
