#include "commands.hpp"

#include <algorithm>
#include <cmath>

namespace ciao_star_ros {
namespace {

constexpr double kSilentTicks = 4.0;
constexpr Seconds kLeastSilence{0.25};  // without a call, and so many ticks, after which the server is not driving

Message tick_of(const std::string& mode, const Moment& moment, const std::string& history) {
  const auto& [position, yaw, speed] = moment.tolerances;
  const std::vector<double> numbers = {
      moment.now, double(moment.simulated), moment.speed_limit, double(moment.percentage), position, yaw, speed};
  return {"tick", mode, pack(numbers), pack(moment.listeners), history};
}

}  // namespace

Command Commands::drive(const Moment& moment, bool cancelling) {
  const auto deadline = Clock::now() + std::chrono::duration_cast<Clock::duration>(patience_);
  std::lock_guard lock(mutex_);
  const bool sent = link_.send_tick(tick_of(cancelling ? "cancel" : "drive", moment, history_), deadline);
  const auto answer = sent ? link_.await_command(deadline) : std::nullopt;
  Command command;
  if (answer && adopt(*answer)) {
    history_ = "answer";
    command = Command{rows_.front(), false, answer->at(2), answer->at(3)};
  } else {
    history_ = sent || history_ == "answer" ? "stop" : history_;  // The child must get to hear of "other".
    command = Command{next_of_stop(moment.now), true, "", link_.lasting_trouble()};
    if (!command.message.empty() && command.velocity == Velocity{}) {
      command.failure = "ControllerException";
    }
  }
  last_ = command.velocity;
  last_now_ = moment.now;
  driven_at_ = Clock::now();
  return command;
}

bool Commands::unattended() const {
  std::unique_lock lock(mutex_, std::try_to_lock);
  return lock && silent();
}

void Commands::idle(const Moment& moment) {
  std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock || !silent()) {
    return;
  }
  forget();
  link_.send_tick(tick_of("idle", moment, history_), Clock::now());
}

void Commands::interrupt() {
  std::lock_guard lock(mutex_);
  forget();
  driven_at_ = {};
}

bool Commands::resting() const {
  std::lock_guard lock(mutex_);
  return last_ == Velocity{};
}

bool Commands::silent() const {
  return Clock::now() - driven_at_ > std::max(kLeastSilence, Seconds(kSilentTicks * period_));
}

bool Commands::adopt(const Message& answer) {
  const auto numbers = answer.size() == 4 ? unpack(answer[1]) : std::vector<double>{};
  const auto finite = [](double number) { return std::isfinite(number); };
  if (numbers.size() < 3 || !std::all_of(numbers.begin(), numbers.end(), finite)) {
    return false;
  }
  rows_.clear();
  for (std::size_t at = 0; at + 2 < numbers.size(); at += 3) {
    rows_.push_back({numbers[at], numbers[at + 1], numbers[at + 2]});
  }
  position_ = 0.0;
  return true;
}

// One row to a period, and never more than one to a call: a skipped row would be a jolt.
Velocity Commands::next_of_stop(double now) {
  position_ += now > last_now_ ? std::min((now - last_now_) / period_, 1.0) : 1.0;
  const auto row = static_cast<std::size_t>(std::lround(position_));
  return row < rows_.size() ? rows_[row] : Velocity{};
}

void Commands::forget() {
  rows_.clear();
  last_ = {};
  history_ = "other";
}

}  // namespace ciao_star_ros
