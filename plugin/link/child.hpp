// A child process, with a socket as its standard input.
#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

namespace ciao_star_ros {

// The child ends with this object, and with the thread that made it, however that thread ends.
class Child {
 public:
  // `command` begins with the program's full path. Throws if no process can be made.
  explicit Child(const std::vector<std::string>& command);
  ~Child();
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;

  int socket() const { return socket_; }  // never blocks
  pid_t pid() const { return pid_; }

 private:
  int socket_;
  pid_t pid_;
};

}  // namespace ciao_star_ros
