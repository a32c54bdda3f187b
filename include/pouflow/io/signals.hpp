#pragma once

#include <atomic>
#include <csignal>

#include "pouflow/support/errors.hpp"

namespace pouflow {

/// A run was asked to stop, and did so after a checkpoint.
class Interrupted : public RunError {
 public:
  Interrupted(int signal, const std::string& message) : RunError(message), signal_(signal) {}
  int signal() const { return signal_; }

 private:
  int signal_;
};

namespace detail {

/// While it lives, SIGINT and SIGTERM only leave a mark, and a file that passes the size limit
/// gives an error in place of a signal.
class SignalWatch {
 public:
  SignalWatch() {
    caught_ = 0;
    interrupt_ = std::signal(SIGINT, mark);
    terminate_ = std::signal(SIGTERM, mark);
    file_size_ = std::signal(SIGXFSZ, SIG_IGN);
  }
  ~SignalWatch() {
    std::signal(SIGINT, interrupt_);
    std::signal(SIGTERM, terminate_);
    std::signal(SIGXFSZ, file_size_);
  }
  SignalWatch(const SignalWatch&) = delete;
  SignalWatch& operator=(const SignalWatch&) = delete;

  static int caught() { return caught_; }

 private:
  using Handler = void (*)(int);
  static void mark(int signal) { caught_ = signal; }

  static inline std::atomic<int> caught_ = 0;
  Handler interrupt_, terminate_, file_size_;
};

}  // namespace detail
}  // namespace pouflow
