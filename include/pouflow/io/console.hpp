#pragma once

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <functional>
#include <iomanip>
#include <iostream>
#include <string>
#include <utility>

#include "pouflow/support/errors.hpp"

namespace pouflow::detail {

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

inline std::string duration_text(double seconds) {
  if (seconds < 100) return text(std::fixed, std::setprecision(1), seconds, " s");
  if (seconds < 6000) return text(std::lround(seconds / 60), " min");
  if (seconds < 360000) return text(std::fixed, std::setprecision(1), seconds / 3600, " h");
  return text(std::setprecision(3), seconds / 86400, " days");
}

/// A bar on a terminal, and plain lines in a log.
class Console {
 public:
  using Warn = std::function<void(const std::string&)>;

  /// Warnings go to `warn`, or else to stderr.
  Console(double start, double end, bool silent, Warn warn = {})
      : start_(start),
        end_(end),
        silent_(silent),
        terminal_(::isatty(STDOUT_FILENO) != 0),
        warn_(std::move(warn)) {}
  ~Console() { clear(); }
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;

  void say(const std::string& line) {
    if (silent_) return;
    clear();
    std::cout << line << std::endl;
    if (!terminal_) since_shown_ = {};
  }

  void warn(const std::string& message) {
    clear();
    if (warn_) return warn_(message);
    std::cerr << "warning: " << message << '\n';
  }

  void progress(double time) {
    if (silent_ || ((has_bar_ || !terminal_) && since_shown_.seconds() < (terminal_ ? 0.1 : 20)))
      return;
    if (!terminal_) return say(status(time));
    const auto filled = static_cast<std::size_t>(30 * std::min(1.0, time / end_));
    std::cout << "\r[" << std::string(filled, '#') << std::string(30 - filled, '.') << "] "
              << status(time) << "\033[K" << std::flush;
    has_bar_ = true;
    since_shown_ = {};
  }

  std::string status(double time) const {
    std::string line = text("time ", time, " of ", end_);
    if (time > start_ && time < end_)
      line += ", " + duration_text(elapsed() * (end_ - time) / (time - start_)) + " left";
    return line;
  }

  double elapsed() const { return since_start_.seconds(); }

 private:
  void clear() {
    if (has_bar_) std::cout << "\r\033[K" << std::flush;
    has_bar_ = false;
  }

  double start_, end_;
  bool silent_, terminal_, has_bar_ = false;
  Warn warn_;
  Stopwatch since_start_, since_shown_;
};

}  // namespace pouflow::detail
