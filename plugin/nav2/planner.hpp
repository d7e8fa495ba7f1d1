// The planner's process, wired to the server. It lives from the plugin's `configure` to its `cleanup`.
#pragma once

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
  Commands& commands() { return commands_; }

  void set_path(const nav_msgs::msg::Path& path);
  void set_speed_limit(double limit, bool percentage);

  // Posts what is new to the child, and returns the rest of what a tick needs.
  Moment gather();

 private:
  std::vector<Message> greeting(const std::string& node, const std::string& id, rclcpp::Context& context) const;
  std::optional<Message> serve(const Message& message);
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

  std::mutex mutex_;  // The server's loop and its executor both gather.
  double speed_limit_ = 0.0;
  bool percentage_ = false;
  std::string footprint_, costs_;
  std::vector<double> layout_;
  double posted_at_ = 0.0;
};

}  // namespace ciao_star_ros
