#pragma once

#include "pouflow/domain/wall_formula.hpp"
#include "pouflow/solver/contact/self_contact.hpp"
#include "pouflow/solver/material.hpp"
#include "pouflow/solver/stages/projection.hpp"

namespace pouflow::detail {

/// A surface that is near a local target, or within its capsule's repulsion range.
struct Touch {
  /// The surface's place in the batch.
  Index other;
  /// Those of the target's closest point on it.
  double distance;
  Vector3 normal;
};

/// The touches of each stacked target, as `Bins`; null if there are none.
struct Touches {
  const Index *starts = nullptr, *order = nullptr;
  const Touch* all = nullptr;
};

/// How other surfaces and the walls touch one capsule.
struct Contact {
  static constexpr int crosses_nothing = -1, crosses_wall = 1 << 30;

  /// The least distance from a target to a nearby surface. It is approximate, except within the
  /// range of the repulsion.
  double gap;
  /// The place of a surface that it has crossed, or one of the two values above.
  int crossing;
  /// Whether the two repulsions act.
  bool repels, repels_itself;
};

/// All local capsules' contacts, in an executor's memory.
struct ContactArrays {
  Contact* contacts;
  /// At the stacked targets, in units of each capsule's own speed: the repulsion by other surfaces,
  /// and that between two parts of its own membrane.
  double *repulsion, *self_repulsion;
};

/// An item is a capsule.
struct FindContacts {
  const SurfaceView* surfaces;
  const Material* materials;
  Touches touches;
  WallFormula walls;
  ContactArrays result;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const SurfaceView& surface = surfaces[item];
    const Material& material = materials[item];
    Contact contact{INFINITY, Contact::crosses_nothing, false, false};
    if (touches.starts != nullptr || walls.exist()) {
      const Index count = surface.targets();
      double *const gaps = team.scratch(count), *const crossings = team.scratch(count);
      team.for_each(count, [&](Index i) {
        const Sums sums = at_target(surface, i, material.repulsion_range);
        set_row(surface.values_in(result.repulsion), i, sums.repulsion);
        gaps[i] = sums.gap;
        crossings[i] = static_cast<double>(sums.crossing + 1);
      });
      contact.gap = team.least(count, [=](Index i) { return gaps[i]; });
      contact.crossing =
          static_cast<int>(team.largest(count, [=](Index i) { return crossings[i]; })) - 1;
      contact.repels = material.repulsion_range > 0 && contact.gap < material.repulsion_range;
    }
    contact.repels_itself = material.self_repulsion_range > 0 &&
                            self_repulsion(team, surface, material.self_repulsion_range,
                                           surface.values_in(result.self_repulsion));
    store(team, result.contacts + item, contact);
  }

 private:
  struct Sums {
    Vector3 repulsion = uniform_vector(0);
    double gap = INFINITY;
    Index crossing = Contact::crosses_nothing;

    POUFLOW_INLINE void add(const Touch& touch, double range) {
      gap = std::min(gap, touch.distance);
      if (touch.distance <= 0) crossing = std::max(crossing, touch.other);
      if (touch.distance >= range || range == 0) return;
      const double least_gap = 0.02 * range;  // keeps the repulsion finite at contact
      const double excess = range / std::max(touch.distance, least_gap) - 1;
      repulsion += excess * excess * touch.normal;
    }
  };

  POUFLOW_INLINE Sums at_target(const SurfaceView& surface, Index i, double range) const {
    const Index row = surface.first_target + i;
    Sums sums;
    if (touches.starts != nullptr) {
      for (Index k = touches.starts[row]; k < touches.starts[row + 1]; ++k)
        sums.add(touches.all[touches.order[k]], range);
    }
    if (walls.exist()) {
      const NearestWall nearest = walls.nearest(at(surface.points, i));
      sums.add({Contact::crosses_wall, nearest.distance, nearest.normal}, range);
    }
    return sums;
  }
};

}  // namespace pouflow::detail
