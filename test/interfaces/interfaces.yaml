# Stand-ins for interface packages that pip cannot install. With the same names and fields as the real types, they are
# the same on the wire. Lines are joined by ";".
nav2_msgs:
  msg/SpeedLimit: std_msgs/Header header; bool percentage; float64 speed_limit
  action/FollowPath: >-
    nav_msgs/Path path; string controller_id; string goal_checker_id; string progress_checker_id; ---;
    uint16 NONE=0; uint16 UNKNOWN=100; uint16 INVALID_CONTROLLER=101; uint16 TF_ERROR=102; uint16 INVALID_PATH=103;
    uint16 PATIENCE_EXCEEDED=104; uint16 FAILED_TO_MAKE_PROGRESS=105; uint16 NO_VALID_CONTROL=106;
    uint16 CONTROLLER_TIMED_OUT=107; std_msgs/Empty result; uint16 error_code; string error_msg; ---;
    float32 distance_to_goal; float32 speed

# FollowPath as other versions of Nav2 have it, under names of their own so that one process can load them all.
follow_path_forms:
  action/Humble: >-
    nav_msgs/Path path; string controller_id; string goal_checker_id; ---; std_msgs/Empty result; ---;
    float32 distance_to_goal; float32 speed
  action/Main: >-
    nav_msgs/Path path; string controller_id; string goal_checker_id; string progress_checker_id;
    string path_handler_id; ---;
    uint16 NONE=0; uint16 UNKNOWN=100; uint16 INVALID_PATH=103; std_msgs/Empty result; uint16 error_code;
    string error_msg; ---; TrackingFeedback tracking_feedback
  msg/TrackingFeedback: >-
    std_msgs/Header header; float32 position_tracking_error; float32 heading_tracking_error; uint32 current_path_index;
    geometry_msgs/PoseStamped robot_pose; float32 distance_to_goal; float32 speed; float32 remaining_path_length

bond:
  msg/Status: >-
    std_msgs/Header header; string id; string instance_id; bool active; float32 heartbeat_timeout;
    float32 heartbeat_period

map_msgs:
  msg/OccupancyGridUpdate: std_msgs/Header header; int32 x; int32 y; uint32 width; uint32 height; int8[] data

nav2_dynamic_msgs:
  msg/ObstacleArray: std_msgs/Header header; Obstacle[] obstacles
  msg/Obstacle: >-
    unique_identifier_msgs/UUID uuid; float32 score; geometry_msgs/Point position; geometry_msgs/Vector3 velocity;
    geometry_msgs/Vector3 size; float64[9] position_covariance; float64[9] velocity_covariance

costmap_converter_msgs:
  msg/ObstacleArrayMsg: std_msgs/Header header; ObstacleMsg[] obstacles
  msg/ObstacleMsg: >-
    std_msgs/Header header; geometry_msgs/Polygon polygon; float64 radius; int64 id;
    geometry_msgs/Quaternion orientation; geometry_msgs/TwistWithCovariance velocities

vision_msgs:
  msg/Detection3DArray: std_msgs/Header header; Detection3D[] detections
  msg/Detection3D: std_msgs/Header header; ObjectHypothesisWithPose[] results; BoundingBox3D bbox; string id
  msg/BoundingBox3D: geometry_msgs/Pose center; geometry_msgs/Vector3 size
  msg/ObjectHypothesisWithPose: ObjectHypothesis hypothesis; geometry_msgs/PoseWithCovariance pose
  msg/ObjectHypothesis: string class_id; float64 score

people_msgs:
  msg/People: std_msgs/Header header; Person[] people
  msg/Person: >-
    string name; geometry_msgs/Point position; geometry_msgs/Point velocity; float64 reliability; string[] tagnames;
    string[] tags

autoware_perception_msgs:
  msg/PredictedObjects: std_msgs/Header header; PredictedObject[] objects
  msg/PredictedObject: >-
    unique_identifier_msgs/UUID object_id; float32 existence_probability; ObjectClassification[] classification;
    PredictedObjectKinematics kinematics; Shape shape
  msg/ObjectClassification: uint8 label; float32 probability
  msg/PredictedObjectKinematics: >-
    geometry_msgs/PoseWithCovariance initial_pose_with_covariance;
    geometry_msgs/TwistWithCovariance initial_twist_with_covariance;
    geometry_msgs/AccelWithCovariance initial_acceleration_with_covariance; PredictedPath[] predicted_paths
  msg/PredictedPath: geometry_msgs/Pose[] path; builtin_interfaces/Duration time_step; float32 confidence
  msg/Shape: >-
    uint8 BOUNDING_BOX=0; uint8 CYLINDER=1; uint8 POLYGON=2; uint8 type; geometry_msgs/Polygon footprint;
    geometry_msgs/Vector3 dimensions
