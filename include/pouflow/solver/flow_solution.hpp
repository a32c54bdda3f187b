#pragma once

#include <memory>
#include <string>
#include <vector>

#include "pouflow/solver/contact/contacts.hpp"
#include "pouflow/solver/linear/block_system.hpp"
#include "pouflow/solver/right_hand_side.hpp"
#include "pouflow/solver/stages/reports.hpp"

namespace pouflow::detail {

/// The flow for one set of shapes. It stays in the executor's memory, and the calls that take the
/// number of a local capsule copy that one's part.
struct FlowSolution {
  std::shared_ptr<const CapsuleBatch> batch;
  State shapes;
  CapsuleSet capsules;
  Instant now;
  Ambient ambient;
  Contacts contacts;
  LinearSolution solved;
  Array<double> folded_shares;
  /// In a multirate problem, the flow of the other capsules and the walls, as states.
  State interactions;
  /// Whether the interactions were extrapolated. The contacts between capsules are then unknown.
  bool is_extrapolated = false;
  /// Why the walls may miss their tolerance; empty if they should not.
  std::string wall_shortfall = {};
  mutable std::vector<CapsuleReport> reports = {};

  /// The first call copies those of all capsules, so one thread at a time may make it.
  const CapsuleReport& report(Index i) const {
    if (reports.empty()) {
      const auto there = batch->executor().array<CapsuleReport>(batch->size());
      batch->run(MakeReports{capsules.batch().views(), batch->materials(),
                             contacts.arrays().contacts, solved.velocities.data(),
                             folded_shares.data(), solved.errors.data(), there.data()});
      const Array<CapsuleReport> here = batch->executor().on_host(there);
      reports.assign(here.data(), here.data() + here.size());
    }
    return reports[i];
  }

  /// The `Contact::gap`.
  double gap(Index i) const { return report(i).gap * batch->models()[i].radius; }

  /// The rate of change of the shapes, if the fluid has these velocities.
  State rates(const State& velocities) const {
    State result = batch->blank();
    batch->run(FindRates{capsules.batch().views(), batch->materials(), contacts.arrays(),
                         ambient.frame(), velocities.data(), contacts.imposed().data(),
                         result.data()});
    return result;
  }

  /// As states: the shape, the fluid's velocity, and the density of any double layer.
  Vectors shape(Index i) const { return part(shapes.array(), i); }
  Vectors velocity(Index i) const { return part(solved.velocities.array(), i); }
  Vectors double_layer(Index i) const {
    return batch->material(i).viscosity_ratio != 1 ? part(solved.double_layers, i) : Vectors();
  }

  /// A capsule's whole force on the fluid, per solid angle, at the nodes.
  Vectors force(Index i, const CapsuleModel& model, const Geometry& nodes) const {
    Vectors result = model.force(nodes, capsules[i].center, now);
    if (batch->material(i).stress.size() > 0)
      add_scaled(result, 1, model.discretization->at_nodes(part(solved.forces, i)));
    return result;
  }

  /// The tension of a capsule's area constraint, at the nodes; empty if it has none.
  Scalars tension(Index i) const {
    if (!batch->material(i).stress.has_constraint()) return {};
    return column(batch->models()[i].discretization->at_nodes(part(solved.tensions, i)), 0);
  }

 private:
  Vectors part(const Array<double>& stacked, Index i) const {
    return batch->layout()->part(stacked, i);
  }
};

}  // namespace pouflow::detail
