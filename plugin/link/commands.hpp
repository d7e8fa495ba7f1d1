// The velocity for each of the server's ticks: the planner's answer, or else the stop that came with its last one.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "link.hpp"

namespace ciao_star_ros {

using Velocity = std::array<double, 3>;  // vx, vy and omega in the robot's frame

// What the server knows at a tick.
struct Moment {
  double now = 0.0;  // s on the server's clock
  bool simulated = false;
  double speed_limit = 0.0;  // 0 for none
  bool percentage = false;
  std::array<double, 3> tolerances{-1.0, -1.0, -1.0};  // position, yaw and speed; negative for none
  std::vector<double> listeners;                       // of each publisher
};

struct Command {
  Velocity velocity{};
  bool late = false;             // the velocity is from the stop
  std::string failure, message;  // an exception of nav2_core by name, only ever for a robot at rest
};

// Use it from one thread at a time.
class Commands {
 public:
  // `period` is in seconds of the server's clock. An answer is awaited for `patience`.
  Commands(Link& link, double period, Seconds patience) : link_(link), period_(period), patience_(patience) {}

  // Returns within the patience.
  Command drive(const Moment& moment, bool cancelling);

  // Whether the server has stopped calling.
  bool unattended(double now) const;

  // Lets the planner watch meanwhile. Never waits.
  void idle(const Moment& moment);

  // Notes that the server has set a path, as it does for each new goal.
  void note_path() { new_path_ = true; }

  // Notes that the server has ended the goal with a zero of its own.
  void interrupt();

  // Whether the last velocity was zero.
  bool resting() const { return last_ == Velocity{}; }

 private:
  bool adopt(const Message& answer);
  Velocity next_of_stop(double now);
  void forget();

  Link& link_;
  const double period_;
  const Seconds patience_;
  std::vector<Velocity> rows_;  // the last answer, and its stop
  double position_ = 0.0;       // in the rows
  double last_now_ = 0.0;
  Velocity last_{};
  int generation_ = 0;  // of the child that gave the rows
  bool new_path_ = false;
  std::string history_ = "other";  // see Request in node/programs/plugin/answers.py
  Clock::time_point driven_at_;
};

}  // namespace ciao_star_ros
