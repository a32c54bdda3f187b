#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/analysis/wrinkles.hpp"
#include "pouflow/simulation/control/resolution_levels.hpp"
#include "pouflow/simulation/trajectory/trajectory.hpp"
#include "pouflow/simulation/warnings.hpp"

namespace pouflow::detail {

/// The thinnest gap that grids are refined for, in radii. Anything closer counts as contact.
inline constexpr double thinnest_gap = 0.045;
/// More capsules than this count as a suspension.
inline constexpr Index few_capsules = 4;

/// Exceeds 1 if resolution m does not resolve the gap, and the grid may still be refined for it.
inline double gap_excess(const Context& context, const CapsuleModel& model, int m, double gap) {
  const Setup& setup = context.setup;
  const double film =
      thinnest_film(m / model.discretization->grids().chart_scale(), model.is_rigid());
  const int lowest = context.scheme.resolutions.lowest(setup.capsules[model.number]);
  if (m >= 2 * lowest && (setup.is_dense || film <= thinnest_gap)) return 0;
  // The grid must resolve a film a fifth thinner. The high power soon makes a miss urgent.
  return std::pow(1.2 * film * model.radius / std::max(gap, least_repulsion_range(setup, model)),
                  12);
}

/// The local capsules' resolutions, raised where a gap needs it. It is collective.
inline std::vector<int> resolutions_for_gaps(const Context& context, const Trajectory& trajectory) {
  const CapsuleModels& models = trajectory.models();
  const std::vector<double> gaps = interruptibly([&] {
    return smallest_gaps(context.problem, models, trajectory.states(), trajectory.lattice());
  });
  std::vector<int> result = trajectory.resolutions();
  for (std::size_t i = 0; i < models.size(); ++i) {
    while (context.setup.adapts(models[i].number) &&
           gap_excess(context, models[i], result[i], gaps[i]) > 1)
      result[i] = ResolutionLevels::above(result[i]);
  }
  return result;
}

/// Whether the local capsules fit in memory with at least these resolutions. It is collective.
inline bool fits_in_memory(const Context& context, const CapsuleModels& models,
                           const std::vector<int>& resolutions) {
  double bytes = 0;
  for (std::size_t i = 0; i < models.size(); ++i) {
    bytes += memory_of(context.setup.capsules[models[i].number],
                       context.problem.discretizations->parameters(),
                       std::max(resolutions[i], models[i].discretization->resolution()));
  }
  return !context.communicator().any(bytes > context.memory);
}

/// How many times smaller than usual each local capsule's tail must be. In an extensional flow a
/// membrane does not tank-tread, so its errors add up in place, and more so the more it stretches.
inline std::vector<double> tail_margins(const Setup& setup, const Trajectory& trajectory,
                                        const FlowSolution& flow) {
  const CapsuleModels& models = trajectory.models();
  std::vector<double> margins(models.size(), 1);
  if (pressure_driven(setup.fluid) || models.empty()) return margins;
  std::vector<Vectors> stars;
  for (Index i = 0; i < std::ssize(models); ++i)
    stars.push_back(star_about(flow.report(i).center, 0.1 * models[i].radius));
  const Vectors u = trajectory.ambient()(stacked(stars, std::identity{}));
  for (Index i = 0; i < std::ssize(models); ++i) {
    const auto slope = [&](Index of, Index along) {
      return u(6 * i + 2 * along, of) - u(6 * i + 2 * along + 1, of);
    };
    double strain = 0, spin = 1e-9 * frobenius_norm(row_range(u, 6 * i, 6));  // above rounding
    for (int k = 0; k < 9; ++k) {
      strain = std::hypot(strain, slope(k / 3, k % 3) + slope(k % 3, k / 3));
      spin = std::hypot(spin, slope(k / 3, k % 3) - slope(k % 3, k / 3));
    }
    const double stretch = flow.report(i).stretch;
    if (spin < strain / 2) margins[i] = std::clamp(3 * stretch - 2, 1.0, 5.0);
  }
  return margins;
}

/// Chooses the resolutions after a step. It keeps no state, so a resumed run chooses the same.
class ResolutionControl {
 public:
  /// `flow` is the flow at the step's end. `floors` has each local capsule's lowest resolution.
  ResolutionControl(const Context& context, const Trajectory& trajectory, const FlowSolution& flow,
                    std::vector<int> floors)
      : context_(context),
        trajectory_(trajectory),
        flow_(flow),
        floors_(std::move(floors)),
        levels_(context.scheme.resolutions),
        margins_(tail_margins(context.setup, trajectory, flow)) {}

  /// The next resolution of each local capsule. This warns of folds that no grid would resolve,
  /// throws a RunError if the memory is too small, and is collective.
  std::vector<int> next_resolutions(Warnings& warnings) const {
    const Communicator& communicator = context_.communicator();
    const CapsuleModels& models = trajectory_.models();
    const std::int64_t steps = trajectory_.stepper().steps;
    // A change costs an evaluation of all capsules, so a suspension makes its changes in batches.
    const bool is_due = steps % (context_.setup.size() > few_capsules ? batch_interval : 1) == 0;
    std::vector<int> present(models.size());
    std::vector<double> excess(models.size());
    std::string refusal;
    double worst = 0;
    for (Index i = 0; i < std::ssize(models); ++i) {
      present[i] = models[i].discretization->resolution();
      if (!context_.setup.adapts(models[i].number)) continue;
      excess[i] = urge_to_rise(i, present[i], refusal);
      worst = std::max(worst, excess[i]);
    }
    const bool raises = communicator.max(worst) > (is_due ? 1 : urgent_excess);
    std::vector<int> next = present;
    for (Index i = 0; i < std::ssize(models); ++i) {
      if (raises && excess[i] > 1) {
        next[i] = ResolutionLevels::above(present[i]);
      } else if (steps % FarField::sampling_interval == 0 && can_lower(i, present[i])) {
        next[i] = ResolutionLevels::below(present[i]);
      }
    }
    if (raises && !fits_in_memory(context_, models, next)) {
      throw RunError(text("at time ", trajectory_.time(), " the accuracy ",
                          context_.setup.promised_accuracy,
                          " takes a higher resolution than fits in the memory. Ask for more memory "
                          "or machines, fewer capsules, or a coarser accuracy"));
    }
    warnings.add(Warning::out_of_reach, refusal, communicator);
    return next;
  }

