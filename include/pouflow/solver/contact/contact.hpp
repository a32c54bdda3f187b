#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "pouflow/solver/contact/self_contact.hpp"
#include "pouflow/solver/interactions.hpp"

namespace pouflow::detail {

/// How other surfaces and the walls touch one capsule.
struct Contact {
  /// The repulsion at the targets, in units of the capsule's own speed; empty if it does not act.
  Vectors repulsion;
  /// The repulsion between two parts of its own membrane, in the same form.
  Vectors self_repulsion;
  /// A message that names the surface it has crossed; empty if it has crossed none.
  std::string crossing;
  /// The least distance from a target to a nearby surface. It is approximate, except within the
  /// range of the repulsion.
  double gap = INFINITY;

  /// The velocity relative to which a rigid particle's speed is measured. A periodic domain has no
  /// rest frame, so there it is the ambient flow at the particle's centre.
  Vector3 frame = uniform_vector(0);

  bool repels() const { return repulsion.rows() > 0; }
};

/// The contacts of each local capsule.
inline std::vector<Contact> find_contacts(const Domain& domain, const CapsuleModels& models,
                                          const CapsuleSet& capsules,
                                          const Interactions& interactions,
                                          const FlowField& ambient) {
  std::vector<Contact> contacts(models.size());
  const auto repel = [&](Index i, Index target, double gap, const Vector3& away) {
    contacts[i].gap = std::min(contacts[i].gap, gap);
    const double range = models[i].repulsion_range;
    if (gap >= range || range == 0) return;
    if (!contacts[i].repels()) contacts[i].repulsion = zeros(capsules[i].targets.size());
    const double least_gap = 0.02 * range;  // keeps the repulsion finite at contact
    const double strength = std::pow(range / std::max(gap, least_gap) - 1, 2);
    add_to_row(contacts[i].repulsion, target, strength * away);
  };
  interactions.for_each_near_target(
      [&](Index i, Index target, Index other, const ClosestPoint& closest) {
        repel(i, target, closest.distance, closest.normal);
        if (closest.distance > 0) return;
        contacts[i].crossing =
            i == other
                ? text("capsule ", capsules.number(i), " crosses its own periodic image")
                : text("capsules ", capsules.number(i), " and ", capsules.number(other), " cross");
      });
  for (Index i = 0; i < capsules.local_count(); ++i) {
    if (capsules.lattice().repeats() && models[i].is_rigid())
      contacts[i].frame = at(ambient(one_row(capsules[i].center)), 0);
    if (!domain.has_walls()) continue;
    const Vectors& points = capsules[i].targets.positions;
    for (Index target = 0; target < points.rows(); ++target) {
      const auto wall = domain.nearest_wall(at(points, target));
      if (!wall) continue;
      repel(i, target, wall->distance, wall->normal);
      if (wall->distance <= 0)
        contacts[i].crossing = text("capsule ", capsules.number(i), " crosses the wall");
    }
  }
  parallel_tasks(capsules.local_count(), [&](Index i) {
    if (models[i].self_repulsion_range > 0)
      contacts[i].self_repulsion = self_repulsion(capsules[i], models[i].self_repulsion_range);
  });
  return contacts;
}

}  // namespace pouflow::detail
