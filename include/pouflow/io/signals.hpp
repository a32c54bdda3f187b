#pragma once

#include <array>
#include <atomic>
#include <csignal>
#include <mutex>
#include <string>

#include "pouflow/support/errors.hpp"

namespace pouflow {

/// Thrown by `run` after a checkpoint, when a signal or the wall-clock limit has stopped it.
class Interrupted : public RunError {
 public:
  /// Takes the number of the signal, or zero, and the text for `what()`.
  Interrupted(int signal, const std::string& message) : RunError(message), signal_(signal) {}
  /// The number of the signal; zero if the cause was `wall_clock_limit`.
  int signal() const { return signal_; }

 private:
  int signal_;
};

namespace detail {

/// While any instance exists, SIGINT and SIGTERM are only recorded, and a file that passes the size
/// limit gives an error, not SIGXFSZ. The last instance restores the host program's handlers.
class SignalWatch {
 public:
  SignalWatch() {
    const std::lock_guard lock(mutex);
    if (watches++ > 0) return;
    latest = 0;
    for (std::size_t i = 0; i < signals.size(); ++i) {
      Action action{};
      action.sa_handler = signals[i] == SIGXFSZ ? SIG_IGN : mark;
      action.sa_flags = SA_RESTART;
      sigemptyset(&action.sa_mask);
      ::sigaction(signals[i], &action, &replaced[i]);
    }
  }
  ~SignalWatch() {
    const std::lock_guard lock(mutex);
    if (--watches > 0) return;
    for (std::size_t i = 0; i < signals.size(); ++i) ::sigaction(signals[i], &replaced[i], nullptr);
  }
  SignalWatch(const SignalWatch&) = delete;
  SignalWatch& operator=(const SignalWatch&) = delete;

  static int caught() { return latest; }

 private:
  using Action = struct sigaction;
  static constexpr std::array signals{SIGINT, SIGTERM, SIGXFSZ};
  static void mark(int signal) { latest = signal; }

  static inline std::atomic<int> latest = 0;
  static inline std::mutex mutex;
  static inline int watches = 0;
  static inline std::array<Action, signals.size()> replaced{};
};

}  // namespace detail
}  // namespace pouflow
