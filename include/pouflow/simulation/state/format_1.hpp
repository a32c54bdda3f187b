#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "pouflow/setup/shape_samples.hpp"
#include "pouflow/simulation/state/fingerprint.hpp"
#include "pouflow/surface/shape_measures.hpp"

// What a set-up meant to the release that wrote checkpoints of format 1. That release fitted meshes
// along rays, and put the origins of a cloud's shapes in its box, not their centroids.
namespace pouflow::detail {

inline Capsule as_in_format_1(Capsule capsule) {
  capsule.shape = as_in_format_1(capsule.shape);
  if (auto& other = capsule.stress_free_shape) other = as_in_format_1(*other);
  return capsule;
}

/// Whether any stress-free shape that comes from a mesh had this volume.
inline bool had_stress_free_volume(const Setup& setup, double volume) {
  const MeshOrigin* last = nullptr;
  for (const Capsule& capsule : setup.capsules) {
    const auto& shape = capsule.stress_free_shape;
    const MeshOrigin* origin = shape ? mesh_origin(*shape) : nullptr;
    if (origin == nullptr || origin == std::exchange(last, origin)) continue;
    if (std::abs(measures_of(origin->format_1()).volume / volume - 1) < 1e-7) return true;
  }
  return false;
}

/// The format-1 set-up. Centres that `scatter` may have chosen otherwise are taken from `stored`.
inline Setup as_in_format_1(Setup setup, const Fingerprint& stored) {
  std::vector<const Trait*> centers(setup.capsules.size());
  for (const Trait& trait : stored) {
    if (trait.name == "center" && trait.values.size() == 3 && trait.capsule >= 0 &&
        trait.capsule < setup.size())
      centers[trait.capsule] = &trait;
  }
  // One shape that is off-centre, or was fitted differently, moves all capsules placed after it.
  bool moved = false;
  LastShape last;
  for (Index i = 0; i < setup.size(); ++i) {
    Capsule& capsule = setup.capsules[i];
    if (!moved && last.changes_to(capsule.shape)) {
      moved = Internals::of(capsule.shape) != nullptr ||
              !bounding_sphere(capsule.shape).centroid.isZero(0);
    }
    if (moved && centers[i] != nullptr) capsule.center = Vector3(centers[i]->values.data());
    capsule = as_in_format_1(std::move(capsule));
  }
  return setup;
}

}  // namespace pouflow::detail
