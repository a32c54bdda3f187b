#pragma once

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "pouflow/simulation/projection.hpp"
#include "pouflow/simulation/team.hpp"
#include "pouflow/support/bounds.hpp"

namespace pouflow::detail {

/// A rank's own capsules, followed by copies of other ranks' capsules that are near them.
class Crowd {
 public:
  /// `depth` gives the distance from a surface within which it needs its neighbours.
  template <std::invocable<const Pose&> Depth>
  Crowd(std::vector<Pose> own, std::vector<Index> numbers, Scheme scheme, const Team& team,
        const Depth& depth)
      : team_(&team), own_(std::ssize(own)), poses_(std::move(own)), numbers_(std::move(numbers)) {
    for (const Pose& pose : poses_) ranges_.push_back(pose.reach + depth(pose));
    if (team.size() > 1) import_neighbours(scheme);
    for (Index i = own_; i < size(); ++i) ranges_.push_back(poses_[i].reach + depth(poses_[i]));
  }

  Index own() const { return own_; }
  Index size() const { return std::ssize(poses_); }
  const Pose& operator[](Index i) const { return poses_[i]; }
  /// A capsule's place in the whole simulation.
  Index number(Index i) const { return numbers_[i]; }
  const Team& team() const { return *team_; }

  /// For each capsule, the own capsules that may be within its depth.
  std::vector<std::vector<Index>> neighbours() const {
    std::vector<Index> order = identity_order(size());
    const auto start = [&](Index i) { return poses_[i].center.x() - ranges_[i]; };
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return start(a) < start(b); });
    std::vector<std::vector<Index>> result(size());
    for (auto a = order.begin(); a != order.end(); ++a) {
      for (auto b = a + 1; b != order.end() && start(*b) <= start(*a) + 2 * ranges_[*a]; ++b) {
        const double distance = (poses_[*a].center - poses_[*b].center).norm();
        if (*b < own_ && distance < ranges_[*a] + poses_[*b].reach) result[*a].push_back(*b);
        if (*a < own_ && distance < ranges_[*b] + poses_[*a].reach) result[*b].push_back(*a);
      }
    }
    return result;
  }

  /// Completes a list with one item for each own capsule by the items of the copies.
  template <std::copyable T>
  void complete(std::vector<T>& items) const {
    if (team_->size() == 1) return;
    std::vector<std::vector<T>> outgoing(team_->size());
    for (int rank = 0; rank < team_->size(); ++rank) {
      for (const Index i : exports_[rank]) outgoing[rank].push_back(items[i]);
    }
    for (std::vector<T>& part : team_->trade(std::move(outgoing))) {
      std::move(part.begin(), part.end(), std::back_inserter(items));
    }
  }

  /// The least distance below `limit` from an own capsule to another, and that one's number.
  std::pair<double, Index> smallest_gap(Index i, double limit) const {
    std::vector<std::pair<double, Index>> candidates;
    for (Index j = 0; j < size(); ++j) {
      const double bound =
          (poses_[i].center - poses_[j].center).norm() - poses_[i].reach - poses_[j].reach;
      if (j != i && bound < limit) candidates.emplace_back(bound, j);
    }
    std::sort(candidates.begin(), candidates.end());
    std::pair<double, Index> best{limit, -1};
    for (const auto& [bound, j] : candidates) {
      if (bound >= best.first) break;
      best = std::min(best, {gap_between(poses_[i], poses_[j]), numbers_[j]});
    }
    return best;
  }

 private:
  struct Copy {
    std::int64_t number = 0, resolution = 0;
    Vectors state;

    template <Archive A>
    void fields(A& a) {
      a(number, resolution, state);
    }
  };

  // Images need no more: a mirror point is further from a capsule than its original.
  void import_neighbours(Scheme scheme) {
    Bounds mine;
    std::vector<Copy> copies;
    for (Index i = 0; i < own_; ++i) {
      mine.include(Vector3(poses_[i].center.array() - poses_[i].reach));
      mine.include(Vector3(poses_[i].center.array() + poses_[i].reach));
      copies.push_back({numbers_[i], poses_[i].grid->recipe().resolution, poses_[i].state});
    }
    const std::vector<Bounds> domains = team_->gather(mine);
    exports_.resize(team_->size());
    for (int rank = 0; rank < team_->size(); ++rank) {
      for (Index i = 0; i < own_ && rank != team_->rank(); ++i) {
        if (domains[rank].distance({poses_[i].center, poses_[i].center}) < ranges_[i]) {
          exports_[rank].push_back(i);
        }
      }
    }
    complete(copies);
    poses_.resize(copies.size());
    for (Index i = own_; i < size(); ++i) numbers_.push_back(copies[i].number);
    for_each_capsule(size() - own_, [&](Index i) {
      Copy& copy = copies[own_ + i];
      poses_[own_ + i] = Pose(Discretization::shared(scheme, static_cast<int>(copy.resolution)),
                              std::move(copy.state));
    });
  }

  const Team* team_;
  Index own_;
  std::vector<Pose> poses_;
  std::vector<Index> numbers_;
  std::vector<double> ranges_;
  std::vector<std::vector<Index>> exports_;
};

}  // namespace pouflow::detail
