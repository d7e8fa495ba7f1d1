#include "commands.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ciao_star_ros {
namespace {

constexpr double kSilentTicks = 4.0;
constexpr double kLeastSilence = 0.25;  // s without a call, and so many ticks, after which the server is not driving
constexpr double kMissedTick = 1.75;    // periods between two calls

Message tick_of(const std::string& mode, const Moment& moment, const std::string& history) {
  const auto& [position, yaw, speed] = moment.tolerances;
  const std::vector<double> numbers = {
      moment.now, double(moment.simulated), moment.speed_limit, double(moment.percentage), position, yaw, speed};
  return {"tick", mode, pack(numbers), pack(moment.listeners), history};
}

}  // namespace

Command Commands::drive(const Moment& moment, bool cancelling) {
  const auto deadline = Clock::now() + std::chrono::duration_cast<Clock::duration>(patience_);
  // Not every end of a goal is told to the plugin, nor does a rotation shim say that it has had the robot.
  const bool skipped = moment.now - last_now_ > kMissedTick * period_;
  if ((std::exchange(new_path_, false) && skipped) || unattended(moment.now)) {
    forget();
  }
  const bool finishing = generation_ != link_.generation() && !resting();  // A new child knows nothing of that stop.
  const bool sent = !finishing && link_.send_tick(tick_of(cancelling ? "cancel" : "drive", moment, history_), deadline);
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

// By both clocks, since the server's loop runs on the one or the other.
bool Commands::unattended(double now) const {
  const double silence = std::max(kLeastSilence, kSilentTicks * period_);
  return Clock::now() - driven_at_ > Seconds(silence) && std::abs(now - last_now_) > silence;
}

void Commands::idle(const Moment& moment) {
  forget();
  link_.send_tick(tick_of("idle", moment, history_), Clock::now());
}

void Commands::interrupt() { forget(); }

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
  generation_ = link_.generation();
  return true;
}

// The rows follow the clock, or a slow loop would stretch the stop. If that stands still, each call takes one.
Velocity Commands::next_of_stop(double now) {
  position_ += now > last_now_ ? (now - last_now_) / period_ : 1.0;
  const auto row = static_cast<std::size_t>(std::lround(position_));
  return row < rows_.size() ? rows_[row] : Velocity{};
}

void Commands::forget() {
  rows_.clear();
  last_ = {};
  history_ = "other";
}

}  // namespace ciao_star_ros
