// Keeps the planner's process running, and talks to it without ever waiting longer than the caller allows.
//
// Nothing in this folder knows of ROS.
#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "message.hpp"

namespace ciao_star_ros {

class Child;

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

// All three are called on the link's own thread.
struct Hooks {
  std::function<std::vector<Message>()> greeting;               // what a new child is told first
  std::function<std::optional<Message>(const Message&)> serve;  // takes what it says, and may answer
  std::function<void(const std::string&)> warn;
};

struct Timeouts {
  Seconds start{900.0};  // A first start may have to compile.
  Seconds hang{2.0};     // without an answer, after which the child is ended
  Seconds verdict{0.5};  // likewise, for parameters: the server cannot end a goal while it waits for one
  Seconds pause{0.5};    // before a new child, doubled for each that fails to start
};

class Link {
 public:
  static constexpr const char* kProtocol = "1";  // as in node/programs/plugin/worker.py

  // What a child says when it is ready.
  struct Setup {
    double period = 0.0;  // s
    bool wants_costmap = false;
  };

  Link(std::vector<std::string> command, Hooks hooks, Timeouts timeouts = {});
  ~Link();  // ends the child

  // Waits for the first child. Throws, with the child's reason, if it does not start, or once `go_on` is false.
  Setup wait_until_ready(const std::function<bool()>& go_on);

  // Leaves a message for the next tick, in place of an earlier one of the same key. If `kept`, each new child gets it.
  void post(const std::string& key, Message message, bool kept = false);

  // Sends a tick, unless the child is not there or still busy at `deadline`. Returns whether it did.
  bool send_tick(const Message& tick, Clock::time_point deadline);

  // Returns the answer to the last tick, if it comes before `deadline`.
  std::optional<Message> await_command(Clock::time_point deadline);

  // Asks the child to take new parameters. Returns why it does not, or nothing.
  std::string change(const Message& request);

  // How many children have become ready.
  int generation() const;

  // Why there is no child, once several in a row have failed; until then, nothing.
  std::string lasting_trouble() const;

 private:
  struct Letter {
    Message message;
    bool kept, sent;
  };

  void run();
  void attend(const Child& child);
  void take(Message message);
  void write(const Message& message);  // with the mutex held
  void flush();                        // likewise
  void wake() const;

  const std::vector<std::string> command_;
  const Hooks hooks_;
  const Timeouts timeouts_;
  const int waker_;

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::map<std::string, Letter> letters_;
  std::string unwritten_, trouble_;
  int socket_ = -1;
  int failures_ = 0;  // children in a row that have not lasted
  int generation_ = 0;
  Clock::time_point ready_at_;
  bool closing_ = false, ready_ = false, ticking_ = false;
  std::optional<Clock::time_point> due_;  // by when the child must have answered
  Setup setup_;
  std::optional<Message> command_answer_;
  std::optional<std::string> verdict_;
  std::thread thread_;  // last, since it uses all the others
};

}  // namespace ciao_star_ros
