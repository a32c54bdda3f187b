#pragma once

#include <span>
#include <string>
#include <vector>

#include "pouflow/discretization/surface_batch.hpp"
#include "pouflow/parallel/communicator.hpp"
#include "pouflow/spatial/lattice.hpp"
#include "pouflow/stokes/ewald/strengths.hpp"

namespace pouflow::detail {

/// The flow that walls or periodic images add to that of the capsules' layers, where no closed form
/// gives it. It is built for one set of shapes and targets. All ranks must make each call.
class Reflection {
 public:
  /// Everything that a request refers to must outlive the reflection.
  struct Request {
    /// The surfaces of the local capsules.
    std::span<const SurfaceState> surfaces;
    /// For each surface, whether it is rigid or too viscous to yield to a lubrication film.
    std::vector<bool> is_unyielding;
    const Communicator* communicator = nullptr;
    const Backends* backends = nullptr;
    Precision precision = Precision::full;
    /// Whether `flow` includes the free-space flow of all layers' coarse rules.
    bool with_direct = false;
    /// Points to use in place of the surfaces' targets. They need a run on a single rank.
    const Vectors* probes = nullptr;
    /// If the lattice repeats, `flow` always includes the direct flow, and that of all images.
    Lattice lattice = {};

    /// The layout of the surfaces' targets.
    RowBlocks rows() const {
      RowBlocks blocks;
      for (const SurfaceState& surface : surfaces) blocks.append(surface.targets.size());
      return blocks;
    }

    Vectors targets() const {
      if (probes != nullptr) return *probes;
      return rows().stack([&](Index i) { return surfaces[i].merged_targets(); });
    }
  };

  virtual ~Reflection() = default;

  /// The velocity at the targets, surface after surface, or at the probes.
  virtual Vectors flow(const std::vector<Layers>& layers) const = 0;

  /// The extra pressure drop that keeps the flow rate with these layers, divided by the viscosity.
  virtual double pressure_drop(const std::vector<Layers>& /*layers*/) const { return 0; }

  /// Why the reflection may miss its tolerance; empty if it should not.
  virtual std::string shortfall() const { return {}; }
};

/// A reflection that includes the direct flow, and whose arrays stay on a device.
class DeviceReflection {
 public:
  virtual ~DeviceReflection() = default;

  /// Adds the flow of the coarse rules' strengths to an array with a row for each target.
  virtual void add_to(double* flow, const StrengthArrays& strengths) const = 0;
};

}  // namespace pouflow::detail
