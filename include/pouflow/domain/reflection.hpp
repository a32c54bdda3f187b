#pragma once

#include <span>
#include <string>
#include <vector>

#include "pouflow/discretization/surface_state.hpp"
#include "pouflow/parallel/communicator.hpp"
#include "pouflow/spatial/lattice.hpp"

namespace pouflow::detail {

/// The flow that walls or periodic images add to that of the capsules' layers, where no formula
/// gives it. It is made for one set of shapes and targets. Its calls are collective.
class Reflection {
 public:
  /// All that it refers to must outlive the reflection.
  struct Request {
    /// Those of the local capsules.
    std::span<const SurfaceState> surfaces;
    /// For each surface, whether it cannot yield to a film.
    std::vector<bool> is_unyielding;
    const Communicator* communicator = nullptr;
    const Summation* sum = nullptr;
    Precision precision = Precision::full;
    /// Whether `flow` includes the free-space flow of all layers' coarse rules.
    bool with_direct = false;
    /// In place of the surfaces' targets. They do not combine with several ranks.
    const Vectors* probes = nullptr;
    /// If it repeats, the flow is always that `with_direct`, and that of all images too.
    Lattice lattice = {};

    Vectors targets() const {
      if (probes != nullptr) return *probes;
      std::vector<Vectors> lists;
      for (const SurfaceState& surface : surfaces) lists.push_back(surface.merged_targets());
      return stacked(lists, std::identity{});
    }
  };

  virtual ~Reflection() = default;

  /// At the targets of one surface after the other.
  virtual Vectors flow(const std::vector<Layers>& layers) const = 0;

  /// That which holds the flow rate against these layers, over the viscosity.
  virtual double pressure_drop(const std::vector<Layers>& layers) const = 0;

  /// Why it may miss its tolerance; empty if it should not.
  virtual std::string shortfall() const = 0;
};

}  // namespace pouflow::detail
