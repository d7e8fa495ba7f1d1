"""Walkers that hide and then run at the robot, and random buildings for them. Points are complex: x + iy."""
