#include "parameters.hpp"

#include <optional>
#include <utility>

#include "rcl/arguments.h"

namespace ciao_star_ros {
namespace {

// A parameter outlives the plugin, as after a cleanup. Its descriptor keeps the value that the child chose, so that a
// later start can tell that from what the user has set.
const std::string kChosen = "chosen by ciao_star_ros: ";

std::pair<std::string, std::string> type_and_bytes(const rclcpp::ParameterValue& value) {
  switch (value.get_type()) {
    case rclcpp::PARAMETER_BOOL:
      return {"bool", pack({double(value.get<bool>())})};
    case rclcpp::PARAMETER_INTEGER:
      return {"integer", pack({double(value.get<int64_t>())})};
    case rclcpp::PARAMETER_DOUBLE:
      return {"number", pack({value.get<double>()})};
    case rclcpp::PARAMETER_STRING:
      return {"text", value.get<std::string>()};
    case rclcpp::PARAMETER_STRING_ARRAY:
      return {"texts", pack_texts(value.get<std::vector<std::string>>())};
    case rclcpp::PARAMETER_DOUBLE_ARRAY:
      return {"numbers", pack(value.get<std::vector<double>>())};
    case rclcpp::PARAMETER_INTEGER_ARRAY: {
      const auto& integers = value.get<std::vector<int64_t>>();
      return {"numbers", pack(std::vector<double>(integers.begin(), integers.end()))};
    }
    default:
      return {"other", ""};
  }
}

rclcpp::ParameterValue value_of(const std::string& type, const std::string& bytes) {
  if (type == "text") {
    return rclcpp::ParameterValue(bytes);
  }
  const double number = unpack(bytes).at(0);
  return type == "bool" ? rclcpp::ParameterValue(number != 0.0) : rclcpp::ParameterValue(number);
}

std::string constraints_of(ParameterHost& node, const std::string& name) {
  return node.has_parameter(name) ? node.describe_parameters({name}).at(0).additional_constraints : "";
}

}  // namespace

Values values_of(ParameterHost& node) {
  Values values = node.get_parameter_overrides();
  for (const auto& name : node.list_parameters({}, 0).names) {
    rclcpp::Parameter parameter;
    if (node.get_parameter(name, parameter) && parameter.get_type() != rclcpp::PARAMETER_NOT_SET) {
      values[name] = parameter.get_parameter_value();
    }
  }
  return values;
}

Message message_of(const std::string& kind, const Values& values) {
  Message message = {kind};
  for (const auto& [name, value] : values) {
    const auto [type, bytes] = type_and_bytes(value);
    message.insert(message.end(), {name, type, bytes});
  }
  return message;
}

std::vector<std::string> parameter_files(rclcpp::Context& context) {
  const rcl_arguments_t* arguments = &context.get_rcl_context()->global_arguments;
  const rcl_allocator_t allocator = rcl_get_default_allocator();
  const int count = rcl_arguments_get_param_files_count(arguments);
  char** names = nullptr;
  std::vector<std::string> files;
  if (count > 0 && rcl_arguments_get_param_files(arguments, allocator, &names) == RCL_RET_OK) {
    for (int index = 0; index < count; ++index) {
      files.emplace_back(names[index]);
      allocator.deallocate(names[index], allocator.state);
    }
    allocator.deallocate(names, allocator.state);
  }
  return files;
}

Parameters::Parameters(ParameterHost::SharedPtr node, const std::string& id)
    : node_(std::move(node)), prefix_(id + ".") {}

Parameters::~Parameters() { disconnect(); }

Values Parameters::given() const {
  Values values = values_of(*node_);
  const Values& overrides = node_->get_parameter_overrides();
  for (auto entry = values.begin(); entry != values.end();) {
    const auto& [name, value] = *entry;
    const bool chosen = !overrides.count(name) && constraints_of(*node_, name) == kChosen + rclcpp::to_string(value);
    entry = chosen ? values.erase(entry) : std::next(entry);
  }
  return values;
}

void Parameters::declare(const Message& message) {
  const std::string name = prefix_ + message.at(1);
  if (node_->has_parameter(name)) {
    return;
  }
  const auto value = value_of(message.at(2), message.at(3));
  rcl_interfaces::msg::ParameterDescriptor descriptor;
  descriptor.description = message.at(4);
  descriptor.read_only = unpack(message.at(5)).at(0) != 0.0;
  descriptor.dynamic_typing = true;  // so that 2 is as good as 2.0; the child checks the type
  descriptor.additional_constraints = kChosen + rclcpp::to_string(value);
  node_->declare_parameter(name, value, descriptor, false);
}

void Parameters::connect(Link& link) {
  handle_ = node_->add_on_set_parameters_callback(
      [this, &link](const std::vector<rclcpp::Parameter>& parameters) { return on_set(link, parameters); });
}

void Parameters::disconnect() {
  if (const auto handle = std::exchange(handle_, nullptr)) {
    node_->remove_on_set_parameters_callback(handle.get());
  }
}

rcl_interfaces::msg::SetParametersResult Parameters::on_set(Link& link,
                                                            const std::vector<rclcpp::Parameter>& parameters) {
  rcl_interfaces::msg::SetParametersResult result;
  Values ours;
  for (const auto& parameter : parameters) {
    const std::string& name = parameter.get_name();
    if (name == "controller_frequency" && node_->has_parameter(name) && node_->get_parameter(name) != parameter) {
      result.successful = false;
      result.reason = prefix_ + "plugin takes a new controller_frequency only while the server is unconfigured";
      return result;
    }
    // A rotation shim has parameters of its own under the same id.
    if (name.rfind(prefix_, 0) == 0 && constraints_of(*node_, name).rfind(kChosen, 0) == 0) {
      ours[name.substr(prefix_.size())] = parameter.get_parameter_value();
    }
  }
  result.reason = ours.empty() ? "" : link.change(message_of("set", ours));
  result.successful = result.reason.empty();
  return result;
}

}  // namespace ciao_star_ros
