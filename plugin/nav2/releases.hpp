// What differs between Nav2's releases. CMake finds out CIAO_NAV2_*, from the headers that are installed.
#pragma once

#include <memory>
#include <string>

#include "nav2_core/controller.hpp"

#if __has_include("nav2_core/controller_exceptions.hpp")
#include "nav2_core/controller_exceptions.hpp"
#define CIAO_NAV2_TYPED_EXCEPTIONS
#else
#include "nav2_core/exceptions.hpp"
#endif

namespace ciao_star_ros {

#ifdef CIAO_NAV2_OWN_NODE
using ServerNode = nav2::LifecycleNode;
#else
using ServerNode = rclcpp_lifecycle::LifecycleNode;
#endif

// Throws the exception of that name, or the nearest that this release has.
[[noreturn]] inline void fail([[maybe_unused]] const std::string& kind, const std::string& message) {
#ifdef CIAO_NAV2_TYPED_EXCEPTIONS
  if (kind == "NoValidControl") {
    throw nav2_core::NoValidControl(message);
  }
  if (kind == "InvalidPath") {
    throw nav2_core::InvalidPath(message);
  }
  if (kind == "ControllerTFError") {
    throw nav2_core::ControllerTFError(message);
  }
#ifdef CIAO_NAV2_TIMED_OUT
  if (kind == "ControllerTimedOut") {
    throw nav2_core::ControllerTimedOut(message);
  }
#endif
  throw nav2_core::ControllerException(message);
#else
  throw nav2_core::PlannerException(message);
#endif
}

inline bool tolerances_of(nav2_core::GoalChecker& checker, geometry_msgs::msg::Pose& pose,
                          geometry_msgs::msg::Twist& velocity) {
#ifdef CIAO_NAV2_PATH_LENGTH_TOLERANCE
  double path_length = 0.0;
  return checker.getTolerances(pose, velocity, path_length);
#else
  return checker.getTolerances(pose, velocity);
#endif
}

}  // namespace ciao_star_ros
