# The Nav2 plugin. setup.py builds it where Nav2 is installed.
cmake_minimum_required(VERSION 3.16)
project(ciao_star_ros_controller C CXX)

set(CIAO_PYTHON "" CACHE FILEPATH "The interpreter that runs the planner")
if(NOT CIAO_PYTHON)
  message(FATAL_ERROR "CIAO_PYTHON is not set; build the package with colcon, which does that")
endif()

find_package(Threads REQUIRED)
find_package(ament_cmake REQUIRED)
set(packages nav2_core nav2_costmap_2d pluginlib rclcpp rclcpp_lifecycle tf2_ros)
foreach(package ${packages})
  find_package(${package} REQUIRED)
endforeach()

configure_file(nav2/python.hpp.in python.hpp @ONLY)
add_library(${PROJECT_NAME} SHARED
  link/child.cpp link/commands.cpp link/link.cpp
  nav2/controller.cpp nav2/parameters.cpp nav2/planner.cpp nav2/relay.cpp)
# As one file it reads ROS's headers once, which takes a third of the time.
set_target_properties(${PROJECT_NAME} PROPERTIES UNITY_BUILD ON)
target_compile_features(${PROJECT_NAME} PRIVATE cxx_std_17)
target_compile_options(${PROJECT_NAME} PRIVATE -Wall -Wextra)
target_include_directories(${PROJECT_NAME} PRIVATE . ${PROJECT_BINARY_DIR})
if(TARGET nav2_core::nav2_core)
  target_link_libraries(${PROJECT_NAME}
    nav2_core::nav2_core nav2_costmap_2d::nav2_costmap_2d_core pluginlib::pluginlib rclcpp::rclcpp
    rclcpp_lifecycle::rclcpp_lifecycle tf2_ros::tf2_ros)
else()  # Before Kilted, Nav2 exports no targets.
  ament_target_dependencies(${PROJECT_NAME} ${packages})
endif()
target_link_libraries(${PROJECT_NAME} Threads::Threads)

# Nav2's interface changes within a release too, so its headers are asked, not its version.
find_path(core_headers controller.hpp REQUIRED NO_DEFAULT_PATH
  PATHS ${nav2_core_DIR}/../../../include PATH_SUFFIXES nav2_core nav2_core/nav2_core)
function(define_if_mentioned definition header words)
  if(EXISTS ${core_headers}/${header})
    file(STRINGS ${core_headers}/${header} lines REGEX "${words}")
    if(lines)
      target_compile_definitions(${PROJECT_NAME} PRIVATE ${definition})
    endif()
  endif()
endfunction()
define_if_mentioned(CIAO_NAV2_OWN_NODE controller.hpp "nav2::LifecycleNode")
define_if_mentioned(CIAO_NAV2_PATH_HANDLER controller.hpp "newPathReceived")
define_if_mentioned(CIAO_NAV2_PATH_LENGTH_TOLERANCE goal_checker.hpp "path_length_tolerance")
define_if_mentioned(CIAO_NAV2_TIMED_OUT controller_exceptions.hpp "ControllerTimedOut")

# This is no package of its own, so it enters itself in the index as a part of the Python one.
install(TARGETS ${PROJECT_NAME} LIBRARY DESTINATION lib)
install(FILES plugins.xml DESTINATION share/ciao_star_ros)
file(WRITE ${PROJECT_BINARY_DIR}/index/ciao_star_ros "share/ciao_star_ros/plugins.xml\n")
install(FILES ${PROJECT_BINARY_DIR}/index/ciao_star_ros
  DESTINATION share/ament_index/resource_index/nav2_core__pluginlib__plugin)
