# The office again. The robot has its map and a laser, and the map is out of date: a pallet, a chair and a bin have
# come since it was made. One person stands in the hall, and another stands before a door and then walks on.
robot:
  model: differential
  radius: 0.22
  max_speed: 1.0
  max_reverse_speed: 0.3
  max_accel: 1.5
  max_jerk: 10.0
  max_turn_rate: 2.0
  max_turn_accel: 4.0
map: maps/office.yaml
start: [1.0, 1.2, 0.0]
goal: [12.9, 6.4, 0.0]
time_limit: 90.0
sensing: both
prediction: laser
laser: {range: 12.0, spinning: true, noise: 0.005, noise_share: 0.002, dropouts: 0.01}
obstacles:
- {polygon: [[5.2, 3.1], [6.4, 3.1], [6.4, 3.9], [5.2, 3.9]], mapped: false}
- {circle: [7.6, 3.7, 0.015], mapped: false}
- {circle: [8.0, 3.6, 0.015], mapped: false}
- {circle: [8.1, 4.0, 0.015], mapped: false}
- {circle: [7.7, 4.1, 0.015], mapped: false}
- {circle: [12.1, 5.9, 0.15], mapped: false}
tracks:
- radius: 0.25
  waypoints: [[0, 9.4, 4.3], [3600, 9.4, 4.3]]
- radius: 0.25
  waypoints: [[0, 11.4, 4.5], [12, 11.4, 4.5], [14.5, 13.3, 3.2], [3600, 13.3, 3.2]]
