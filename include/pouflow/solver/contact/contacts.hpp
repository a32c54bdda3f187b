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
    surfaces.run(FindContacts{surfaces.views(), batch.materials(), touches,
                              domain.walls_on(batch.executor()), arrays()});
    surfaces.run(ImposeMotion{surfaces.views(), batch.materials(), arrays(), imposed_.data()});
  }

  ContactArrays arrays() const {
    return {contacts_.data(), repulsions_.data(), repulsions_.data() + repulsions_.size() / 2};
  }

  const State& imposed() const { return imposed_; }

 private:
  Array<Contact> contacts_;
  Array<double> repulsions_;
  State imposed_;
};

}  // namespace pouflow::detail
