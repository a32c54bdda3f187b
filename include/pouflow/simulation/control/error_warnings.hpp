#pragma once

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <string>
#include <vector>

#include "pouflow/analysis/results.hpp"
#include "pouflow/simulation/context.hpp"
#include "pouflow/simulation/control/readings.hpp"
#include "pouflow/simulation/state/records.hpp"
#include "pouflow/simulation/warnings.hpp"

// Warnings about errors that a run cannot remove by going back to refine.
namespace pouflow::detail {

inline std::string why_unchecked(Unchecked cause) {
  switch (cause) {
    case Unchecked::contact:
      return "Surfaces have come into contact, where no grid resolves the film between them";
    case Unchecked::wide_wall:
      return "The wall is too wide to be resolved next to the capsule";
    case Unchecked::folds:
      return "A membrane folds or wrinkles more finely than its grid";
    case Unchecked::sensitive:
      return "The motion is sensitive: small differences grow in it. A finer accuracy delays that";
    default:
      return "It has come with the saved shapes, or with a change of the flow. Run that part at a "
             "finer accuracy";
  }
}

/// The estimated error above which a run warns. The estimate is often several times too large.
inline double large_error(const Setup& setup) {
  return setup.promised_accuracy > 0 ? 10 * setup.promised_accuracy : 1e-3;
}

inline std::string complaint(const Context& context, const Diagnostics& row, Unchecked cause) {
  const Setup& setup = context.setup;
  const double large = large_error(setup);
  const std::string fact = text("error of capsule ", row.capsule, " is about ", row.spatial_error,
                                " at time ", row.time);
  if (setup.adapts(row.capsule)) {
    return text("the ", fact, ", above the accuracy ", setup.promised_accuracy, ". ",
                setup.given.tolerance > step_tolerance_for(setup.promised_accuracy)
                    ? "The given tolerance is too loose for it: leave that out"
                    : why_unchecked(cause));
  }
  const int order = context.problem.discretizations->observed_order();
  const double factor = std::pow(3 * row.spatial_error / large, 1.0 / order);
  const double better = std::ceil(row.resolution * std::min(factor, 2.0) / 4) * 4;
  return text("the spatial ", fact, ". Try resolution ", std::min<double>(better, most_resolution),
              setup.numerics.tolerance > large / 30 ? ", or a lower tolerance" : "");
}

/// Warns of the capsule with the largest error, if that is above `large_error`. It is collective.
inline void warn_of_errors(const Context& context, const std::vector<Diagnostics>& rows,
                           const Errors& own, Unchecked cause, Warnings& warnings) {
  double worst = large_error(context.setup);
  std::string message;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const double inherited = rows[i].spatial_error - own[i].largest();
    if (const double error = inherited + own[i].weighted(context.setup.promised_accuracy);
        error > worst) {
      worst = error;
      message = complaint(context, rows[i], cause);
    }
  }
  warnings.add(Warning::unresolved, message, context.communicator());
}

/// Warns that the coarse run has failed. It is collective.
inline void warn_of_lost_estimate(const Context& context, double time, const std::string& cause,
                                  Warnings& warnings) {
  warnings.add(Warning::lost_estimate,
               text("the coarser copy that estimates the error has failed, so from time ", time,
                    " spatial_error reads 1, as does estimated_error. Try a higher resolution",
                    context.setup.promised_accuracy > 0 ? " or a finer accuracy" : "",
                    ". In that copy, ", cause),
               context.communicator());
}

}  // namespace pouflow::detail
