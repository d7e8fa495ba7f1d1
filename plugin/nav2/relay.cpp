#include "relay.hpp"

#include <algorithm>
#include <utility>

#include "rclcpp/create_generic_publisher.hpp"
#include "rclcpp/create_generic_subscription.hpp"

namespace ciao_star_ros {

constexpr std::size_t kMostWanted = 32;  // pairs of frames

Relay::Relay(ServerNode& node, std::shared_ptr<tf2_ros::Buffer> transforms, rclcpp::Logger logger)
    : topics_(node.get_node_topics_interface()),
      clock_(node.get_clock()),
      transforms_(std::move(transforms)),
      logger_(std::move(logger)),
      unspun_(node.create_callback_group(rclcpp::CallbackGroupType::MutuallyExclusive, false)) {}

std::optional<Message> Relay::serve(const Message& message) {
  const std::string& kind = message.at(0);
  if (kind == "lookup") {
    std::unique_lock lock(mutex_);
    if (wanted_.size() >= kMostWanted) {
      wanted_.clear();
    }
    wanted_.emplace(message.at(1), message.at(2));
    lock.unlock();
    return Message{"answer", look_up(message[1], message[2], unpack(message.at(3)).at(0))};
  }
  if (kind == "subscribe" || kind == "advertise") {
    return create(message);
  }
  if (kind == "publish") {
    publish(message);
  } else if (kind == "log") {
    log(message);
  }
  return std::nullopt;
}

std::map<int, Message> Relay::take_messages() {
  std::lock_guard lock(mutex_);
  std::map<int, Message> messages;
  for (const auto& [index, subscription] : subscriptions_) {
    rclcpp::SerializedMessage heard;
    rclcpp::MessageInfo info;
    if (subscription->take_serialized(heard, info)) {
      const auto& raw = heard.get_rcl_serialized_message();
      const std::string bytes(reinterpret_cast<const char*>(raw.buffer), raw.buffer_length);
      messages[index] = {"message", pack({double(index), heard_at(info)}), bytes};
    }
  }
  return messages;
}

// For a message without a stamp. The middleware notes the arrival in system time, if at all.
double Relay::heard_at(const rclcpp::MessageInfo& info) const {
  const double now = clock_->now().seconds(), arrival = 1e-9 * double(info.get_rmw_message_info().received_timestamp);
  return arrival > 0 && !clock_->ros_time_is_active() ? std::min(arrival, now) : now;
}

std::vector<double> Relay::listeners() const {
  std::lock_guard lock(mutex_);
  std::vector<double> counts;
  for (const auto& entry : publishers_) {
    counts.push_back(double(entry.second->get_subscription_count()));
  }
  return counts;
}

Message Relay::newest_transforms() const {
  std::lock_guard lock(mutex_);
  Message message = {"transforms"};
  for (const auto& [target, source] : wanted_) {
    message.insert(message.end(), {target, source, look_up(target, source, 0.0)});
  }
  return message;
}

// A child that was started again asks for the same topics, and gets those that are there.
Message Relay::create(const Message& message) {
  const auto numbers = unpack(message.at(1));
  const int index = int(numbers.at(0));
  const rclcpp::QoS queue{std::size_t(numbers.at(1))};
  const std::string &topic = message.at(2), &type = message.at(3);
  try {
    std::lock_guard lock(mutex_);
    if (message[0] == "advertise") {
      if (!publishers_.count(index)) {
        publishers_.emplace(index, rclcpp::create_generic_publisher(topics_, topic, type, queue));
      }
      return {"answer", publishers_.at(index)->get_topic_name(), ""};
    }
    if (!subscriptions_.count(index)) {
      rclcpp::SubscriptionOptions options;
      options.callback_group = unspun_;
      const auto newest_of_any = rclcpp::QoS(1).best_effort();
      const auto never_called = [](std::shared_ptr<const rclcpp::SerializedMessage>) {};
      subscriptions_.emplace(
          index, rclcpp::create_generic_subscription(topics_, topic, type, newest_of_any, never_called, options));
    }
    return {"answer", subscriptions_.at(index)->get_topic_name(), ""};
  } catch (const std::exception& error) {
    return {"answer", "", error.what()};
  }
}

void Relay::publish(const Message& message) const {
  const std::string& bytes = message.at(2);
  rclcpp::SerializedMessage serialized(bytes.size());
  auto& raw = serialized.get_rcl_serialized_message();
  raw.buffer_length = bytes.copy(reinterpret_cast<char*>(raw.buffer), bytes.size());
  std::unique_lock lock(mutex_);
  const auto publisher = publishers_.at(int(unpack(message.at(1)).at(0)));
  lock.unlock();  // A tick must not wait for the middleware.
  publisher->publish(serialized);
}

// The transform at the time that is asked for, or else the newest, or nothing. The first number tells which.
std::string Relay::look_up(const std::string& target, const std::string& source, double at) const {
  const tf2::BufferCore& buffer = *transforms_;  // which never waits
  try {
    const bool known = at > 0 && buffer.canTransform(target, source, tf2::timeFromSec(at));
    const auto found = buffer.lookupTransform(target, source, known ? tf2::timeFromSec(at) : tf2::TimePointZero);
    const auto& t = found.transform.translation;
    const auto& q = found.transform.rotation;
    const double stamp = found.header.stamp.sec + 1e-9 * found.header.stamp.nanosec;
    return pack({double(known), stamp, t.x, t.y, t.z, q.x, q.y, q.z, q.w});
  } catch (const tf2::TransformException&) {
    return "";
  }
}

void Relay::log(const Message& message) const {
  const std::string &level = message.at(1), &text = message.at(2);
  if (level == "info") {
    RCLCPP_INFO(logger_, "%s", text.c_str());
  } else if (level == "warning") {
    RCLCPP_WARN(logger_, "%s", text.c_str());
  } else {
    RCLCPP_ERROR(logger_, "%s", text.c_str());
  }
}

}  // namespace ciao_star_ros
