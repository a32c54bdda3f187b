#pragma once

#include <cmath>
#include <limits>

#include "pouflow/support/errors.hpp"

namespace pouflow::detail {

/// A time within a step. A jump at the step's end belongs to the next step.
struct Instant {
  double time = 0, step_start = 0;
};

/// Whether two times differ only by rounding, as 0.3 and 3 * 0.1 do, or a sum of many intervals and
/// their product. `origin` is where the clock started.
inline bool same_time(double a, double b, double origin = 0) {
  constexpr double epsilon = std::numeric_limits<double>::epsilon();
  return std::isfinite(a - b) &&
         std::abs(a - b) <= 1e-12 * std::abs(a - origin) + 8 * epsilon * std::abs(a);
}

/// Whether a is earlier than b by more than rounding.
inline bool is_before(double a, double b, double origin = 0) {
  return a < b && !same_time(a, b, origin);
}

inline void require_later(double end, double now, double origin = 0) {
  require(std::isfinite(end) && !is_before(end, now, origin),
          "the end time must be finite and not before ", now, ", but is ", end);
}

}  // namespace pouflow::detail
