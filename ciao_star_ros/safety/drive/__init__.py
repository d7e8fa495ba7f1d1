"""Whether the robot does as it is told, and what follows if it does not.

estimator  the state at which a plan starts; owns the rest but `caution`
log        what was commanded, and where that leads
latency    the delay that explains the odometry best
noise      how much of the odometry no model can explain
watch      compares each odometry message with the commands
diagnosis  the simplest fault that explains a mismatch
caution    how much slower the robot drives for it
"""
