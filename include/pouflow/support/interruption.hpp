#pragma once

#include <functional>
#include <utility>

// How a host program stops work that takes long, as an interpreter must on Ctrl-C. Its check runs
// often, on the thread that gave it, and stops the work by throwing. Only one rank can do that.
namespace pouflow::detail {

struct InterruptionState {
  const std::function<void()>* check = nullptr;
  bool is_safe = false;
};

inline InterruptionState& interruption_state() {
  thread_local InterruptionState state;
  return state;
}

/// While it lives, the work on this thread may be left at any `interruption_point` without harm.
class Interruptible {
 public:
  Interruptible() : Interruptible(InterruptionState{interruption_state().check, true}) {}
  /// Gives a check, which then runs within the scopes that the work itself opens.
  explicit Interruptible(const std::function<void()>& check)
      : Interruptible(InterruptionState{&check, false}) {}
  ~Interruptible() { interruption_state() = outer_; }
  Interruptible(const Interruptible&) = delete;
  Interruptible& operator=(const Interruptible&) = delete;

 private:
  explicit Interruptible(InterruptionState state)
      : outer_(std::exchange(interruption_state(), state)) {}

  InterruptionState outer_;
};

inline void interruption_point() {
  const InterruptionState& state = interruption_state();
  if (state.is_safe && state.check != nullptr) (*state.check)();
}

}  // namespace pouflow::detail
