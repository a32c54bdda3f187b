#pragma once

#include <algorithm>
#include <concepts>
#include <utility>
#include <vector>

#include "pouflow/domain/greens_term.hpp"
#include "pouflow/solver/capsule_set.hpp"

namespace pouflow::detail {

/// The local capsules' layers on their coarse rules, as one set of sources.
inline SourceSet coarse_sources(const CapsuleSet& capsules, LayerKind kind,
                                const std::vector<Layer>& layers) {
  std::vector<SourceSet> parts;
  for (Index i = 0; i < capsules.local_count(); ++i) {
    if (!layers[i].empty())
      parts.push_back(coarse_sources(capsules[i], kind, layers[i].at_targets));
  }
  return SourceSet::joined(parts);
}

/// All the flow at a capsule's targets but that of its own layers in free space. For each term of
/// the Green's function it is one sum over all coarse rules, corrected where surfaces are close.
class Interactions {
 public:
  /// The distance from a surface within which targets need its near-singular quadrature.
  static double near_distance(const SampledSurface& surface) {
    return NearSingularQuadrature::near_distance(surface, interaction_clearance);
  }

  Interactions(const FlowProblem& problem, const CapsuleModels& models, const CapsuleSet& capsules)
      : backends_(&problem.backends), capsules_(&capsules), first_rows_{0} {
    for (Index i = 0; i < capsules.local_count(); ++i)
      first_rows_.push_back(first_rows_.back() + capsules[i].targets.size());
    for (const GreensTerm* term : problem.domain->greens_function()) {
      if (!term->is_direct() || problem.capsule_count > 1) add_term(*term, models);
    }
  }

  /// False for one capsule in free space.
  bool any() const { return !terms_.empty(); }

  /// Adds the flow of the local and the remote layers to each local capsule's, at its targets.
  /// It is collective.
  void add_flow(LayerKind kind, std::vector<Layer> layers, std::vector<Vectors>& flows) const {
    if (!any()) return;
    const CapsuleSet& capsules = *capsules_;
    const SourceSet sources = coarse_sources(capsules, kind, layers);
    capsules.append_ghosts(layers);  // before the sums, so that no rank waits after them
    Vectors total = zeros(first_rows_.back());
    for (const Term& term : terms_)
      add_scaled(total, 1, term.kernel->flow(sources.view(), term.images, backends_->global));
    for (const Term& term : terms_) correct_near_field(term, kind, layers, total);
    for_each_capsule(capsules.local_count(), [&](Index i) {
      add_scaled(flows[i], 1, row_range(total, first_rows_[i], flows[i].rows()));
      for (const Term& term : terms_) {
        if (!term.kernel->is_direct() || layers[i].empty()) continue;
        // The one sum had no way to leave out each capsule's flow on itself.
        const SourceSet own = coarse_sources(capsules[i], kind, layers[i].at_targets);
        add_scaled(flows[i], -1, term.kernel->flow(own.view(), own.points, backends_->local));
      }
    });
  }

  /// Visits each local target that is near another capsule, or within its own capsule's repulsion
  /// range of it: (capsule, target, other capsule, closest point on that).
  template <std::invocable<Index, Index, Index, const ClosestPoint&> Visit>
  void for_each_near_target(const Visit& visit) const {
    for (const Term& term : terms_) {
      for (Index j = 0; term.kernel->is_direct() && j < capsules_->size(); ++j) {
        for (Index k = 0; k < term.near[j].size(); ++k) {
          const NearSingularQuadrature::Point& point = term.near[j][k];
          const Index i = std::upper_bound(first_rows_.begin(), first_rows_.end(), point.row) -
                          first_rows_.begin() - 1;
          visit(i, point.row - first_rows_[i], j, point.closest);
        }
      }
    }
  }

 private:
  struct Term {
    const GreensTerm* kernel;
    /// Of the targets of all local capsules.
    Vectors images;
    /// For each capsule, the images that are near it.
    std::vector<NearSingularQuadrature> near;
  };

  void add_term(const GreensTerm& kernel, const CapsuleModels& models) {
    const CapsuleSet& capsules = *capsules_;
    std::vector<Vectors> images(models.size());
    for (Index i = 0; i < capsules.local_count(); ++i)
      images[i] = kernel.images(capsules[i].merged_targets());
    Term& term = terms_.emplace_back(Term{&kernel, stacked(images, std::identity{}), {}});
    for (Index j = 0; j < capsules.size(); ++j)
      term.near.emplace_back(capsules[j], capsules[j].quadrature(), interaction_clearance);
    parallel_tasks(capsules.size(), [&](Index j) {
      // An image is no closer than its original, so only the neighbours' images can be near.
      std::vector<Index> others = capsules.local_neighbours(j);
      if (!kernel.is_direct() && j < capsules.local_count()) others.push_back(j);
      for (const Index i : others) {
        term.near[j].add_near_points(images[i], identity_order(images[i].rows()), first_rows_[i],
                                     kernel.is_direct() ? models[i].repulsion_range : 0);
      }
    });
  }

  /// Replaces the coarse rule's flow by the near-singular quadrature's.
  void correct_near_field(const Term& term, LayerKind kind, const std::vector<Layer>& layers,
                          Vectors& total) const {
    const Summation& sum = backends_->local;
    std::vector<Vectors> changes(term.near.size());
    for_each_capsule(std::ssize(changes), [&](Index j) {
      const NearSingularQuadrature& near = term.near[j];
      if (layers[j].empty() || near.size() == 0) return;
      const SourceSet coarse = coarse_sources((*capsules_)[j], kind, layers[j].at_targets);
      changes[j] = plus_scaled(term.kernel->near_flow(near, kind, layers[j], sum), -1,
                               term.kernel->flow(coarse.view(), near.positions(), sum));
    });
    for (std::size_t j = 0; j < changes.size(); ++j) {
      for (Index k = 0; k < changes[j].rows(); ++k)
        add_to_row(total, term.near[j][k].row, at(changes[j], k));
    }
  }

  const Backends* backends_;
  const CapsuleSet* capsules_;
  std::vector<Index> first_rows_;  // of each local capsule among all targets, and of the end
  std::vector<Term> terms_;
};

}  // namespace pouflow::detail
