#pragma once

#include <algorithm>
#include <memory>
#include <utility>

#include "pouflow/time/controller.hpp"
#include "pouflow/time/instants.hpp"

namespace pouflow::detail {

/// The implementation of `Integrator`, with the tableau's type erased so that it compiles once.
/// Simulations step with it too. Its owner may change y and the memory between steps.
class AnyIntegrator {
 public:
  State y;
  StepperState memory;

  /// `origin` is the time at which the clock started, which sets the scale of rounding in times.
  AnyIntegrator(std::shared_ptr<const TimeStepper> stepper, double tolerance, StepperState start,
                double origin = 0)
      : memory(std::move(start)), controller_(std::move(stepper), tolerance), origin_(origin) {}

  /// One step that does not pass `end`. If `end` is within rounding of now, only the clock moves,
  /// and the result is false. If this throws, nothing has changed.
  bool step(const OdeSystem& system, double end) {
    require_later(end, memory.time, origin_);
    if (!is_before(memory.time, end, origin_)) {
      memory.time = std::max(memory.time, end);
      return false;
    }
    controller_.step(system, y, memory, end);
    return true;
  }

 private:
  Controller controller_;
  double origin_;
};

}  // namespace pouflow::detail
