#pragma once

#include <cmath>
#include <list>
#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/domain/domain.hpp"
#include "pouflow/domain/ducts/container/container.hpp"
#include "pouflow/domain/ducts/container/container_tables.hpp"
#include "pouflow/domain/ducts/container/grading.hpp"
#include "pouflow/domain/ducts/container/ring_levels.hpp"
#include "pouflow/domain/ducts/hele_shaw.hpp"
#include "pouflow/stokes/quadrature/near_singular.hpp"

namespace pouflow::detail {

/// Infinite walls, between which a disturbance decays exponentially or takes a known form. So a
/// closed container about a group of capsules can replace them.
class WindowedWalls : public Domain {
 public:
  /// `size` is the least distance from the middle of the fluid to a wall. A disturbance falls by a
  /// factor of e in a `decay_length`.
  WindowedWalls(const WallAccuracy& accuracy, double size, double decay_length)
      : accuracy_(accuracy), size_(size), decay_length_(decay_length) {}

  const WallAccuracy& accuracy() const { return accuracy_; }
  double size() const { return size_; }
  /// The local `size` at a point along the walls.
  virtual double size_at(const Vector3& /*x*/) const { return size_; }
  double decay_length() const { return decay_length_; }

  bool confines() const override { return true; }
  double least_half_width() const override { return size_; }

  double wall_gap(const SampledSurface& surface) const override {
    const auto distance = [&](const Vector3& x) { return nearest_wall(x)->distance; };
    std::pair<double, Index> closest{INFINITY, 0};
    for (Index i = 0; i < surface.targets.size(); ++i)
      closest = std::min(closest, {distance(at(surface.targets.positions, i)), i});
    return least_near(surface, closest.second, distance);
  }

  // A flow is any function, so it is tried on the part of the wall that is next to the points.
  std::string flow_violation(const Vectors& points, const FlowField& flow) const override {
    Vectors on_wall(points.rows(), 3);
    for (Index i = 0; i < points.rows(); ++i) {
      const NearestWall wall = *nearest_wall(at(points, i));
      set_row(on_wall, i, at(points, i) - wall.distance * wall.normal);
    }
    if (frobenius_norm(flow(on_wall)) <= 1e-6 * frobenius_norm(flow(points))) return {};
    return "the flow slips on the wall, where it must vanish; a pressure-driven flow does so";
  }

  /// See `WallFormula::along`.
  Vector3 along(const Vector3& x) const { return walls().along(x); }

  /// The origin of a window for sources within `range` of x. Only where the wall is uniform can the
  /// origin follow the sources exactly and still reuse a container.
  virtual Vector3 origin_near(const Vector3& x, double /*range*/) const { return x; }
  /// The `place` of a window that needs the wall within `range` of its origin.
  virtual Window::Place place(const Vector3& /*origin*/, double /*range*/) const { return {}; }

  /// Whether a disturbance persists beyond a window, as a Hele-Shaw flow.
  virtual bool has_far_field() const { return false; }

  /// That flow about the window's origin, for a container with so many moments.
  HeleShawFlow far_field(const Window& window, Index moment_count, Arena& arena) const {
    if (!has_far_field()) return {};
    return HeleShawFlow::of(moment_count / 2, size_, window.reach, lattice(), arena);
  }

  /// The pressure drop over the viscosity. By default the first test flow has a unit flow rate.
  virtual double pressure_drop(const Scalars& moments) const { return -8 * pi * moments[0]; }

  struct Factorised {
    /// The spacing used: coarser than the window's if that would take too long to factorise.
    double spacing;
    Container container;
    /// Of the container's points.
    RingLevels rings;
    Resident<ContainerTables> resident = {};

    /// Why it may miss the tolerance of the window that it was made for; empty if it should not.
    std::string shortfall(const Window& window) const {
      if (spacing < 1.5 * window.spacing) return {};
      return text("a capsule needs a spacing of ", window.spacing,
                  " on the wall, but walls this wide can have only ", spacing,
                  ", so their effect on it is too weak");
    }
  };

  /// A window's container, from a cache of the latest ones. Results do not depend on the cache.
  std::shared_ptr<const Factorised> factorised(const Window& window) const {
    const std::lock_guard lock(mutex_);
    const auto found = std::find_if(kept_.begin(), kept_.end(),
                                    [&](const auto& entry) { return entry.first == window; });
    if (found != kept_.end()) {
      kept_.splice(kept_.begin(), kept_, found);
    } else {
      kept_.emplace_front(window, factorise(window));
      double bytes = 0;
      kept_.remove_if([&](const auto& entry) {
        return std::exchange(bytes, bytes + entry.second->container.bytes() +
                                        entry.second->rings.bytes()) > most_bytes;
      });
    }
    return kept_.front().second;
  }

 protected:
  /// The container's points, relative to the window's origin.
  virtual ContainerMesh mesh(const Window& window) const = 0;

  /// A lower bound on the spacing: no finer mesh is tried.
  virtual double finest_spacing(const Window& window) const = 0;

 private:
  /// The limits on the memory of the cache, and on the operations of one factorisation.
  static constexpr double most_bytes = 2e8, most_work = 4e11;

  std::shared_ptr<const Factorised> factorise(Window window) const {
    window.spacing = std::max(window.spacing, finest_spacing(window));
    for (double work = INFINITY;; window.spacing *= 1.2) {
      const ContainerMesh points = mesh(window);
      // Where the bends of a wall set the work, a coarser window would save none.
      if (points.work() > most_work && points.work() < 0.9 * std::exchange(work, points.work()))
        continue;
      return std::make_shared<Factorised>(
          Factorised{window.spacing,
                     {points, window.accuracy.cutoff()},
                     {points.symmetry, points.outer, window.accuracy.ring_e_folds()}});
    }
  }

  WallAccuracy accuracy_;
  double size_, decay_length_;
  mutable std::mutex mutex_;
  mutable std::list<std::pair<Window, std::shared_ptr<const Factorised>>> kept_;  // latest first
};

}  // namespace pouflow::detail
