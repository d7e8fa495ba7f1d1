#include "planner.hpp"

#include <algorithm>
#include <cmath>
#include <string_view>
#include <utility>
#include <vector>

#include "python.hpp"

namespace ciao_star_ros {
namespace {

constexpr double kPatience = 0.8;  // share of a period for which an answer is awaited
constexpr double kCostmapRepeat = 0.25;  // s after which an unchanged costmap is sent again, to show that it is current

double update_period_of(nav2_costmap_2d::Costmap2DROS& costmap) {
  return 1.0 / std::max(costmap.get_parameter("update_frequency").as_double(), 1.0);
}

}  // namespace

Planner::Planner(ServerNode& node, const std::string& id, std::shared_ptr<tf2_ros::Buffer> transforms,
                 std::shared_ptr<nav2_costmap_2d::Costmap2DROS> costmap)
    : logger_(node.get_logger().get_child(id)),
      clock_(node.get_clock()),
      costmap_(std::move(costmap)),
      parameters_(node.get_node_parameters_interface(), id),
      relay_(node, std::move(transforms), logger_),
      link_({kPython, "-m", "ciao_star_ros.node.programs.plugin.worker"},
            Hooks{[this, id, base = node.get_node_base_interface()] {
                    return greeting(base->get_fully_qualified_name(), id, *base->get_context());
                  },
                  [this](const Message& message) { return serve(message); },
                  [this](const std::string& text) { RCLCPP_ERROR(logger_, "%s", text.c_str()); }}),
      setup_(link_.wait_until_ready([&node] { return rclcpp::ok(node.get_node_base_interface()->get_context()); })),
      commands_(link_, setup_.period, Seconds(kPatience * setup_.period)),
      update_period_(update_period_of(*costmap_)) {
  parameters_.connect(link_);
}

Planner::~Planner() { parameters_.disconnect(); }

std::vector<Message> Planner::greeting(const std::string& node, const std::string& id,
                                       rclcpp::Context& context) const {
  return {
      message_of("server", parameters_.given()),
      message_of("costmap", values_of(*costmap_->get_node_parameters_interface())),
      {"start", node, id, costmap_->getGlobalFrameID(), costmap_->getBaseFrameID(), pack_texts(parameter_files(context))},
  };
}

std::optional<Message> Planner::serve(const Message& message) {
  if (message.at(0) == "declare") {
    parameters_.declare(message);
    return std::nullopt;
  }
  return relay_.serve(message);
}

Command Planner::drive(const std::array<double, 3>& tolerances) {
  std::lock_guard lock(mutex_);
  Moment moment = gather();
  moment.tolerances = tolerances;
  return commands_.drive(moment, std::exchange(cancelling_, false));  // The server cancels anew before each tick.
}

void Planner::watch() {
  std::unique_lock lock(mutex_, std::try_to_lock);
  if (lock && active_ && commands_.unattended(clock_->now().seconds())) {
    commands_.idle(gather());
  }
}

void Planner::set_active(bool active) {
  std::lock_guard lock(mutex_);
  active_ = active;
  relay_.take_messages();  // They may have waited for long.
  commands_.interrupt();
}

bool Planner::cancel() {
  std::lock_guard lock(mutex_);
  cancelling_ = !commands_.resting();
  return !cancelling_;
}

void Planner::reset() {
  std::lock_guard lock(mutex_);
  cancelling_ = false;
  commands_.interrupt();
}

void Planner::set_path(const nav_msgs::msg::Path& path) {
  std::vector<double> rows;
  for (const auto& stamped : path.poses) {
    const auto& p = stamped.pose.position;
    const auto& q = stamped.pose.orientation;
    rows.insert(rows.end(), {p.x, p.y, p.z, q.x, q.y, q.z, q.w});
  }
  const bool unnamed = path.header.frame_id.empty() && !path.poses.empty();
  link_.post("path", {"path", unnamed ? path.poses.back().header.frame_id : path.header.frame_id, pack(rows)}, true);
  std::lock_guard lock(mutex_);
  commands_.note_path();
}

void Planner::set_speed_limit(double limit, bool percentage) {
  if (!std::isfinite(limit) || limit < 0) {
    RCLCPP_ERROR(logger_, "%g is no speed limit; the last one stays", limit);
    return;
  }
  speed_limit_ = percentage ? -limit : limit;
}

Moment Planner::gather() {
  post_footprint();
  if (setup_.wants_costmap && costmap_->isCurrent()) {
    post_costmap(clock_->now().seconds());
  }
  for (auto& [index, message] : relay_.take_messages()) {
    link_.post("message " + std::to_string(index), std::move(message));
  }
  link_.post("transforms", relay_.newest_transforms());
  Moment moment;
  moment.now = clock_->now().seconds();
  moment.simulated = clock_->ros_time_is_active();
  const double limit = speed_limit_;
  moment.speed_limit = std::abs(limit);
  moment.percentage = limit < 0;
  moment.listeners = relay_.listeners();
  return moment;
}

void Planner::post_footprint() {
  std::vector<double> corners;
  for (const auto& corner : costmap_->getUnpaddedRobotFootprint()) {
    corners.insert(corners.end(), {corner.x, corner.y});
  }
  if (pack(corners) != footprint_) {
    footprint_ = pack(corners);
    link_.post("footprint", {"footprint", footprint_}, true);
  }
}

void Planner::post_costmap(double now) {
  nav2_costmap_2d::Costmap2D& grid = *costmap_->getCostmap();
  // While the costmap is being updated, the child goes on with the last one, and times out if that lasts.
  std::unique_lock lock(*grid.getMutex(), std::try_to_lock);
  if (!lock) {
    return;
  }
  const std::size_t columns = grid.getSizeInCellsX(), rows = grid.getSizeInCellsY();
  std::vector<double> layout = {grid.getResolution(), grid.getOriginX(), grid.getOriginY(), double(columns), double(rows)};
  const std::string_view costs(reinterpret_cast<const char*>(grid.getCharMap()), columns * rows);
  if (layout != layout_ || costs != costs_ || now < changed_at_) {
    changed_at_ = now;
  } else if (now - posted_at_ < kCostmapRepeat) {
    return;
  }
  costs_ = costs;
  lock.unlock();
  layout_ = layout;
  posted_at_ = now;
  layout.insert(layout.begin(), std::max(changed_at_, now - update_period_));  // Nav2 keeps no time of an update.
  link_.post("grid", {"grid", costmap_->getGlobalFrameID(), pack(layout), costs_});
}

}  // namespace ciao_star_ros
