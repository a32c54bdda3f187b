#pragma once

#include <algorithm>
#include <functional>
#include <iostream>
#include <optional>
#include <string>
#include <utility>

#include "pouflow/io/progress_line.hpp"

namespace pouflow::detail {

/// How far a run has come. The time decreases when the run goes back to redo an interval.
class RunProgress {
 public:
  RunProgress(double start, double end) : end_(end), time_(start), furthest_(start) {}

  void move_to(double time) {
    covered_ += std::max(0.0, time - time_);
    time_ = time;
    furthest_ = std::max(furthest_, time);
  }

  /// `seconds` is the wall-clock time since the start.
  std::string status(double seconds) const {
    std::string line = text("time ", time_, " of ", end_);
    if (time_ >= end_) return line;
    if (covered_ == 0) return line + ", " + duration_text(seconds) + " so far";
    return text(line, time_ < furthest_ ? " (again), " : ", ",
                duration_text(seconds * (end_ - time_) / covered_), " left");
  }

  std::string bar() const {
    constexpr std::size_t width = 20;
    const auto filled = static_cast<std::size_t>(width * std::clamp(time_ / end_, 0.0, 1.0));
    return '[' + std::string(filled, '#') + std::string(width - filled, '.') + "] ";
  }

 private:
  double end_, time_, furthest_;
  double covered_ = 0;  // the time that all steps have covered, undone ones included
};

/// What a run prints: its progress, permanent lines, and warnings.
class Console {
 public:
  using Warn = std::function<void(const std::string&)>;

  /// Warnings go to `warn`, or else to stderr.
  Console(double end, bool silent, Warn warn = {})
      : end_(end), warn_(std::move(warn)), line_(silent) {
    line_.show_activity("opening the result folder", since_start_);
  }

  void say(const std::string& line) { line_.say(line); }

  void warn(const std::string& message) {
    line_.interrupt([&] {
      if (warn_) return warn_(message);
      std::cerr << "warning: " << message << '\n';
    });
  }

  /// The first call gives the time at which the run starts or resumes.
  void progress(double time) {
    if (!progress_) {
      progress_.emplace(time, end_);
      since_first_time_ = {};
    }
    progress_->move_to(time);
    line_.show([now = *progress_, clock = since_first_time_, has_bar = has_bar_] {
      return (has_bar ? now.bar() : "") + now.status(clock.seconds());
    });
  }

  std::string status(double time) const {
    RunProgress now = progress_.value_or(RunProgress(time, end_));
    now.move_to(time);
    return now.status(since_first_time_.seconds());
  }

  double elapsed() const { return since_start_.seconds(); }

 private:
  double end_;
  bool has_bar_ = ProgressLine::is_on_terminal();
  Warn warn_;
  Stopwatch since_start_, since_first_time_;
  std::optional<RunProgress> progress_;
  ProgressLine line_;
};

}  // namespace pouflow::detail
