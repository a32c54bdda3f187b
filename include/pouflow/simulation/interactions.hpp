#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "pouflow/simulation/crowd.hpp"
#include "pouflow/simulation/vicinity.hpp"

namespace pouflow::detail {

/// The coarse rules of the own capsules' layers, as one set of sources.
inline SourceSet coarse_sources(const Crowd& crowd, LayerKind kind,
                                const std::vector<Layer>& layers) {
  std::vector<SourceSet> parts;
  for (Index i = 0; i < crowd.own(); ++i) {
    if (!layers[i].empty()) parts.push_back(crowd[i].coarse_sources(kind, layers[i].at_targets));
  }
  return SourceSet::joined(parts);
}

/// The flow at each capsule's targets that comes from the others and from the wall: one sum over
/// all coarse rules, less each capsule's own, and corrected where surfaces are close.
class Interactions {
 public:
  static constexpr double clearance = 2.1;

  /// `ranges` gives each own capsule the distance within which it must know its contacts.
  Interactions(const Crowd& crowd, std::optional<double> wall, bool several,
               const std::vector<double>& ranges)
      : crowd_(&crowd), several_(several), first_rows_{0} {
    std::vector<Vectors> parts;
    for (Index i = 0; i < crowd.own(); ++i) {
      parts.push_back(crowd[i].far_points());
      first_rows_.push_back(first_rows_.back() + parts.back().rows());
    }
    if (!several && !wall) return;
    targets_ = stacked(parts, std::identity{});
    if (wall) mirrored_.emplace(targets_, *wall);
    for (Index j = 0; j < crowd.size(); ++j) {
      free_.emplace_back(crowd[j], clearance, false);
      images_.emplace_back(crowd[j], clearance, true);
    }
    auto neighbours = crowd.neighbours();
    parallel_tasks(crowd.size(), [&](Index j) {
      for (const Index i : neighbours[j])
        free_[j].consider(parts[i], first_rows_[i], nullptr, ranges[i]);
      if (!wall) return;
      if (j < crowd.own()) neighbours[j].push_back(j);
      for (const Index i : neighbours[j]) {
        const Mirrored image(parts[i], *wall);
        images_[j].consider(image.points, first_rows_[i], &image.heights);
      }
    });
  }

  bool any() const { return several_ || mirrored_; }

  /// Adds to each own capsule's velocities at its targets.
  void add_flow(LayerKind kind, std::vector<Layer> layers, const Summation& sum,
                std::vector<Vectors>& velocities) const {
    if (!any()) return;
    const Crowd& crowd = *crowd_;
    const SourceSet sources = coarse_sources(crowd, kind, layers);
    crowd.complete(layers);  // before the sums, so that no rank waits between them and the rest
    Vectors flow = Vectors::Zero(targets_.rows(), 3);
    if (several_) flow += crowd.team().sum(sum, {sources.view(), targets_});
    if (mirrored_) {
      flow += crowd.team().sum(sum, {.sources = sources.view(),
                                     .targets = mirrored_->points,
                                     .heights = &mirrored_->heights});
    }
    for (const auto* vicinities : {&free_, &images_}) correct(*vicinities, kind, layers, sum, flow);
    for_each_capsule(crowd.own(), [&](Index i) {
      velocities[i] += flow.middleRows(first_rows_[i], velocities[i].rows());
      if (several_ && !layers[i].empty()) {
        const SourceSet own = crowd[i].coarse_sources(kind, layers[i].at_targets);
        velocities[i] -= sum({own.view(), own.points});
      }
    });
  }

  /// Visits each own target that is close to another capsule: (capsule, target, other, foot).
  template <std::invocable<Index, Index, Index, const Foot&> Visit>
  void for_each_contact(const Visit& visit) const {
    for (Index j = 0; j < std::ssize(free_); ++j) {
      free_[j].for_each([&](Index, const Vicinity::Point& point) {
        const Index i = std::upper_bound(first_rows_.begin(), first_rows_.end(), point.row) -
                        first_rows_.begin() - 1;
        visit(i, point.row - first_rows_[i], j, point.foot);
      });
    }
  }

 private:
  static void correct(const std::vector<Vicinity>& vicinities, LayerKind kind,
                      const std::vector<Layer>& layers, const Summation& sum, Vectors& flow) {
    std::vector<Vectors> changes(vicinities.size());
    for_each_capsule(std::ssize(vicinities), [&](Index j) {
      if (layers[j].empty() || vicinities[j].size() == 0) return;
      changes[j] = vicinities[j].flow(kind, layers[j], sum) -
                   vicinities[j].coarse_flow(kind, layers[j], sum);
    });
    for (Index j = 0; j < std::ssize(vicinities); ++j) {
      if (changes[j].rows() == 0) continue;
      vicinities[j].for_each(
          [&](Index i, const Vicinity::Point& point) { flow.row(point.row) += changes[j].row(i); });
    }
  }

  const Crowd* crowd_;
  bool several_;
  std::vector<Index> first_rows_;
  Vectors targets_;
  std::optional<Mirrored> mirrored_;
  std::vector<Vicinity> free_, images_;
};

}  // namespace pouflow::detail
