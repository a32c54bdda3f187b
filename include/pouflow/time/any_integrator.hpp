#pragma once

#include <algorithm>
#include <memory>
#include <utility>

#include "pouflow/time/controller.hpp"
#include "pouflow/time/instants.hpp"

namespace pouflow::detail {

/// An `Integrator` with its tableau erased, so that it compiles once. A user's `Integrator` and a
/// simulation both step with this. The system may change y and the memory between steps.
class AnyIntegrator {
 public:
  State y;
  StepperState memory;

  /// Rounding in the time is judged from `origin`, where the clock started.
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