 private:
  // An *excess* is a tail, a strain or a film's thickness, divided by the largest one allowed.
  /// Above this excess a grid is refined at once, and not only every `batch_interval` steps.
  static constexpr double urgent_excess = 2;
  static constexpr int batch_interval = 8;
  /// A grid is coarsened only below this excess, so that it is not refined again straight away.
  static constexpr double lowering_excess = 0.25;

  static constexpr const char* wrinkles =
      "it wrinkles, and the more finely the finer the grid is. A small bending_modulus sets the "
      "size of the wrinkles";

  const SchemeParameters& scheme() const { return context_.problem.discretizations->parameters(); }

  const Capsule& capsule(Index i) const {
    return context_.setup.capsules[trajectory_.models()[i].number];
  }

  /// The size of the degrees `degree - 1` and `degree` of capsule i's series, in radii.
  double tail(Index i, int degree) const {
    const CapsuleModel& model = trajectory_.models()[i];
    if (degree == model.discretization->tables().grid.degree) return flow_.report(i).roughness;
    return Harmonics::tail(flow_.shape(i), degree) / model.radius;
  }

  /// The tail of capsule i at resolution m, divided by the largest tail allowed.
  double tail_excess(Index i, int m) const {
    return margins_[i] * tail(i, scheme().degree(m)) / levels_.largest_tail(capsule(i));
  }

  double gap_excess(Index i, int m) const {
    return detail::gap_excess(context_, trajectory_.models()[i], m, flow_.gap(i));
  }

  /// Exceeds 1 if an area constraint's local error is too large. That error reveals a narrow fold
  /// sooner than the tail does, because the filter keeps the tail small.
  double strain_excess(Index i) const {
    return flow_.report(i).unresolved_strain / levels_.largest_strain();
  }

  /// The lowest resolution allowed now. Unresolved normals cause a small spurious force, but the
  /// shape takes a few relaxation times to creep under it, so the bound rises over that time.
  double least(Index i) const {
    const CapsuleModel& model = trajectory_.models()[i];
    const auto [starting, settled, has_rim] = context_.setup.least_resolutions[model.number];
    const double age = trajectory_.time() * model.relaxation_rate();
    return starting + (settled - starting) * std::clamp((age - 0.5) / 2, 0.0, 1.0);
  }

  /// Exceeds 1 if capsule i needs a finer grid and can have one. If the capsule may miss the
  /// accuracy, `refusal` gets the warning.
  double urge_to_rise(Index i, int m, std::string& refusal) const {
    const bool is_too_low = m < least(i) || strain_excess(i) > 1;
    const double excess = std::max({tail_excess(i, m), gap_excess(i, m), is_too_low ? 1.5 : 0});
    if (!(excess > 1)) return excess;
    if (const std::string why = obstacle(i, m); !why.empty()) {
      if (excess > urgent_excess) refusal = out_of_reach(i, why);
      return 0;
    }
    if (has_buckled(trajectory_.models()[i], flow_, i, 10 * levels_.largest_tail(capsule(i))))
      refusal = out_of_reach(i, wrinkles);
    return excess;
  }

  bool can_lower(Index i, int m) const {
    const Index number = trajectory_.models()[i].number;
    const int lower = ResolutionLevels::below(m);
    return context_.setup.adapts(number) && lower >= least(i) && lower >= floors_[i] &&
           std::max({tail_excess(i, m), gap_excess(i, lower), strain_excess(i)}) <
               lowering_excess &&
           tail_excess(i, lower) < lowering_excess;
  }

  /// Why a finer grid would not help; empty if it would.
  std::string obstacle(Index i, int m) const {
    const int degree = scheme().degree(m);
    const bool is_flat = m > levels_.lowest(capsule(i)) && tail(i, degree) > tail(i, degree - 4);
    if (m < levels_.highest() && !is_flat) return {};
    if (can_wrinkle(trajectory_.models()[i], flow_, i)) return wrinkles;
    if (m < levels_.highest()) return {};
    return text("it has a cusp or folds too sharp for resolution ", m,
                ", the highest for this accuracy. A larger bending_modulus or a weaker flow would "
                "round them; or give a higher resolution yourself");
  }

  std::string out_of_reach(Index i, const std::string& why) const {
    return text("from time ", trajectory_.time(), " capsule ", trajectory_.models()[i].number,
                " may miss the accuracy ", context_.setup.promised_accuracy, ": ", why);
  }

  const Context& context_;
  const Trajectory& trajectory_;
  const FlowSolution& flow_;
  std::vector<int> floors_;
  const ResolutionLevels& levels_;
  std::vector<double> margins_;
};

}  // namespace pouflow::detail
