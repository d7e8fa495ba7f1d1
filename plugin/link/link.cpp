#include "link.hpp"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <stdexcept>
#include <utility>

#include "child.hpp"

namespace ciao_star_ros {
namespace {

constexpr int kWatchMilliseconds = 100;
constexpr int kLastingFailures = 3;
constexpr int kMostDoublings = 5;
constexpr Seconds kLasted{10.0};  // a child that was ready for so long did not fail for lack of something

Clock::time_point after(Seconds wait) { return Clock::now() + std::chrono::duration_cast<Clock::duration>(wait); }

}  // namespace

Link::Link(std::vector<std::string> command, Hooks hooks, Timeouts timeouts)
    : command_(std::move(command)),
      hooks_(std::move(hooks)),
      timeouts_(timeouts),
      waker_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)),
      thread_(&Link::run, this) {}

Link::~Link() {
  {
    std::lock_guard lock(mutex_);
    closing_ = true;
  }
  changed_.notify_all();
  wake();
  thread_.join();
  close(waker_);
}

Link::Setup Link::wait_until_ready(const std::function<bool()>& go_on) {
  std::unique_lock lock(mutex_);
  while (!ready_) {
    if (failures_ > 0 || !go_on()) {
      throw std::runtime_error("the planner did not start: " + (failures_ > 0 ? trouble_ : "interrupted"));
    }
    changed_.wait_for(lock, std::chrono::milliseconds(kWatchMilliseconds));
  }
  return setup_;
}

void Link::post(const std::string& key, Message message, bool kept) {
  std::lock_guard lock(mutex_);
  letters_[key] = Letter{std::move(message), kept, false};
}

bool Link::send_tick(const Message& tick, Clock::time_point deadline) {
  std::unique_lock lock(mutex_);
  if (!changed_.wait_until(lock, deadline, [this] { return !ready_ || !ticking_; }) || !ready_) {
    return false;
  }
  for (auto entry = letters_.begin(); entry != letters_.end();) {
    Letter& letter = entry->second;
    if (!std::exchange(letter.sent, true)) {
      framing::append(unwritten_, letter.message);
    }
    entry = letter.kept ? std::next(entry) : letters_.erase(entry);
  }
  command_answer_.reset();
  ticking_ = true;
  due_ = after(timeouts_.hang);
  write(tick);
  return true;
}

std::optional<Message> Link::await_command(Clock::time_point deadline) {
  std::unique_lock lock(mutex_);
  changed_.wait_until(lock, deadline, [this] { return !ticking_; });
  return std::exchange(command_answer_, std::nullopt);
}

std::string Link::change(const Message& request) {
  std::unique_lock lock(mutex_);
  if (!ready_) {
    return "the planner is starting; try again";
  }
  verdict_.reset();
  write(request);
  if (!changed_.wait_for(lock, timeouts_.verdict, [this] { return verdict_ || !ready_; })) {
    due_ = Clock::now();  // It might yet take the values that are refused here, so it has to go.
    ready_ = false;
  }
  return verdict_.value_or("the planner did not answer; try again");
}

int Link::generation() const {
  std::lock_guard lock(mutex_);
  return generation_;
}

std::string Link::lasting_trouble() const {
  std::lock_guard lock(mutex_);
  return !ready_ && failures_ >= kLastingFailures ? trouble_ : "";
}

void Link::run() {
  std::unique_lock lock(mutex_);
  while (!closing_) {
    lock.unlock();
    std::string trouble;
    std::optional<Child> child;
    try {
      attend(child.emplace(command_));
    } catch (const std::exception& error) {
      trouble = error.what();
    }
    lock.lock();
    failures_ = ready_ && Clock::now() - ready_at_ > kLasted ? 1 : failures_ + 1;
    trouble_ = trouble;
    ready_ = ticking_ = false;
    socket_ = -1;
    const bool again = generation_ > 0 && !closing_;
    lock.unlock();
    changed_.notify_all();
    child.reset();
    if (!again) {
      return;
    }
    hooks_.warn("the planner is started again, since " + trouble);
    lock.lock();
    const auto pause = timeouts_.pause * (1 << std::min(failures_ - 1, kMostDoublings));
    changed_.wait_for(lock, pause, [this] { return closing_; });
  }
}

// Returns when the link closes. Throws when the child is of no more use.
void Link::attend(const Child& child) {
  const auto greeting = hooks_.greeting();
  {
    std::lock_guard lock(mutex_);
    socket_ = child.socket();
    unwritten_.clear();
    due_ = after(timeouts_.start);
    for (auto& entry : letters_) {
      entry.second.sent = false;
    }
    write({"protocol", kProtocol});
    for (const auto& message : greeting) {
      write(message);
    }
  }
  std::string unread;
  std::vector<char> buffer(1 << 16);
  while (true) {
    pollfd watched[] = {{child.socket(), POLLIN, 0}, {waker_, POLLIN, 0}};
    {
      std::lock_guard lock(mutex_);
      if (closing_) {
        return;
      }
      flush();
      watched[0].events |= unwritten_.empty() ? 0 : POLLOUT;
    }
    poll(watched, 2, kWatchMilliseconds);
    eventfd_t count;
    if (watched[1].revents) {
      eventfd_read(waker_, &count);
    }
    const ssize_t size = recv(child.socket(), buffer.data(), buffer.size(), 0);
    if (size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR)) {
      throw std::runtime_error("its process has ended");
    }
    unread.append(buffer.data(), std::max<ssize_t>(size, 0));
    while (auto message = framing::take(unread)) {
      take(std::move(*message));
    }
    std::lock_guard lock(mutex_);
    if (due_ && Clock::now() > *due_) {
      throw std::runtime_error("it does not answer");
    }
  }
}

void Link::take(Message message) {
  const std::string kind = message.at(0);
  if (kind == "refused") {
    throw std::runtime_error(message.at(1));
  }
  if (kind != "ready" && kind != "command" && kind != "verdict") {
    if (const auto answer = hooks_.serve(message)) {
      std::lock_guard lock(mutex_);
      write(*answer);
    }
    return;
  }
  {
    std::lock_guard lock(mutex_);
    if (kind == "verdict") {
      verdict_ = message.at(1);
    } else if (kind == "ready") {
      const auto numbers = unpack(message.at(1));
      setup_ = Setup{numbers.at(0), numbers.at(1) != 0.0};
      ready_ = true;
      ready_at_ = Clock::now();
      ++generation_;
      due_.reset();
    } else if (ready_) {
      command_answer_ = std::move(message);
      ticking_ = false;
      due_.reset();
    }
  }
  changed_.notify_all();
}

void Link::write(const Message& message) {
  framing::append(unwritten_, message);
  flush();
  if (!unwritten_.empty()) {
    wake();
  }
}

void Link::flush() {
  if (!unwritten_.empty()) {
    const ssize_t size = send(socket_, unwritten_.data(), unwritten_.size(), MSG_NOSIGNAL);
    unwritten_.erase(0, std::max<ssize_t>(size, 0));  // Reading notices a child that has gone.
  }
}

void Link::wake() const { eventfd_write(waker_, 1); }

}  // namespace ciao_star_ros
