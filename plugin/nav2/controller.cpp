// ciao_star_ros::Controller, the plugin for Nav2's controller server. All planning is done by a child process.

#include <cmath>
#include <memory>
#include <mutex>
#include <string>
#include <utility>

#include "planner.hpp"
#include "pluginlib/class_list_macros.hpp"
#include "pluginlib/exceptions.hpp"
#include "rclcpp/create_timer.hpp"
#include "releases.hpp"

namespace ciao_star_ros {

class Controller : public nav2_core::Controller {
 public:
  void configure(const ServerNode::WeakPtr& parent, std::string name, std::shared_ptr<tf2_ros::Buffer> transforms,
                 std::shared_ptr<nav2_costmap_2d::Costmap2DROS> costmap) override {
    node_ = parent;
    const auto node = parent.lock();
    logger_ = node->get_logger().get_child(name);
    clock_ = node->get_clock();
    base_frame_ = costmap->getBaseFrameID();
    try {
      const auto planner = std::make_shared<Planner>(*node, name, std::move(transforms), std::move(costmap));
      std::lock_guard lock(mutex_);
      planner_ = planner;
    } catch (const std::exception& error) {
      RCLCPP_FATAL(logger_, "%s", error.what());
      throw pluginlib::PluginlibException(name + ": " + error.what());  // the one kind that all releases catch
    }
  }

  void cleanup() override {
    deactivate();
    std::lock_guard lock(mutex_);
    planner_.reset();
  }

  void activate() override {
    const auto node = node_.lock();
    const auto planner = running();
    // Humble's timer keeps a reference to a named callback, so this one is moved into it.
    auto watch = [weak = std::weak_ptr(planner)] {
      if (const auto alive = weak.lock()) {
        alive->watch();
      }
    };
    planner->set_active(true);
    const auto period = rclcpp::Duration::from_seconds(planner->period());
    watch_ = rclcpp::create_timer(node, node->get_clock(), period, std::move(watch));
  }

  void deactivate() override {
    watch_.reset();
    if (const auto planner = current()) {
      planner->set_active(false);
    }
  }

#ifdef CIAO_NAV2_PATH_HANDLER
  // The server's pruned path ends at the costmap's edge. The planner takes the whole, and keeps its own place on it.
  void newPathReceived(const nav_msgs::msg::Path& path) override { follow(path); }

  geometry_msgs::msg::TwistStamped computeVelocityCommands(const geometry_msgs::msg::PoseStamped&,
                                                           const geometry_msgs::msg::Twist&,
                                                           nav2_core::GoalChecker* checker, const nav_msgs::msg::Path&,
                                                           const geometry_msgs::msg::PoseStamped&) override {
    return drive(checker);
  }
#else
  void setPlan(const nav_msgs::msg::Path& path) override { follow(path); }

  // The planner reads the same pose from the server's tf buffer, also between goals. The server's velocity is
  // thresholded, and in some releases averaged, so it takes that from the odometry itself.
  geometry_msgs::msg::TwistStamped computeVelocityCommands(const geometry_msgs::msg::PoseStamped&,
                                                           const geometry_msgs::msg::Twist&,
                                                           nav2_core::GoalChecker* checker) override {
    return drive(checker);
  }
#endif

  void setSpeedLimit(const double& limit, const bool& percentage) override {
    if (const auto planner = current()) {
      planner->set_speed_limit(limit, percentage);
    }
  }

  // These two override where the release has them, which Humble does not.
  bool cancel() { return running()->cancel(); }

  void reset() {
    if (const auto planner = current()) {
      planner->reset();
    }
  }

 private:
  std::shared_ptr<Planner> current() const {
    std::lock_guard lock(mutex_);
    return planner_;
  }

  std::shared_ptr<Planner> running() const {
    auto planner = current();
    if (!planner) {
      fail("ControllerException", "the plugin is not configured");
    }
    return planner;
  }

  void follow(const nav_msgs::msg::Path& path) { running()->set_path(path); }

  geometry_msgs::msg::TwistStamped drive(nav2_core::GoalChecker* checker) {
    auto tolerances = Moment().tolerances;
    geometry_msgs::msg::Pose pose;
    geometry_msgs::msg::Twist speed;
    if (checker && tolerances_of(*checker, pose, speed)) {
      const double yaw = std::abs(2 * std::atan2(pose.orientation.z, pose.orientation.w));
      tolerances = {pose.position.x, yaw, speed.linear.x};
    }
    const Command command = running()->drive(tolerances);
    if (command.late) {
      RCLCPP_WARN_THROTTLE(logger_, steady_, 1000, "the planner has not answered in time: following its last stop");
    }
    if (!command.failure.empty()) {
      fail(command.failure, command.message);
    }
    geometry_msgs::msg::TwistStamped stamped;
    stamped.header.stamp = clock_->now();
    stamped.header.frame_id = base_frame_;
    stamped.twist.linear.x = command.velocity[0];
    stamped.twist.linear.y = command.velocity[1];
    stamped.twist.angular.z = command.velocity[2];
    return stamped;
  }

  ServerNode::WeakPtr node_;
  rclcpp::Logger logger_ = rclcpp::get_logger("ciao_star_ros");
  rclcpp::Clock steady_{RCL_STEADY_TIME};
  std::string base_frame_;
  rclcpp::Clock::SharedPtr clock_;
  mutable std::mutex mutex_;  // for the pointer: a shutdown cleans up on a thread of its own
  std::shared_ptr<Planner> planner_;
  rclcpp::TimerBase::SharedPtr watch_;
};

}  // namespace ciao_star_ros

PLUGINLIB_EXPORT_CLASS(ciao_star_ros::Controller, nav2_core::Controller)
