#pragma once

#include <utility>
#include <vector>

#include "pouflow/stokes/device/copied_sums.hpp"
#include "pouflow/stokes/fmm/locally_essential_tree.hpp"
#include "pouflow/stokes/fmm/scheduler.hpp"

// A rank's arithmetic in a fast sum over all ranks: before the exchange of the trees, and after it.
// The sources are in the frame, and in the plan's order.
namespace pouflow::detail {

struct HostPasses {
  const FmmOperators& operators;

  FmmCosts costs(const PairSum& /*sum*/) const { return operators.costs(); }

  Multipoles upward(const Plan& plan, const SourceSet& sources) const {
    return Expansions(plan, operators, sources.view()).multipoles();
  }

  Vectors flow(const PairSum& sum, const UnitFrame& frame, const Plan& plan,
               LocallyEssentialTree::Contents tree) const {
    return planned_flow(sum, frame, plan, operators, tree.sources,
                        {plan, operators, tree.sources.view(), std::move(tree.multipoles)});
  }
};

/// Its four numbers at a lattice's point are a force and an outflow.
struct DevicePasses {
  const FmmOperators& operators;
  Executor executor;

  FmmCosts costs(const PairSum& sum) const { return device_costs(operators, sum); }

  Multipoles upward(const Plan& plan, const SourceSet& sources) const {
    FmmSchedule schedule = blank_schedule(operators);
    FmmScheduler(plan, schedule).list_upward(0);
    Arena arena(executor);
    const SourceArrays arrays = copied_sources(arena, sources.view());
    arena.send();
    const std::vector<SourceRow<double>> rows =
        DeviceFmm(executor, std::move(schedule), {.stresslets = arrays.normals != nullptr})
            .multipoles(arrays);
    const Index size = operators.size();
    Multipoles multipoles(plan.boxes.size(), Expansions::Charges(size, 4));
    for (Index k = 0; k < std::ssize(rows); ++k)
      std::copy_n(rows[k].values + 3, 4, &multipoles[k / size](k % size, 0));
    return multipoles;
  }

  Vectors flow(const PairSum& sum, const UnitFrame& frame, const Plan& plan,
               const LocallyEssentialTree::Contents& tree) const {
    FmmSchedule schedule = blank_schedule(operators);
    schedule.target_order = plan.target_order;
    FmmScheduler(plan, schedule).list_downward();
    const Index size = operators.size();
    std::vector<SourceRow<double>> rows(size * plan.boxes.size());
    parallel_tasks(std::ssize(plan.boxes), [&](Index b) {
      const FmmSchedule::Expansion& own = schedule.expansions[b];
      for (Index i = 0; i < tree.multipoles[b].rows(); ++i) {
        double* const row = rows[b * size + i].values;
        for (int k = 0; k < 3; ++k)
          row[k] = own.center[k] + own.equivalent * schedule.lattice(i, k);
        std::copy_n(&tree.multipoles[b](i, 0), 4, row + 3);
      }
    });
    const Vectors targets = frame(sum.targets);
    const Scalars heights =
        sum.heights != nullptr ? scaled(1 / frame.length, *sum.heights) : Scalars();
    Arena arena(executor);
    const SourceArrays sources = copied_sources(arena, tree.sources.view());
    const TargetArrays at{
        .count = targets.rows(), .points = arena.borrow(targets), .heights = arena.borrow(heights)};
    arena.send();
    const Array<double> results = executor.zeros(targets.size());
    DeviceFmm(executor, std::move(schedule), KernelChoice::of(sum, sources.normals != nullptr))
        .add_to(results.data(), sources, at, rows);
    return scaled(1 / frame.length, executor.download(results));
  }
};

}  // namespace pouflow::detail
