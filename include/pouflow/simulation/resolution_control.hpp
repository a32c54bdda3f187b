#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "pouflow/simulation/resolution_ladder.hpp"
#include "pouflow/simulation/trajectory.hpp"
#include "pouflow/simulation/warnings.hpp"

namespace pouflow::detail {

/// Chooses the resolutions after a step. It keeps nothing, so a resumed run chooses the same.
class ResolutionControl {
 public:
  /// `flow` is that at the end of the step.
  ResolutionControl(const Context& context, const Trajectory& trajectory, const FlowSolution& flow)
      : context_(context),
        trajectory_(trajectory),
        flow_(flow),
        ladder_(ladder_of(context.setup)) {}

  /// One for each local capsule. It warns of those that cannot have what they need, and is
  /// collective.
  std::vector<int> next_resolutions(Warnings& warnings) const {
    const Communicator& communicator = context_.communicator();
    const CapsuleModels& models = trajectory_.models();
    const std::int64_t steps = trajectory_.stepper().steps;
    // A change costs all capsules an evaluation, so those of a suspension wait for each other.
    const bool is_due = steps % (context_.setup.size() > 4 ? 8 : 1) == 0;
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
    const bool raises = communicator.max(worst) > (is_due ? 1 : 2);
    std::vector<int> next = present;
    for (Index i = 0; i < std::ssize(models); ++i) {
      if (raises && excess[i] > 1) {
        next[i] = ResolutionLadder::above(present[i]);
      } else if (steps % Trajectory::whole_flow_interval == 0 && can_lower(i, present[i])) {
        next[i] = ResolutionLadder::below(present[i]);
      }
    }
    if (raises && !fits_in_memory(next)) {
      for (Index i = 0; i < std::ssize(models); ++i) {
        if (next[i] > present[i]) refusal = out_of_reach(i, lack_of_memory);
        next[i] = std::min(next[i], present[i]);
      }
    }
    warnings.add(Warning::out_of_reach, refusal, communicator);
    return next;
  }

 private:
  static constexpr const char* lack_of_memory =
      "a higher resolution would not fit in the memory. Ask for more memory or machines, fewer "
      "capsules, or a coarser accuracy";

  static constexpr const char* wrinkles =
      "it wrinkles, and the more finely the finer the grid is. A small bending_modulus sets the "
      "size of the wrinkles";

  const SchemeParameters& scheme() const { return context_.problem.discretizations->parameters(); }

  const Capsule& capsule(Index i) const {
    return context_.setup.capsules[trajectory_.models()[i].number];
  }

  /// In radii.
  double tail(Index i, int degree) const {
    return Harmonics::tail(flow_.capsules[i].state, degree) / trajectory_.models()[i].radius;
  }

  /// The tail that a capsule has at a resolution, over the largest that will do.
  double tail_excess(Index i, int m) const {
    return tail(i, scheme().degree(m)) / ladder_.largest_tail(capsule(i));
  }

  /// Above one for a gap that the grid does not resolve. Since films drain without end, gaps raise
  /// a resolution only so far, and the repulsion holds those that are thinner still.
  double gap_excess(Index i, int m) const {
    if (m >= 2 * ladder_.lowest(capsule(i))) return 0;
    const CapsuleModel& model = trajectory_.models()[i];
    const double gap =
        std::max(flow_.contacts[i].gap, least_repulsion_range(context_.setup, model));
    return std::pow(1.2 * thinnest_film(m, model.is_rigid()) * model.radius / gap, 12);
  }

  /// The same for the local error of a constant area. It shows a narrow fold sooner than the tail
  /// does, which the filter keeps small.
  double strain_excess(Index i) const {
    return flow_.solved.blocks[i].unresolved_strain / ladder_.largest_strain();
  }

  /// Normals that the grid does not hold make a small false force. The shape creeps under it, and
  /// takes a few times of relaxation to show that error.
  double least(Index i) const {
    const CapsuleModel& model = trajectory_.models()[i];
    const auto [starting, settled] = context_.setup.least_resolutions[model.number];
    const double age = trajectory_.time() * model.relaxation_rate();
    return starting + (settled - starting) * std::clamp((age - 0.5) / 2, 0.0, 1.0);
  }

  /// Above one if a capsule needs a finer grid and can have it. `refusal` gets why it may miss the
  /// accuracy, if it may.
  double urge_to_rise(Index i, int m, std::string& refusal) const {
    const bool is_too_low = m < least(i) || strain_excess(i) > 1;
    const double excess = std::max({tail_excess(i, m), gap_excess(i, m), is_too_low ? 1.5 : 0});
    if (!(excess > 1)) return excess;
    if (const std::string why = obstacle(i, m); !why.empty()) {
      if (excess > 2) refusal = out_of_reach(i, why);
      return 0;
    }
    if (has_buckled(i, m)) refusal = out_of_reach(i, wrinkles);
    return excess;
  }

  bool can_lower(Index i, int m) const {
    const Index number = trajectory_.models()[i].number;
    const int lower = ResolutionLadder::below(m);
    return context_.setup.adapts(number) && lower >= least(i) &&
           std::max({tail_excess(i, m), tail_excess(i, lower), gap_excess(i, lower),
                     strain_excess(i)}) < 0.25;
  }

  bool can_wrinkle(Index i) const {
    return trajectory_.models()[i].membrane->can_wrinkle(flow_.capsules[i].nodes(),
                                                         flow_.tension(i));
  }

  /// Wrinkles make a hump in the series, which the filter keeps away from the tail.
  bool has_buckled(Index i, int m) const {
    for (int l = scheme().degree(m); l >= 6; l -= 2) {
      if (tail(i, l) > std::max(tail(i, l - 2), 10 * ladder_.largest_tail(capsule(i))))
        return can_wrinkle(i);
    }
    return false;
  }

  /// Why a finer grid is no remedy; empty if it is one.
  std::string obstacle(Index i, int m) const {
    const int degree = scheme().degree(m);
    const bool is_flat = m > ladder_.lowest(capsule(i)) && tail(i, degree) > tail(i, degree - 4);
    if (m < ladder_.highest() && !is_flat) return {};
    if (can_wrinkle(i)) return wrinkles;
    if (m < ladder_.highest()) return {};
    return text("it has a cusp or folds too sharp for resolution ", m,
                ", the highest for this accuracy. A larger bending_modulus or a weaker flow would "
                "round them; or give a higher resolution yourself");
  }

  bool fits_in_memory(const std::vector<int>& resolutions) const {
    double bytes = 0;
    for (Index i = 0; i < std::ssize(resolutions); ++i) {
      bytes += memory_of(capsule(i), scheme(), resolutions[i]);
    }
    return !context_.communicator().any(bytes > context_.memory);
  }

  std::string out_of_reach(Index i, const std::string& why) const {
    return text("from time ", trajectory_.time(), " capsule ", trajectory_.models()[i].number,
                " may miss the accuracy ", context_.setup.numerics.accuracy, ": ", why);
  }

  const Context& context_;
  const Trajectory& trajectory_;
  const FlowSolution& flow_;
  ResolutionLadder ladder_;
};

}  // namespace pouflow::detail
