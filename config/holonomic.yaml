# A base on mecanum or omnidirectional wheels. Its limits are Euclidean norms, the same in every direction.
# All parameters: docs/parameters.md
/**:
  ros__parameters:
    robot:
      model: holonomic
      footprint: "[[0.3, 0.25], [-0.3, 0.25], [-0.3, -0.25], [0.3, -0.25]]"
      max_speed: 1.0
      max_accel: 1.0
      max_decel: 1.5
      max_jerk: 5.0
      max_turn_rate: 1.5 # 0 for a platform that cannot turn
      max_turn_accel: 2.5
    planner:
      safety_margin: 0.05
      command_delay: 0.05
