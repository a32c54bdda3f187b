#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <iterator>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/domain/greens_term.hpp"
#include "pouflow/solver/capsule_set.hpp"
#include "pouflow/solver/device/far_flow.hpp"
#include "pouflow/solver/device/near_flow.hpp"

namespace pouflow::detail {

/// The local capsules' layers on their coarse rules, as one set of sources.
inline SourceSet coarse_sources(const CapsuleSet& capsules, const Layers& layers) {
  std::vector<SourceSet> parts(capsules.local_count());
  for_each_capsule(capsules.local_count(), [&](Index i) {
    const Layer& layer = layers.of_capsules[i];
    if (!layer.empty()) parts[i] = coarse_sources(capsules[i], layers.kind, layer);
  });
  return SourceSet::joined(parts);
}

/// A request for the walls' flow alone, in full precision, at the local capsules' targets.
inline Reflection::Request reflection_request(const FlowProblem& problem,
                                              const CapsuleModels& models,
                                              const CapsuleSet& capsules) {
  Reflection::Request request{capsules.local(), {}, problem.communicator.get(), &problem.backends};
  request.lattice = capsules.lattice();
  for (const CapsuleModel& model : models)
    request.is_unyielding.push_back(model.viscosity_ratio > 20);
  return request;
}

/// The flow of all layers at the local capsules' targets. A surface's flow on itself is a
/// regularized sum. For the rest, each term of the Green's function is one sum over all coarse
/// rules, corrected where surfaces are close. Between walls and on a lattice, the domain's
/// reflection does that sum.
class Interactions {
 public:
  /// If the capsules are `alone`, it gives only each one's flow on itself.
  Interactions(const FlowProblem& problem, const CapsuleModels& models, const CapsuleSet& capsules,
               bool alone = false)
      : problem_(&problem),
        capsules_(&capsules),
        surfaces_(problem.backends.executor, capsules.all(), capsules.local_count()) {
    for (Index i = 0; i < capsules.local_count(); ++i) rows_.append(capsules[i].targets.size());
    if (!alone) plan_between(models);
    std::vector<PlannedSums> lists(capsules.size());
    parallel_tasks(capsules.size(), [&](Index j) { lists[j] = sums_of(j); });
    plan_ = LayerPlan(std::move(lists));
    if (surfaces_.executor().device() != nullptr) load_device();
  }

  // Its parts on a device refer to its other members.
  Interactions(const Interactions&) = delete;
  Interactions& operator=(const Interactions&) = delete;

  const SurfaceBatch& surfaces() const { return surfaces_; }

  /// The flow of the local and the remote layers. Both this call and the result's are collective,
  /// and the layers must outlive the result.
  FlowOperator flow_of(const LayerBatch& layers) const {
    // Each capsule's flow on itself goes to rows of its own, below the rest.
    const Index half = 3 * rows_.total_rows();
    const Executor& executor = surfaces_.executor();
    if (executor.device() == nullptr) {
      return [this, &layers, half, total = Vectors()]() mutable {
        total = flow_on_host(layers, true, true);
        return TargetFlow{total.data(), total.data() + half};
      };
    }
    const Array<double> total = executor.array(2 * half);
    return [this, &layers, &executor, half, total, own = parts_on_device(layers, total.data())] {
      const auto& [parts, has_far] = own;
      if (has_far && near_on_device_) {
        executor.launch_on_device(total.size(), Clear{total.data()});
      } else {
        executor.copy_in(total.data(), flow_on_host(layers, !has_far, !near_on_device_).data(),
                         total.size());
      }
      for (const AddFlow& add : parts) add();
      return TargetFlow{total.data(), total.data() + half};
    };
  }

  /// Why the walls may miss their tolerance; empty if they should not.
  std::string shortfall() const { return reflection_ ? reflection_->shortfall() : ""; }

  /// Visits each local target that is near another capsule, or within its own capsule's repulsion
  /// range of it: (capsule, target, other capsule, closest point on that).
  template <std::invocable<Index, Index, Index, const ClosestPoint&> Visit>
  void for_each_near_target(const Visit& visit) const {
    for (const Term& term : terms_) {
      for (Index j = 0; term.kernel->is_direct() && j < capsules_->size(); ++j) {
        for (Index k = 0; k < term.near[j].size(); ++k) {
          const NearSingularQuadrature::Point& point = term.near[j][k];
          const Index i = rows_.owner_of(point.row);
          visit(i, point.row - rows_.first(i), j, point.closest);
        }
      }
    }
  }

