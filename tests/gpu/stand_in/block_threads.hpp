#pragma once

#include <ucontext.h>

#include <cstdlib>
#include <functional>
#include <vector>

namespace stand_in {

/// The threads of one block, as coroutines. Each runs ahead alone to the next barrier, and their
/// order changes from one barrier to the next. So a missing barrier gives a wrong result.
class BlockThreads {
 public:
  /// Sets `index` to the number of the thread that is running. It aborts if only some of the
  /// threads reach a barrier, where a GPU would hang.
  void run(unsigned count, unsigned& index, const std::function<void()>& kernel);

  void wait() { swapcontext(&threads_[*index_].context, &scheduler_); }

 private:
  struct Thread {
    ucontext_t context{};
    std::vector<char> stack = std::vector<char>(1 << 18);
  };

  static void start();

  std::vector<Thread> threads_;
  ucontext_t scheduler_{};
  const std::function<void()>* kernel_ = nullptr;
  unsigned* index_ = nullptr;
  unsigned finished_ = 0, rounds_ = 0;
};

inline BlockThreads block_threads;

inline void BlockThreads::start() {
  (*block_threads.kernel_)();
  ++block_threads.finished_;
}

inline void BlockThreads::run(unsigned count, unsigned& index,
                              const std::function<void()>& kernel) {
  kernel_ = &kernel;
  index_ = &index;
  threads_.resize(count);
  for (Thread& thread : threads_) {
    getcontext(&thread.context);
    thread.context.uc_stack = {thread.stack.data(), 0, thread.stack.size()};
    thread.context.uc_link = &scheduler_;
    makecontext(&thread.context, start, 0);
  }
  for (finished_ = 0; finished_ == 0; ++rounds_) {
    for (unsigned turn = 0; turn < count; ++turn) {
      index = rounds_ % 3 == 0 ? count - 1 - turn : (turn + rounds_) % count;
      swapcontext(&scheduler_, &threads_[index].context);
    }
  }
  if (finished_ != count) std::abort();
}

}  // namespace stand_in
