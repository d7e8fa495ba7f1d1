# Every key of the first release's scenarios.
robot: {model: ackermann, radius: 0.3, footprint: [[0.4, 0.15], [-0.1, 0.15], [-0.1, -0.15], [0.4, -0.15]], max_speed: 1.2,
  max_reverse_speed: 0.4, max_accel: 1.5, max_jerk: 12, max_turn_rate: 1.8, max_turn_accel: 4, min_turn_radius: 0.7}
planner: {rate: 20, safety_margin: 0.04, comfort_distance: 0.2, command_delay: 0.1, horizon: 4, step: 0.1, regions: polytope,
  containment: hull, cost: time, alpha: 1.15, solver: auto, path_tolerance: 0.5, spread_rate: 0.6, spread_limit: 0.45}
map: map.yaml
start: [1, 2, 0]
goal: [6, 2, 0]
goal_tolerance: 0.2
yaw_tolerance: 0.3
stop_speed: 0.05
time_limit: 25
obstacles:
- circle: [3.5, 1.7, 0.2]
- polygon: [[5, 3.2], [6, 3.2], [6, 3.8]]
tracks:
- {radius: 0.25, waypoints: [[0, 5, 0.5], [3, 3, 0.4]]}
prediction: observed
sensing: lidar
laser: {size: 8, resolution: 0.02, track_padding: 0.1, start_clearance: 0.1, field_of_view: 6.28, rays: 500, range: 12, rate: 10, noise: 0}
path: [[1, 2], [6, 2]]
disturbance: {command_delay: 0.1, velocity_lag: 0.03, odom_noise: 0.001, seed: 7}
expect: arrived
