#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "pouflow/simulation/projection.hpp"
#include "pouflow/simulation/team.hpp"
#include "pouflow/support/ball_tree.hpp"
#include "pouflow/support/search.hpp"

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
    balls_ = BallTree(stacked(poses_, [](const Pose& pose) { return one_row(pose.center); }),
                      Scalars::NullaryExpr(size(), [&](Index i) { return poses_[i].reach; }));
  }

  Index own() const { return own_; }
  Index size() const { return std::ssize(poses_); }
  const Pose& operator[](Index i) const { return poses_[i]; }
  /// A capsule's place in the whole simulation.
  Index number(Index i) const { return numbers_[i]; }
  const Team& team() const { return *team_; }

  /// For each capsule, the own capsules that may be within its depth.
  std::vector<std::vector<Index>> neighbours() const {
    std::vector<std::vector<Index>> result(size());
    for (Index i = 0; i < size(); ++i) {
      result[i] = balls_.within(poses_[i].center, ranges_[i]);
      std::erase_if(result[i], [&](Index j) { return j == i || j >= own_; });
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
    const Pose& pose = poses_[i];
    // A gap is costly, so a cheap upper bound on it first narrows down the candidates.
    double bound = limit;
    balls_.search(pose.center, bound + pose.reach, [&](Index j) {
      const double far_sides = distance(i, j) + pose.reach + poses_[j].reach;
      if (j != i) bound = std::min(bound, far_sides);
      return bound + pose.reach;
    });
    std::vector<Index> candidates = balls_.within(pose.center, bound + pose.reach);
    std::erase(candidates, i);
    const auto least_gap = [&](Index j) { return distance(i, j) - pose.reach - poses_[j].reach; };
    sort_by(candidates, least_gap);
    std::pair<double, Index> best{limit, -1};
    for (const Index j : candidates) {
      if (least_gap(j) >= best.first) break;
      best = std::min(best, {gap_between(pose, poses_[j]), numbers_[j]});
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

  double distance(Index i, Index j) const { return (poses_[i].center - poses_[j].center).norm(); }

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
  BallTree balls_;
  std::vector<std::vector<Index>> exports_;
};

}  // namespace pouflow::detail
