#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "pouflow/discretization/layer_batch.hpp"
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

/// Adds the flow of the present strengths to the array for which it was made, on a device.
using AddFlow = std::function<void()>;

/// A reflection of a single rank's surfaces whose arrays stay on a device.
class DeviceReflection {
 public:
  /// As that of a `Reflection`. The surfaces must outlive the reflection.
  struct Request {
    const SurfaceBatch& surfaces;
    std::vector<bool> is_unyielding;
    Precision precision;
    bool with_direct;
    Lattice lattice;
  };

  virtual ~DeviceReflection() = default;

  /// For some layers, the strengths of their coarse rules, and an array with a row for each target.
  /// Those and this object must outlive the result.
  virtual AddFlow of(const LayerBatch& layers, const StrengthArrays& coarse,
                     double* flow) const = 0;

  virtual std::string shortfall() const { return {}; }
};

}  // namespace pouflow::detail
