// Nav2's server, as far as plugin/link needs one: calls come as messages on standard input, and each gets a reply.
// Its tf has the identity between all frames, but no robot, whose pose the child then takes from the odometry.

#include <iostream>
#include <memory>

#include "link/commands.hpp"

using namespace ciao_star_ros;

int main(int count, char** words) {
  std::mutex mutex;
  std::vector<Message> greeting;
  Message heard = {"heard"};  // a kind and the last field, of all that the child has said since the last reply
  const auto note = [&](const std::string& kind, const std::string& field) {
    std::lock_guard lock(mutex);
    heard.insert(heard.end(), {kind, field});
  };
  std::vector<std::string> published;
  const auto serve = [&](const Message& message) -> std::optional<Message> {
    if (message[0] == "lookup") {
      return Message{"answer", message[2] == "nowhere" || message[2] == "base_link" ? "" : pack({1, 0, 0, 0, 0, 0, 0, 0, 1})};
    }
    if (message[0] == "subscribe" || message[0] == "advertise") {
      published.resize(std::max<std::size_t>(published.size(), unpack(message[1])[0] + 1));
      if (message[0] == "advertise") {
        published[unpack(message[1])[0]] = message[2];
      } else {
        note("subscribe " + message[2], message[1]);
      }
      return Message{"answer", message[2], ""};
    }
    note(message[0] == "publish" ? published[unpack(message[1])[0]] : message[0], message[message[0] == "declare" ? 1 : 2]);
    return std::nullopt;
  };
  std::unique_ptr<Link> link;
  std::unique_ptr<Commands> commands;
  std::string unread;
  for (char byte; std::cin.get(byte);) {
    unread += byte;
    const auto call = framing::take(unread);
    if (!call) {
      continue;
    }
    const Message rest(call->begin() + 1, call->end());
    Message reply = {"done"};
    if (call->at(0) == "greet") {
      greeting.push_back(rest);
    } else if (call->at(0) == "configure") {
      const auto numbers = unpack(rest[0]);  // the period, and the time after which a child hangs
      const Hooks hooks{[&] { return greeting; }, serve, [&](const std::string& text) { note("warn", text); }};
      const Timeouts timeouts{Seconds(600), Seconds(numbers[1]), Seconds(60), Seconds(0.01)};
      link = std::make_unique<Link>(std::vector<std::string>(words + 1, words + count), hooks, timeouts);
      try {
        link->wait_until_ready([] { return true; });
        commands = std::make_unique<Commands>(*link, numbers[0], Seconds(numbers[2]));
      } catch (const std::exception& error) {
        reply = {"failed", error.what()};
      }
    } else if (call->at(0) == "post" || call->at(0) == "keep") {
      link->post(rest[0], Message(rest.begin() + 1, rest.end()), call->at(0) == "keep");
      if (rest[0] == "path") {
        commands->note_path();
      }
    } else if (call->at(0) == "drive" || call->at(0) == "cancel") {
      const auto numbers = unpack(rest[0]);
      const Moment moment{numbers[0], true, numbers[1], false, {numbers[2], numbers[3], numbers[4]}, unpack(rest[1])};
      const Command command = commands->drive(moment, call->at(0) == "cancel");
      const auto& [vx, vy, omega] = command.velocity;
      reply = {"command", pack({vx, vy, omega, double(command.late)}), command.failure, command.message};
    } else if (call->at(0) == "reset") {
      commands->interrupt();
    } else if (call->at(0) == "set") {
      reply = {"verdict", link->change(*call)};
    }
    std::string bytes;
    framing::append(bytes, reply);
    std::lock_guard lock(mutex);
    framing::append(bytes, heard);
    heard = {"heard"};
    std::cout << bytes << std::flush;
  }
}
