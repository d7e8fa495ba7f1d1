# A round differential robot of the size of a TurtleBot 4. For a TurtleBot3 Burger: radius 0.105, max_speed 0.22.
# All parameters: docs/parameters.md
/**:
  ros__parameters:
    robot:
      model: differential
      radius: 0.175
      max_speed: 0.3
      max_reverse_speed: 0.0 # the base limits how far it backs up
      max_accel: 0.9
      wheel_separation: 0.233 # a Burger has 0.16
      max_jerk: 10.0
      max_turn_rate: 1.5
      max_turn_accel: 3.0
    planner:
      command_delay: 0.05
