#pragma once

#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "pouflow/stokes/fmm/clusters.hpp"
#include "pouflow/stokes/fmm/evaluation.hpp"
#include "pouflow/stokes/fmm/octree.hpp"
#include "pouflow/stokes/fmm/request.hpp"
#include "pouflow/support/entry.hpp"
#include "pouflow/support/rows.hpp"
#include "pouflow/support/search.hpp"

namespace pouflow::detail {

/// The distance, in widths, beyond which the smoothing changes a sum by less than the tolerance.
inline double smoothing_cutoff(Smoothing smoothing, double tolerance) {
  double rho = SmoothingFit<double>::cutoff;
  const auto matters = [&](int power) {
    return std::abs(SmoothingFactor(smoothing, power).over_power(rho) * std::pow(rho, power) - 1) >
           tolerance;
  };
  while (rho > 3 && !matters(1) && !matters(3) && !matters(5)) rho -= 0.1;
  return rho + 0.1;
}

/// Moves a sum's points into a cube of about unit size.
struct UnitFrame {
  Vector3 origin;
  double length;

  explicit UnitFrame(const Bounds& bounds)
      : origin(bounds.center()), length(power_of_two_above(bounds.half_width())) {}

  Bounds operator()(const Bounds& bounds) const {
    return {(bounds.low - origin) / length, (bounds.high - origin) / length};
  }

  Vectors operator()(const Vectors& points) const {
    Vectors result(points.rows(), 3);
    parallel_for(points.rows(),
                 [&](Index i) { set_row(result, i, (1 / length) * (at(points, i) - origin)); });
    return result;
  }

  /// Sorted and scaled sources, whose flow is `length` times the true one.
  SourceSet operator()(const Sources& in, const std::vector<Index>& order) const {
    return {(*this)(gather(in.points, order)), gather(in.strengths, order),
            in.normals != nullptr ? scaled(1 / length, gather(*in.normals, order)) : Vectors()};
  }

  Scalars operator()(const Scalars* lengths, const std::vector<Index>& order) const {
    return lengths != nullptr ? scaled(1 / length, gather(*lengths, order)) : Scalars();
  }

  /// The true flow in the caller's order.
  Vectors restored(const Vectors& flow, const std::vector<Index>& order) const {
    Vectors result(flow.rows(), 3);
    for (Index i = 0; i < flow.rows(); ++i) set_row(result, order[i], at(flow, i) / length);
    return result;
  }
};

inline Plan plan_for(const PairSum& sum, const UnitFrame& frame, const FastRequest& request,
                     const FmmOperators& operators) {
  Scalars smoothing_radii;
  if (sum.widths != nullptr) {
    smoothing_radii =
        scaled(smoothing_cutoff(sum.smoothing, request.tolerance) / frame.length, *sum.widths);
  }
  const Vectors sources = frame(sum.sources.points);
  const Vectors targets = frame(sum.targets);
  std::vector<Plan> plans;
  if (request.clusters > 0) {
    plans.push_back(cluster_plan(sources, targets, smoothing_radii, request.clusters));
  } else {
    plans = candidate_octrees(sources, targets, smoothing_radii, operators.costs(),
                              Bounds::around(sources, targets));
  }
  Plan plan = std::move(*least_by(plans, &Plan::cost));
  // Sorted points form compact blocks, so that few pairs of blocks need the regularized kernel.
  parallel_tasks(std::ssize(plan.boxes), [&](Index b) {
    const Box& box = plan.boxes[b];
    if (!box.is_leaf() || sum.widths == nullptr) return;
    sort_spatially(sources,
                   std::span(plan.source_order).subspan(box.sources.first, box.sources.size()));
    sort_spatially(targets,
                   std::span(plan.target_order).subspan(box.targets.first, box.targets.size()));
  });
  return plan;
}

/// The flow at a sum's targets of `sources`, which are in the frame and in the plan's order, and
/// have these multipole expansions.
inline Vectors planned_flow(const PairSum& sum, const UnitFrame& frame, const Plan& plan,
                            const FmmOperators& operators, const SourceSet& sources,
                            Expansions expansions) {
  const std::vector<Index>& order = plan.target_order;
  const Vectors targets = frame(gather(sum.targets, order));
  const Scalars widths = frame(sum.widths, order);
  const Scalars heights = frame(sum.heights, order);
  const Vectors subtracted = sum.subtracted != nullptr ? gather(*sum.subtracted, order) : Vectors();
  const PairSum sorted{sources.view(),
                       targets,
                       sum.widths != nullptr ? &widths : nullptr,
                       sum.subtracted != nullptr ? &subtracted : nullptr,
                       sum.heights != nullptr ? &heights : nullptr,
                       sum.smoothing,
                       sum.precision,
                       sum.plain_precision};
  Vectors far = far_flow(std::move(expansions), plan, sorted);
  // Each target subtracts its own constant density: one more far field for each component.
  for (int k = 0; k < 3 && sum.subtracted != nullptr; ++k) {
    const Vectors constant = translated(zeros(sources.points.rows()), axis_vector(k));
    const Sources uniform{sources.points, constant, sorted.sources.normals};
    add_scaled(
        far, -1,
        scaled_rows(column(subtracted, k), far_flow({plan, operators, uniform}, plan, sorted)));
  }
  return frame.restored(plus_scaled(p2p(plan, sorted), 1, far), order);
}

inline Summation uniform_result(double value) {
  return [value](const PairSum& sum) { return filled(sum.targets.rows(), value); };
}

/// The result takes any sum with the same points and the same kind of sources.
POUFLOW_ENTRY Summation plan_fast_sum(const PairSum& first, const FastRequest& request) {
  const FmmOperators& operators = FmmOperators::shared(lattice_side(request.tolerance, first));
  if (first.pairs() == 0) return uniform_result(0);
  if (!all_finite(first.sources.points) || !all_finite(first.targets)) return uniform_result(NAN);
  const UnitFrame frame(Bounds::around(first.sources.points, first.targets));
  return [frame, plan = plan_for(first, frame, request, operators),
          &operators](const PairSum& sum) {
    const SourceSet sources = frame(sum.sources, plan.source_order);
    return planned_flow(sum, frame, plan, operators, sources, {plan, operators, sources.view()});
  };
}

}  // namespace pouflow::detail
