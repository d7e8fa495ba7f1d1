// The planner's parameters, as those of the server under the controller's id. The child names and checks them.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "link/link.hpp"
#include "rclcpp/rclcpp.hpp"

namespace ciao_star_ros {

using ParameterHost = rclcpp::node_interfaces::NodeParametersInterface;
using Values = std::map<std::string, rclcpp::ParameterValue>;

// Returns all that a node has declared or was started with.
Values values_of(ParameterHost& node);

// Returns a message with three fields for each parameter: name, type and value.
Message message_of(const std::string& kind, const Values& values);

// Returns the parameter files of this process, which also tell of other nodes, such as the velocity smoother.
std::vector<std::string> parameter_files(rclcpp::Context& context);

class Parameters {
 public:
  Parameters(ParameterHost::SharedPtr node, const std::string& id);
  ~Parameters();

  // Returns the server's parameters, and of ours only those that the user has given or changed.
  Values given() const;

  // Takes the child's `declare`.
  void declare(const Message& message);

  // From now on changes are put to the child. The link must outlive `disconnect`.
  void connect(Link& link);
  void disconnect();

 private:
  rcl_interfaces::msg::SetParametersResult on_set(Link& link, const std::vector<rclcpp::Parameter>& parameters);

  const ParameterHost::SharedPtr node_;
  const std::string prefix_;
  rclcpp::node_interfaces::OnSetParametersCallbackHandle::SharedPtr handle_;
};

}  // namespace ciao_star_ros
