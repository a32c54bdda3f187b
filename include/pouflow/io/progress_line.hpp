#pragma once

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <concepts>
#include <condition_variable>
#include <functional>
#include <iomanip>
#include <iostream>
#include <mutex>
#include <string>
#include <thread>
#include <utility>

#include "pouflow/runtime/parallel.hpp"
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

/// Shows on stdout what a program is doing. A terminal has one line that is redrawn. A log gets a
/// line after 2 s of silence, and then at doubling intervals of up to 20 s.
///
/// One evaluation or one factorisation can take minutes, so a thread of its own does the printing.
class ProgressLine {
 public:
  explicit ProgressLine(bool silent) : silent_(silent) {
    if (!silent && allows_threads()) printer_ = std::thread([this] { print_until_done(); });
  }

  ~ProgressLine() {
    interrupt([&] { is_done_ = true; });
    wake_.notify_one();
    if (printer_.joinable()) printer_.join();
  }

  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;

  static bool is_on_terminal() { return ::isatty(STDOUT_FILENO) != 0; }

  /// `line` is called on another thread, so it must own all that it reads.
  void show(std::function<std::string()> line) {
    if (silent_) return;
    const std::lock_guard lock(mutex_);
    line_ = std::move(line);
    print_if_due();
  }

  /// Shows an activity with the time since `start`.
  void show_activity(const std::string& activity, const Stopwatch& start) {
    show([=] { return activity + ", " + duration_text(start.seconds()) + " so far"; });
  }

  /// Prints a permanent line.
  void say(const std::string& line) {
    if (silent_) return;
    interrupt([&] {
      std::cout << line << std::endl;
      since_printed_ = {};
    });
  }

  /// Clears the line, and keeps it away while `work` prints something else.
  template <std::invocable Work>
  void interrupt(const Work& work) {
    const std::lock_guard lock(mutex_);
    if (std::exchange(is_drawn_, false)) std::cout << "\r\033[K" << std::flush;
    work();
  }

 private:
  void print_until_done() {
    std::unique_lock lock(mutex_);
    while (!wake_.wait_for(lock, std::chrono::milliseconds(100), [&] { return is_done_; }))
      print_if_due();
  }

  void print_if_due() {
    if (!line_ || since_printed_.seconds() < interval_) return;
    if (terminal_) {
      std::cout << '\r' << line_() << "\033[K" << std::flush;
      is_drawn_ = true;
    } else {
      std::cout << line_() << std::endl;
      interval_ = std::min(2 * interval_, 20.0);
    }
    since_printed_ = {};
  }

  bool silent_, terminal_ = is_on_terminal();
  std::mutex mutex_;  // guards stdout, and all below
  std::function<std::string()> line_;
  double interval_ = terminal_ ? 0.1 : 2;
  Stopwatch since_printed_;
  bool is_drawn_ = false, is_done_ = false;
  std::condition_variable wake_;
  std::thread printer_;
};

}  // namespace pouflow::detail