 private:
  struct Term {
    const GreensTerm* kernel;
    /// The images of all local capsules' targets under this term.
    Vectors images;
    /// For each capsule, the images that are near it.
    std::vector<NearSingularQuadrature> near;
  };

  void plan_between(const CapsuleModels& models) {
    const FlowProblem& problem = *problem_;
    for (const GreensTerm* term : problem.domain->greens_function()) {
      if (!term->is_direct() || problem.has_neighbours()) add_term(*term, models);
    }
    if (problem.options.single_between && (!terms_.empty() || problem.domain->confines()) &&
        fits_single_precision())
      between_ = Precision::single;
    Reflection::Request request = reflection_request(problem, models, *capsules_);
    request.precision = between_;
    request.with_direct = !terms_.empty();
    reflection_ = problem.domain->reflection(request);
  }

  void add_term(const GreensTerm& kernel, const CapsuleModels& models) {
    const CapsuleSet& capsules = *capsules_;
    const double clearance = problem_->options.clearance;
    Vectors images =
        rows_.stack([&](Index i) { return kernel.images(capsules[i].merged_targets()); });
    Term& term = terms_.emplace_back(Term{&kernel, std::move(images), {}});
    for (Index j = 0; j < capsules.size(); ++j)
      term.near.emplace_back(capsules[j], capsules[j].quadrature(), clearance);
    parallel_tasks(capsules.size(), [&](Index j) {
      // An image is no closer than its original, so only the neighbours' images can be near.
      std::vector<PeriodicImage> others = capsules.local_neighbours(j);
      if (!kernel.is_direct() && j < capsules.local_count())
        others.push_back({j, uniform_vector(0)});
      std::vector<Index> rows;
      std::vector<Vector3> shifts;
      for (const auto& [i, shift] : others) {
        for (Index row = rows_.first(i); row < rows_.end(i); ++row) rows.push_back(row);
        shifts.resize(rows.size(), shift);
      }
      const auto range_of = [&](Index row) {
        return kernel.is_direct() ? models[rows_.owner_of(row)].repulsion_range : 0;
      };
      term.near[j].add_near_points(term.images, rows, range_of, shifts);
    });
  }

  /// Whether floats can tell the places of all ranks' targets apart, to 1e-4 of their spacing.
  bool fits_single_precision() const {
    Bounds bounds;
    for (const Term& term : terms_) bounds.include(capsules_->lattice().homes(term.images));
    double finest = INFINITY;
    for (Index i = 0; i < capsules_->local_count(); ++i)
      finest = std::min(finest, (*capsules_)[i].target_spacing * (*capsules_)[i].bounding_radius);
    std::array<double, 7> largest{-finest};
    for (int k = 0; k < 3; ++k) {
      largest[1 + k] = bounds.high[k];
      largest[4 + k] = -bounds.low[k];
    }
    problem_->communicator->all_reduce(largest, Communicator::Reduction::maximum);
    const double width = largest_component(Vector3(&largest[1]) + Vector3(&largest[4]));
    return 6e-8 * width < -1e-4 * largest[0];
  }

  void load_device() {
    const bool are_series =
        std::all_of(capsules_->all().begin(), capsules_->all().end(),
                    [](const SurfaceState& s) { return s.harmonics != nullptr; });
    if (are_series) near_on_device_.emplace(plan_, surfaces_, 2 * rows_.total_rows());
    if (reflection_ || problem_->communicator->size() > 1) return;
    far_on_device_.reserve(terms_.size());
    for (const Term& term : terms_) {
      far_on_device_.emplace_back(
          surfaces_.executor(), rows_.stack([&](Index i) { return surfaces_[i].merged_targets(); }),
          term.images, term.kernel->heights(term.images), between_,
          problem_->backends.device_tolerance);
    }
  }

