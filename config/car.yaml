# A 1:10 car. Odometry and footprint refer to the middle of the rear axle.
# cmd_vel holds speed and yaw rate; the steering angle is atan(wheelbase * angular.z / linear.x).
# All parameters: docs/parameters.md
/**:
  ros__parameters:
    robot:
      model: ackermann
      footprint: "[[0.45, 0.15], [-0.1, 0.15], [-0.1, -0.15], [0.45, -0.15]]"
      min_turn_radius: 0.8
      max_speed: 1.5
      max_reverse_speed: 0.5
      max_accel: 1.5
      max_decel: 2.5
      max_lateral_accel: 2.0 # well short of sliding on a smooth floor
      max_jerk: 10.0
      max_turn_rate: 1.8
      max_turn_accel: 4.0
    planner:
      safety_margin: 0.05
      command_delay: 0.1
    goal_tolerance: 0.15
    yaw_tolerance: 0.2
