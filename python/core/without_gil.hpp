#pragma once

#include <exception>
#include <functional>
#include <utility>

#include "conversions.hpp"
#include "pouflow/io/console.hpp"
#include "pouflow/runtime/interruption.hpp"

// Long work leaves the GIL to other threads, and takes it back now and then to look for signals.
namespace pouflow::python {

/// Unwinds the library's stack. It is no std::exception, so that nothing there takes it for a
/// failure that can be worked round.
struct Stop {};

/// While it lives, it holds the reason why the work that this thread began must stop, if any.
class StopReason {
 public:
  StopReason() : outer_(std::exchange(innermost, this)) {}
  ~StopReason() { innermost = outer_; }
  StopReason(const StopReason&) = delete;
  StopReason& operator=(const StopReason&) = delete;

  static inline thread_local StopReason* innermost = nullptr;
  std::exception_ptr thrown;

 private:
  StopReason* outer_;
};

/// For calls back into Python, from any thread. Ctrl-C may land in any of them.
template <std::invocable Work>
auto with_gil(const Work& work) {
  const nb::gil_scoped_acquire held;
  try {
    return work();
  } catch (const nb::python_error& error) {
    if (error.matches(PyExc_Exception) || StopReason::innermost == nullptr) throw;
    StopReason::innermost->thrown = std::current_exception();
    throw Stop{};
  }
}

/// `tick` runs with the GIL about every twentieth of a second. If it throws, so does this.
inline void without_gil(const std::function<void()>& tick, const std::function<void()>& work) {
  StopReason reason;
  detail::Stopwatch since_tick;
  const std::function<void()> check = [&] {
    if (!reason.thrown && since_tick.seconds() > 0.05) {
      try {
        with_gil(tick);
      } catch (const std::exception&) {
        reason.thrown = std::current_exception();
      }
      since_tick = {};
    }
    if (reason.thrown) throw Stop{};
  };
  try {
    const nb::gil_scoped_release released;
    const detail::Interruptible by(check);
    work();
  } catch (const Stop&) {
  } catch (const std::exception&) {
    if (!reason.thrown) throw;
  }
  if (reason.thrown) std::rethrow_exception(reason.thrown);
}

}  // namespace pouflow::python
