#pragma once

#include <algorithm>

namespace pouflow::detail {

/// Chooses how many threads to use. A parallel loop ends only when all its threads have had a core,
/// so a thread that shares its core with another program holds up every short loop. The governor
/// steps down when threads lose time, and tries them all again after a pause. Times are in seconds.
class ThreadGovernor {
 public:
  /// What one parallel loop cost.
  struct Loop {
    int threads = 1;
    double start = 0, end = 0;
    /// The processor time in the loop's tasks: of all threads, and of the busiest.
    double work = 0, longest = 0;
  };

  int threads(int available, double now) const {
    return now < retry_at_ ? std::min(available, allowed_) : available;
  }

  void record(const Loop& loop) {
    const int fewer = std::max(1, 3 * loop.threads / 4);
    const double with_fewer = std::max(loop.work / fewer, loop.longest);
    loss_ = std::max(0.0, loss_ + (loop.end - loop.start) - with_fewer);
    if (loss_ < tolerated_loss) return;
    const bool relapse = loop.start < retry_at_ + pause_;
    pause_ = relapse ? std::min(2 * pause_, longest_pause) : shortest_pause;
    retry_at_ = loop.end + pause_;
    allowed_ = fewer;
    loss_ = 0;
  }

 private:
  // The loss is a few time slices of a scheduler, and a small part of the pause that follows.
  static constexpr double tolerated_loss = 0.02, shortest_pause = 0.25, longest_pause = 4;

  double loss_ = 0;  // the time lost compared with fewer threads, less any gained since
  double pause_ = 0, retry_at_ = 0;
  int allowed_ = 1;
};

}  // namespace pouflow::detail
