#include "child.hpp"

#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

namespace ciao_star_ros {
namespace {

constexpr int kCannotRun = 127;
constexpr long kMostDescriptors = 65536;

// The server has threads, so between fork and exec only system calls are safe.
[[noreturn]] void become(char* const* arguments, int socket, pid_t parent, long descriptors) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != parent) {
    _exit(kCannotRun);
  }
  setsid();  // Ctrl-C is for the server, which still needs answers while it stops.
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);
  dup2(socket, STDIN_FILENO);
  fcntl(STDIN_FILENO, F_SETFD, 0);
  bool closed = false;  // The middleware's sockets must not live on in the child.
#ifdef SYS_close_range
  closed = syscall(SYS_close_range, STDERR_FILENO + 1u, ~0u, 0u) == 0;
#endif
  for (int descriptor = STDERR_FILENO + 1; !closed && descriptor < descriptors; ++descriptor) {
    close(descriptor);
  }
  execv(arguments[0], arguments);
  _exit(kCannotRun);
}

}  // namespace

Child::Child(const std::vector<std::string>& command) {
  if (access(command.at(0).c_str(), X_OK) != 0) {
    throw std::system_error(errno, std::generic_category(), command[0]);
  }
  std::vector<char*> arguments;
  for (const auto& word : command) {
    arguments.push_back(const_cast<char*>(word.c_str()));
  }
  arguments.push_back(nullptr);
  int ends[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) {
    throw std::system_error(errno, std::generic_category(), "socketpair");
  }
  const pid_t parent = getpid();
  const long descriptors = std::min(sysconf(_SC_OPEN_MAX), kMostDescriptors);
  pid_ = fork();
  if (pid_ == 0) {
    become(arguments.data(), ends[1], parent, descriptors);
  }
  const int error = errno;
  close(ends[1]);
  socket_ = ends[0];
  if (pid_ < 0) {
    close(socket_);
    throw std::system_error(error, std::generic_category(), "fork");
  }
  fcntl(socket_, F_SETFL, O_NONBLOCK);
}

Child::~Child() {
  close(socket_);
  kill(pid_, SIGKILL);
  while (waitpid(pid_, nullptr, 0) < 0 && errno == EINTR) {
  }
}

}  // namespace ciao_star_ros
