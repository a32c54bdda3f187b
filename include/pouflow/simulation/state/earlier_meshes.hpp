#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "pouflow/simulation/state/fingerprint.hpp"

// The releases that wrote checkpoints up to format 4 had several mesh readers, which rounded text
// differently and cut polygons along different diagonals. So their fingerprints match a file only
// to within `MeshOrigin::ambiguity`.
namespace pouflow::detail {

inline constexpr std::int64_t last_format_of_several_readers = 4;

/// A larger ambiguity than this is not rounding: the mesh was cut into other triangles, and so its
/// fit had another map from the sphere.
inline constexpr double rounding_ambiguity = 1e-6;
inline constexpr const char* other_diagonals_warning =
    "the release that began this run read its mesh a little differently, as by cutting "
    "polygons along other diagonals. The stress-free shape shifts with that, and the elastic "
    "energy may jump by some per cent. A new run has no such jump";

/// The largest ambiguity of any shape; zero if none comes from a mesh.
inline double mesh_ambiguity(const Setup& setup) {
  double largest = 0;
  for (const Capsule& capsule : setup.capsules) {
    for (const Shape& shape : {capsule.shape, capsule.stress_free_shape.value_or(capsule.shape)}) {
      if (const MeshOrigin* origin = mesh_origin(shape))
        largest = std::max(largest, origin->ambiguity);
    }
  }
  return largest;
}

/// Gives a shape from a mesh the stored fingerprint, if that is within `ambiguity` of its own.
inline void take_stored_samples(Shape& shape, const std::vector<double>& stored, double ambiguity) {
  auto& moments = Internals::of(shape);
  if (!moments && mesh_origin(shape) == nullptr) return;
  const std::vector<double> own = shape_samples(shape);
  // Moments begin with the centre and the size. Single precision rounds relative to the centre.
  const double bound = ambiguity * (moments ? own[3] : magnitude(own)) + 2e-7 * magnitude(own);
  if (std::equal(own.begin(), own.end(), stored.begin(), stored.end(),
                 [&](double a, double b) { return std::abs(a - b) <= bound; }))
    moments = std::make_shared<const std::vector<double>>(stored);
}

/// `scatter` places a mesh by its centroid and its size, so the capsule's centre is ambiguous too.
inline void take_stored_center(Capsule& capsule, const std::vector<double>& stored,
                               double ambiguity) {
  const auto& moments = Internals::of(capsule.shape);
  if (!moments || stored.size() != 3) return;
  Vector3& center = capsule.packing_mark ? capsule.packing_mark->cause : capsule.center;
  const Vector3 then(stored.data());
  const double size = capsule.packing_mark ? center.z() : (*moments)[3];
  if ((then - center).norm() <= ambiguity * size) center = then;
}

/// The set-up that has the stored fingerprint, if only the reading of its meshes differs.
inline Setup with_meshes_as_stored(Setup setup, const Fingerprint& stored, double ambiguity) {
  std::map<std::string, std::vector<double>> traits;
  auto next = stored.begin();
  for (Index i = 0; i < setup.size(); ++i) {
    for (; next != stored.end() && next->capsule <= i; ++next) traits[next->name] = next->values;
    Capsule& capsule = setup.capsules[i];
    take_stored_center(capsule, traits["center"], ambiguity);
    take_stored_samples(capsule.shape, traits["shape"], ambiguity);
    if (capsule.stress_free_shape)
      take_stored_samples(*capsule.stress_free_shape, traits["stress-free shape"], ambiguity);
  }
  return setup;
}

}  // namespace pouflow::detail
