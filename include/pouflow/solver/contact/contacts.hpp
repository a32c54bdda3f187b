#pragma once

#include "pouflow/solver/capsule_batch.hpp"
#include "pouflow/solver/interactions.hpp"
#include "pouflow/solver/stages/kinematics.hpp"

namespace pouflow::detail {

/// The local capsules' contacts, and the motion that those and the filter impose, in the executor's
/// memory.
class Contacts {
 public:
  Contacts(const Domain& domain, const CapsuleBatch& batch, const SurfaceBatch& surfaces,
           const Touches& touches)
      : contacts_(batch.executor().array<Contact>(batch.size())),
        repulsions_(batch.executor().array(6 * surfaces.local_targets())),
        imposed_(batch.blank()) {
    const Array<double> nearest =
        domain.has_walls() && !domain.plane() ? nearest_walls(domain, surfaces) : Array<double>();
    surfaces.run(FindContacts{surfaces.views(),
                              batch.materials(),
                              touches,
                              {domain.plane().value_or(NAN), nearest.data()},
                              arrays()});
    surfaces.run(ImposeMotion{surfaces.views(), batch.materials(), arrays(), imposed_.data()});
  }

  ContactArrays arrays() const {
    return {contacts_.data(), repulsions_.data(), repulsions_.data() + repulsions_.size() / 2};
  }

  const State& imposed() const { return imposed_; }

 private:
  static Array<double> nearest_walls(const Domain& domain, const SurfaceBatch& surfaces) {
    Field<4> nearest(surfaces.local_targets(), 4);
    for_each_capsule(surfaces.local_count(), [&](Index i) {
      const Vectors& points = surfaces[i].targets.positions;
      for (Index k = 0; k < points.rows(); ++k) {
        const auto wall =
            domain.nearest_wall(at(points, k)).value_or(Domain::Wall{INFINITY, uniform_vector(0)});
        double* const row = &nearest(surfaces.targets().first(i) + k, 0);
        row[0] = wall.distance;
        set_row(row + 1, 0, wall.normal);
      }
    });
    return surfaces.executor().upload(nearest.data(), nearest.size());
  }

  Array<Contact> contacts_;
  Array<double> repulsions_;
  State imposed_;
};

}  // namespace pouflow::detail
