// Subscribes, publishes, looks up transforms and logs for the child, as the server's node. Messages stay serialized.
#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "link/message.hpp"
#include "rclcpp/rclcpp.hpp"
#include "releases.hpp"

namespace ciao_star_ros {

class Relay {
 public:
  Relay(ServerNode& node, std::shared_ptr<tf2_ros::Buffer> transforms, rclcpp::Logger logger);

  // Does what the child asks, and returns the answer if it expects one.
  std::optional<Message> serve(const Message& message);

  // Returns the newest message of each topic that has had one since the last call.
  std::map<int, Message> take_messages();
  std::vector<double> listeners() const;

  // Returns the newest of the transforms that the child has asked for, which spares it asking at each tick.
  Message newest_transforms() const;

 private:
  Message create(const Message& message);
  double heard_at(const rclcpp::MessageInfo& info) const;
  void publish(const Message& message) const;
  std::string look_up(const std::string& target, const std::string& source, double at) const;
  void log(const Message& message) const;

  const rclcpp::node_interfaces::NodeTopicsInterface::SharedPtr topics_;
  const rclcpp::Clock::SharedPtr clock_;
  const std::shared_ptr<tf2_ros::Buffer> transforms_;
  const rclcpp::Logger logger_;
  const rclcpp::CallbackGroup::SharedPtr unspun_;  // of the subscriptions: no executor wakes for their messages
  mutable std::mutex mutex_;
  std::set<std::pair<std::string, std::string>> wanted_;  // target and source
  std::map<int, std::shared_ptr<rclcpp::GenericSubscription>> subscriptions_;
  std::map<int, std::shared_ptr<rclcpp::GenericPublisher>> publishers_;
};

}  // namespace ciao_star_ros
