robot: {model: differential, max_speed: 1.2, max_reverse_speed: 0.5, max_accel: 1.5, max_jerk: 10.0, max_turn_rate: 2.0, max_turn_accel: 4.0,
  radius: 0.22}
start: [0, 0, 0]
goal: [8, 0]
goal_tolerance: 0.25
time_limit: 30.0
prediction: observed
path:
- [0.0, 0.0]
- [1.0, 0.0]
- [2.0, 0.0]
- [3.0, 0.0]
- [4.0, 0.0]
- [5.0, 0.0]
- [6.0, 0.0]
- [7.0, 0.0]
- [8.0, 0.0]
obstacles:
- polygon:
  - [-2, 0.8]
  - [4.0, 0.8]
  - [4.0, 4.8]
  - [-2, 4.8]
- polygon:
  - [5.1, 0.8]
  - [10, 0.8]
  - [10, 4.8]
  - [5.1, 4.8]
- polygon:
  - [-2, -4.8]
  - [4.0, -4.8]
  - [4.0, -0.8]
  - [-2, -0.8]
- polygon:
  - [5.1, -4.8]
  - [10, -4.8]
  - [10, -0.8]
  - [5.1, -0.8]
tracks:
- radius: 0.25
  waypoints:
  - [-0.0714, 4.3, 4.3]
  - [3.0, 4.3, 0]
  - [5.0, 4.3, 0]
  - [8.0714, 4.3, -4.3]