  /// The parts of the flow that a device adds by itself, and whether the far ones are among them.
  std::pair<std::vector<AddFlow>, bool> parts_on_device(const LayerBatch& layers,
                                                        double* flow) const {
    std::vector<AddFlow> parts;
    if (near_on_device_) {
      std::vector<std::int64_t> kinds;  // a bit for each
      for (Index i = 0; i < capsules_->local_count(); ++i) {
        kinds.push_back((layers.has(LayerKind::single_layer, i) ? 1 : 0) +
                        (layers.has(LayerKind::double_layer, i) ? 2 : 0));
      }
      capsules_->append_ghosts(kinds);
      const auto has = [&](LayerKind kind, Index j) {
        return (kinds[j] >> static_cast<int>(kind)) % 2 == 1;
      };
      parts.push_back(near_on_device_->of(layers, has, flow));
    }
    if (terms_.empty() && !reflection_) return {parts, true};
    const CoarseStrengths strengths(surfaces_, layers);
    std::vector<AddFlow> far;
    for (const DeviceFarFlow& term : far_on_device_)
      far.push_back(term.of(strengths.arrays(), flow));
    if (reflection_) far.push_back(reflection_->on_device(surfaces_, strengths.arrays(), flow));
    if (far.empty() || !far.front()) return {parts, false};
    parts.emplace_back([strengths] { strengths.update(); });
    parts.insert(parts.end(), far.begin(), far.end());
    return {parts, true};
  }

  /// The far part of the flow, the near part, or both, from the layers on the host.
  Vectors flow_on_host(const LayerBatch& layers, bool far, bool near) const {
    std::vector<Layers> all = layers.download();
    // Exchange the ghosts' layers before the sums, so that no rank waits after them.
    for (Layers& own : all) capsules_->append_ghosts(own.of_capsules);
    if (!near) layers.upload(all, capsules_->local_count());
    Vectors total = parallel_zeros(2 * rows_.total_rows());
    if (far && reflection_) parallel_add(total, 1, reflection_->flow(all));
    for (const Layers& own : all) {
      if (far && !reflection_) add_coarse_flow(own, total);
    }
    if (near) plan_.add_to(total, pairs_of(all), problem_->backends.layers);
    return total;
  }

  void add_coarse_flow(const Layers& layers, Vectors& total) const {
    if (terms_.empty()) return;
    const SourceSet sources = coarse_sources(*capsules_, layers);
    const Summation sum = [&](PairSum pairs) {
      pairs.plain_precision = between_;
      return problem_->backends.global(pairs);
    };
    for (const Term& term : terms_)
      parallel_add(total, 1, term.kernel->flow(sources.view(), term.images, sum));
  }

  /// The sums that replace capsule j's coarse rule near its surface and on it.
  PlannedSums sums_of(Index j) const {
    const SurfaceState& surface = (*capsules_)[j];
    const bool is_local = j < capsules_->local_count();
    PlannedSums sums;
    for (const Term& term : terms_) {
      PlannedSums near = term.kernel->near_sums(term.near[j]);
      term.kernel->add_coarse_removal(term.near[j], near);
      std::move(near.begin(), near.end(), std::back_inserter(sums));
      // The global sum included the capsule's coarse flow on itself, so subtract that.
      if (!term.kernel->is_direct() || !is_local) continue;
      sums.push_back({.surface = &surface,
                      .targets = surface.merged_targets(),
                      .first_row = rows_.first(j),
                      .weight = -1});
    }
    for (PlannedSum& sum : sums) sum.precision = between_;
    if (!is_local) return sums;
    // It goes before the first of the near sums, which has the same rule.
    PlannedSum& own = *sums.insert(sums.begin(), surface.quadrature().on_surface(surface));
    own.precision = problem_->options.precision;
    own.first_row = rows_.total_rows() + rows_.first(j);
    return sums;
  }

  const FlowProblem* problem_;
  const CapsuleSet* capsules_;
  SurfaceBatch surfaces_;
  RowBlocks rows_;  // of the local capsules' targets
  std::vector<Term> terms_;
  std::unique_ptr<const Reflection> reflection_;
  LayerPlan plan_;
  std::optional<DeviceNearFlow> near_on_device_;
  std::vector<DeviceFarFlow> far_on_device_;  // for each term, unless they need the host
  Precision between_ = Precision::full;       // of the sums between surfaces
};

}  // namespace pouflow::detail
