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

// Holds the newest message of each topic. It is apart from the relay, since a callback may outlive that.
class Inbox {
 public:
  void put(int index, Message message);
  std::map<int, Message> take();

 private:
  std::mutex mutex_;
  std::map<int, Message> messages_;
};

class Relay {
 public:
  Relay(ServerNode& node, std::shared_ptr<tf2_ros::Buffer> transforms, rclcpp::Logger logger);

  // Does what the child asks, and returns the answer if it expects one.
  std::optional<Message> serve(const Message& message);

  std::map<int, Message> take_messages() { return inbox_->take(); }
  std::vector<double> listeners() const;

  // Returns the newest of the transforms that the child has asked for, which spares it asking at each tick.
  Message newest_transforms() const;

 private:
  Message create(const Message& message);
  void publish(const Message& message) const;
  std::string look_up(const std::string& target, const std::string& source, double at) const;
  void log(const Message& message) const;

  const rclcpp::node_interfaces::NodeTopicsInterface::SharedPtr topics_;
  const rclcpp::Clock::SharedPtr clock_;
  const std::shared_ptr<tf2_ros::Buffer> transforms_;
  const rclcpp::Logger logger_;
  const std::shared_ptr<Inbox> inbox_ = std::make_shared<Inbox>();
  mutable std::mutex mutex_;
  std::set<std::pair<std::string, std::string>> wanted_;  // target and source
  std::map<int, std::shared_ptr<rclcpp::GenericSubscription>> subscriptions_;
  std::map<int, std::shared_ptr<rclcpp::GenericPublisher>> publishers_;
};

}  // namespace ciao_star_ros
