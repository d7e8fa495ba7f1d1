// The planner's process, wired to the server. It lives from the plugin's `configure` to its `cleanup`.
#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <mutex>
#include <string>

#include "link/commands.hpp"
#include "link/link.hpp"
#include "parameters.hpp"
#include "relay.hpp"
#include "releases.hpp"

namespace ciao_star_ros {

class Planner {
 public:
  // Starts the child, and waits for it. Throws with its reason if it does not start.
  Planner(ServerNode& node, const std::string& id, std::shared_ptr<tf2_ros::Buffer> transforms,
          std::shared_ptr<nav2_costmap_2d::Costmap2DROS> costmap);
  ~Planner();

  double period() const { return setup_.period; }

  // Returns the command for one of the server's ticks. `tolerances` are as in `Moment`.
  Command drive(const std::array<double, 3>& tolerances);

  // Gives the planner a tick if the server does not, so that it knows who is coming before the robot sets off.
  void watch();

  // Only while it is active does `watch` touch the costmap, which the server frees at its cleanup.
  void set_active(bool active);

  // Makes the next tick brake. Returns whether the robot rests.
  bool cancel();

  // Notes that the server has ended the goal.
  void reset();

  void set_path(const nav_msgs::msg::Path& path);
  void set_speed_limit(double limit, bool percentage);

 private:
  std::vector<Message> greeting(const std::string& node, const std::string& id, rclcpp::Context& context) const;
  std::optional<Message> serve(const Message& message);
  Moment gather();  // also posts what is new to the child
  void post_footprint();
  void post_costmap(double now);

  const rclcpp::Logger logger_;
  const rclcpp::Clock::SharedPtr clock_;
  const std::shared_ptr<nav2_costmap_2d::Costmap2DROS> costmap_;
  Parameters parameters_;
  Relay relay_;
  Link link_;  // after what its hooks use
  const Link::Setup setup_;
  Commands commands_;

  const double update_period_;  // of the costmap, s

  std::mutex mutex_;  // for the commands and all below. The server's executor never waits for it but to change state.
  bool active_ = false, cancelling_ = false;
  std::atomic<double> speed_limit_{0.0};  // negative for a percentage
  std::string footprint_, costs_;
  std::vector<double> layout_;
  double posted_at_ = 0.0, changed_at_ = 0.0;
};

}  // namespace ciao_star_ros
