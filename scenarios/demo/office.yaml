# From the store room to the meeting room of a made-up office, among people who never give way.
# The robot has no map and no tracker: only a noisy laser, which sees their legs.
robot:
  model: differential
  radius: 0.22
  max_speed: 1.2
  max_reverse_speed: 0.3
  max_accel: 1.5
  max_jerk: 10.0
  max_turn_rate: 2.0
  max_turn_accel: 4.0
map: maps/office.yaml
start: [1.0, 1.2, 0.0]
goal: [12.9, 6.4, 0.0]
time_limit: 60.0
sensing: lidar
prediction: laser
laser: {range: 12.0, spinning: true, noise: 0.005, noise_share: 0.002, dropouts: 0.01}
tracks:
- radius: 0.25
  waypoints: [[0, 4.9, 3.4], [3.5, 1.6, 3.6], [6, 1.5, 5.9], [60, 1.5, 5.9]]
- radius: 0.25
  waypoints: [[0, 13.4, 3.9], [11, 2.5, 4.2], [13, 0.6, 4.2], [60, 0.6, 4.2]]
- radius: 0.25
  waypoints: [[0, 13.4, 3.2], [11, 2.5, 3.5], [13, 0.6, 3.5], [60, 0.6, 3.5]]
- radius: 0.25
  waypoints: [[0, 7.2, 0.6], [3.5, 7.2, 0.6], [10, 7.4, 6.9], [60, 7.4, 6.9]]
- radius: 0.25
  waypoints: [[0, 5.4, 6.9], [3.5, 7, 6.4], [5, 7.6, 5.5], [7.5, 9.3, 5.4], [13, 9.5, 0.7], [60, 9.5, 0.7]]
- radius: 0.25
  waypoints: [[0, 13.3, 5.8], [5, 13.3, 5.8], [7.5, 11.4, 5.7], [9.5, 11.4, 3.9], [12, 12.8, 2.9], [14, 12.8, 1.2], [60, 12.8, 1.2]]
