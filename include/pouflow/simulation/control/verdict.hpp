#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <iomanip>
#include <vector>

#include "pouflow/simulation/control/readings.hpp"
#include "pouflow/simulation/control/resolution_control.hpp"
#include "pouflow/simulation/state/resumption.hpp"

namespace pouflow::detail {

/// What no affordable grid would resolve in a flow, or `Unchecked::no`. It is collective.
inline Unchecked unresolvable_part(const Context& context, const CapsuleModels& models,
                                   const FlowSolution& flow) {
  bool touches = false;
  for (Index i = 0; i < std::ssize(models); ++i) {
    const double range = fixed_repulsion_range(context.setup, models[i]);
    touches = touches || flow.gap(i) < std::max(thinnest_gap * models[i].radius, range);
  }
  if (context.communicator().any(touches)) return Unchecked::contact;
  return context.communicator().any(!flow.wall_shortfall.empty()) ? Unchecked::wide_wall
                                                                  : Unchecked::no;
}

/// Decides what to do about the errors that a check has found. All its calls give all ranks the
/// same answer, except `resolutions`. The constructor and `obstacle` are collective.
class Verdict {
 public:
  /// `errors` has an item for each local capsule.
  Verdict(const Context& context, const Trajectory& main, const CheckRecord& checks,
          const Errors& errors)
      : context_(context), main_(main), checks_(checks), errors_(errors), excess_(excess(errors)) {}

  bool passes() const { return excess_ <= 1; }
  double excess() const { return excess_; }

  /// Why going back would not help, or `Unchecked::no`. `local_errors()` gives the spatial errors
  /// of the present instant. Throws a RunError if finer grids would help, but none can be had.
  template <std::invocable LocalErrors>
  Unchecked obstacle(bool can_wrinkle, const LocalErrors& local_errors) const {
    const Setup& setup = context_.setup;
    const bool is_in_vain = checks_.refinements >= 2 && !has_gained();
    if (is_in_vain && can_wrinkle) return Unchecked::folds;
    // A suspension's trajectories diverge on any grid, and no grid makes up for a loose tolerance.
    const bool may_be_sensitive =
        is_in_vain || setup.size() > few_capsules || setup.given.tolerance > 0;
    const bool is_last = checks_.refinements >= most_refinements || !has_finer_grids();
    if ((may_be_sensitive || is_last) && age() > 0 && excess(local_errors()) <= resolved_excess)
      return Unchecked::sensitive;
    if (!is_last) return Unchecked::no;
    if (can_wrinkle || has_folds()) return Unchecked::folds;
    const double error = excess_ * context_.scheme.allowed_estimate() * setup.promised_accuracy;
    throw RunError(
        text("at time ", main_.time(), " the error is about ", std::setprecision(1), error,
             ", and no grid within ",
             fits_in_memory(context_, main_.models(), resolutions()) ? "reach" : "the memory",
             " meets the accuracy ", setup.promised_accuracy,
             ". Ask for a coarser one, or give a resolution"));
  }

  /// The minimum resolution of each local capsule from now on; zero leaves it as it is.
  std::vector<int> resolutions() const {
    std::vector<int> result(errors_.size());
    for (std::size_t i = 0; i < result.size(); ++i) {
      const CapsuleModel& model = main_.models()[i];
      const double own = over_allowed(errors_[i]);
      if (!context_.setup.adapts(model.number) || own <= unrefined_excess) continue;
      // Aim at a third of the allowed error, which falls like the spacing^6 or faster.
      const double factor = std::clamp(std::pow(3 * own, 1.0 / 6), least_rise, most_rise);
      result[i] =
          std::min(ResolutionLevels::level_from(factor * model.discretization->resolution()),
                   context_.scheme.resolutions.highest(model.is_rigid()));
    }
    return result;
  }

 private:
  // An *excess* is an estimated error divided by the allowed one.
  /// If the present instant's excess is below this, the grid is fine and the error has grown in
  /// time.
  static constexpr double resolved_excess = 0.3;
  /// A capsule below this excess keeps its grid when the run goes back.
  static constexpr double unrefined_excess = 0.5;
  /// The bounds on the factor by which one refinement raises a resolution.
  static constexpr double least_rise = 1.2, most_rise = 1.6;
  /// A refinement has helped if the excess per time has fallen by this factor.
  static constexpr double least_gain = 0.8;

  double over_allowed(const CapsuleError& error) const {
    const double accuracy = context_.setup.promised_accuracy;
    const double ratio = error.weighted(accuracy) / (context_.scheme.allowed_estimate() * accuracy);
    return std::isfinite(ratio) ? ratio : 1e3;
  }

  double age() const { return main_.time() - checks_.origin_time; }

  /// The largest error among the capsules that adapt, divided by the allowed error.
  double excess(const Errors& errors) const {
    double largest = 0;
    for (std::size_t i = 0; i < errors.size(); ++i) {
      if (context_.setup.adapts(main_.models()[i].number))
        largest = std::max(largest, over_allowed(errors[i]));
    }
    return context_.communicator().max(largest);
  }

  /// Whether the error has grown more slowly than it did before the last refinement.
  bool has_gained() const {
    const double then = checks_.failed_at - checks_.origin_time;
    if (age() == 0) return then > 0 || excess_ < least_gain * checks_.failed_by;
    return excess_ * then < least_gain * checks_.failed_by * age();
  }

  bool has_finer_grids() const {
    const std::vector<int> next = resolutions();
    bool is_stuck = false;
    for (std::size_t i = 0; i < next.size(); ++i) {
      is_stuck = is_stuck || (next[i] > 0 && over_allowed(errors_[i]) > 1 &&
                              next[i] <= main_.models()[i].discretization->resolution());
    }
    return !context_.communicator().any(is_stuck) && fits_in_memory(context_, main_.models(), next);
  }

  /// Whether a membrane may have folded. One with an area constraint folds before its tail grows.
  bool has_folds() const {
    const ResolutionLevels& levels = context_.scheme.resolutions;
    bool result = false;
    for (Index i = 0; i < std::ssize(errors_); ++i) {
      const CapsuleModel& model = main_.models()[i];
      const double tail = model.discretization->roughness(main_.state(i)) / model.radius;
      result = result || model.membrane->area_constraint() != nullptr ||
               tail > levels.largest_tail(context_.setup.capsules[model.number]);
    }
    return context_.communicator().any(result);
  }

  const Context& context_;
  const Trajectory& main_;
  const CheckRecord& checks_;
  const Errors& errors_;
  double excess_;
};

}  // namespace pouflow::detail
