#pragma once

#include <concepts>
#include <utility>
#include <vector>

#include "pouflow/stokes/fmm/fast_sum.hpp"
#include "pouflow/stokes/fmm/schedule.hpp"

namespace pouflow::detail {

/// Turns a plan's boxes and interaction lists into the passes of an FmmSchedule.
class FmmScheduler {
 public:
  FmmScheduler(const Plan& plan, FmmSchedule& schedule)
      : plan_(plan), schedule_(schedule), boxes_(std::ssize(plan.boxes)) {
    list_expansions();
  }

  /// All that makes the multipole expansions, from this level down.
  void list_upward(std::size_t highest) {
    schedule_.p2m = pass({0, boxes_}, [&](Index b) {
      if (plan_.boxes[b].is_leaf()) add(plan_.boxes[b].sources);
      return rows_of(b);
    });
    for (std::size_t level = plan_.levels.size(); level-- > highest;) {
      const Range boxes = plan_.levels[level];
      schedule_.upward.push_back(
          {boxes, pass(boxes, [&](Index b) {
             const Range children = plan_.boxes[b].children;
             add({rows_of(children.first).first, rows_of(children.end).first});
             return rows_of(b);
           })});
    }
  }

  /// All the rest.
  void list_downward() {
    schedule_.p2l = pass({0, boxes_}, [&](Index b) {
      for (const Index source : plan_.boxes[b].p2l) add(plan_.boxes[source].sources);
      return rows_of(boxes_ + b);
    });
    schedule_.m2l = pass({0, boxes_}, [&](Index b) {
      for (const Index source : plan_.boxes[b].m2l) add(rows_of(source));
      return rows_of(boxes_ + b);
    });
    for (std::size_t level = 2; level < plan_.levels.size(); ++level) {
      const Range boxes = plan_.levels[level];
      schedule_.downward.push_back(
          {{boxes_ + boxes.first, boxes_ + boxes.end}, pass(boxes, [&](Index b) {
             add_local(plan_.boxes[b].parent);
             return rows_of(boxes_ + b);
           })});
    }
    schedule_.far = leaf_pass([&](Index leaf) {
      add_local(leaf);
      plan_.for_each_above(leaf, &Box::m2p, [&](Index source) { add(rows_of(source)); });
    });
    schedule_.near = leaf_pass([&](Index leaf) {
      plan_.for_each_above(leaf, &Box::p2p,
                           [&](Index source) { add(plan_.boxes[source].sources); });
    });
  }

 private:
  void list_expansions() {
    constexpr double inner = FmmOperators::inner, outer = FmmOperators::outer;
    for (const bool is_local : {false, true}) {
      for (const Box& box : plan_.boxes) {
        schedule_.expansions.push_back({{box.center.x(), box.center.y(), box.center.z()},
                                        box.half_width,
                                        (is_local ? inner : outer) * box.half_width,
                                        (is_local ? outer : inner) * box.half_width});
      }
    }
  }

  Range rows_of(Index expansion) const {
    return {expansion * schedule_.lattice.rows(), (expansion + 1) * schedule_.lattice.rows()};
  }

  void add(Range sources) {
    if (sources.size() > 0) schedule_.sources.push_back(sources);
  }

  void add_local(Index box) {
    if (plan_.levels.size() > 2 && box >= plan_.levels[2].first) add(rows_of(boxes_ + box));
  }

  /// For each item, `list` adds the sources and returns the targets.
  template <std::invocable<Index> List>
  FmmSchedule::Pass pass(Range items, const List& list) {
    constexpr int width = FmmSchedule::tile_width;
    FmmSchedule::Pass result{{std::ssize(schedule_.jobs), 0}};
    for (Index item = items.first; item < items.end; ++item) {
      const Index first = std::ssize(schedule_.sources);
      const Range targets = list(item);
      const Range sources{first, std::ssize(schedule_.sources)};
      if (sources.size() == 0 || targets.size() == 0) continue;
      schedule_.jobs.push_back({result.tiles, targets, sources});
      result.tiles += (targets.size() + width - 1) / width;
    }
    result.jobs.end = std::ssize(schedule_.jobs);
    return result;
  }

  template <std::invocable<Index> List>
  FmmSchedule::Pass leaf_pass(const List& list) {
    return pass({0, boxes_}, [&](Index b) {
      if (plan_.boxes[b].is_leaf()) list(b);
      return plan_.boxes[b].targets;
    });
  }

  const Plan& plan_;
  FmmSchedule& schedule_;
  Index boxes_;
};

inline FmmSchedule::Fit dense_fit(const Factored& fit) {
  const Index n = fit.right.columns();
  FmmSchedule::Fit result{fit.rank(), {}, {}};
  for (Index k = 0; k < n * fit.rank(); ++k) {
    result.inner.push_back(fit.right(k % fit.rank(), k / fit.rank()));
    result.outer.push_back(fit.left(k % n, k / n));
  }
  return result;
}

/// A schedule without passes, for points in a UnitFrame.
inline FmmSchedule blank_schedule(const FmmOperators& operators) {
  FmmSchedule schedule{};
  schedule.lattice = operators.lattice(uniform_vector(0), 1);
  schedule.multipole_fit = dense_fit(operators.multipole_fit());
  schedule.local_fit = dense_fit(operators.local_fit());
  return schedule;
}

/// Expansions are always in doubles, whose pairs take longer.
inline FmmCosts device_costs(const FmmOperators& operators, const PairSum& sum) {
  const auto size = static_cast<double>(operators.size());
  const double pair = KernelChoice::of(sum, false).precision == Precision::single ? 2.5 : 1;
  return {pair * size, pair * size * size, FmmSchedule::tile_width};
}

/// For a sum that is not regularized, and whose points are finite.
POUFLOW_ENTRY FmmSchedule schedule_fmm(const PairSum& sum, double tolerance) {
  const FmmOperators& operators = FmmOperators::shared(lattice_side(tolerance, sum));
  const Bounds bounds = Bounds::around(sum.sources.points, sum.targets);
  const UnitFrame frame(bounds);
  Plan plan = sampled_octree(frame(sum.sources.points), frame(sum.targets),
                             device_costs(operators, sum), frame(bounds));
  FmmSchedule schedule = blank_schedule(operators);
  schedule.center = bounds.center();
  schedule.half_width = bounds.half_width();
  schedule.source_order = std::move(plan.source_order);
  schedule.target_order = std::move(plan.target_order);
  FmmScheduler scheduler(plan, schedule);
  // The two highest levels have no well-separated boxes, and so need no expansions.
  scheduler.list_upward(2);
  scheduler.list_downward();
  return schedule;
}

}  // namespace pouflow::detail
