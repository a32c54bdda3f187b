#pragma once

#include <cmath>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "pouflow/runtime/long_fields.hpp"

namespace pouflow::detail {

/// A linear system A x = b, given by its actions.
struct KrylovSystem {
  std::function<Vectors(const Vectors&)> apply;
  /// An approximate inverse of A, applied to a residual.
  std::function<Vectors(const Vectors&)> precondition;
  std::function<double(const Vectors&, const Vectors&)> dot;

  double norm(const Vectors& x) const { return std::sqrt(dot(x, x)); }
};

/// The generalized conjugate residual method (Eisenstat, Elman and Schultz, 1983), which minimises
/// the residual as GMRES does. `residual` is b - A x on entry and on exit. Returns the number of
/// iterations that brought its norm to `goal`, or nothing if it did not converge.
inline std::optional<int> minimize_residual(const KrylovSystem& system, Vectors& x,
                                            Vectors& residual, double goal, int max_iterations) {
  constexpr std::size_t restart = 100;
  std::vector<std::pair<Vectors, Vectors>> basis;  // directions, and their orthonormal images
  for (int iteration = 0;; ++iteration) {
    const double size = system.norm(residual);
    if (size <= goal) return iteration;
    if (iteration == max_iterations || !std::isfinite(size)) return std::nullopt;
    Vectors direction = system.precondition(residual);
    Vectors image = system.apply(direction);
    for (const auto& [other_direction, other_image] : basis) {
      const double part = system.dot(image, other_image);
      parallel_add(image, -part, other_image);
      parallel_add(direction, -part, other_direction);
    }
    const double length = system.norm(image);
    if (!(length > 0)) return std::nullopt;
    if (basis.size() == restart) basis.clear();
    parallel_scale(direction, 1 / length);
    parallel_scale(image, 1 / length);
    basis.emplace_back(std::move(direction), std::move(image));
    const double step = system.dot(residual, basis.back().second);
    parallel_add(x, step, basis.back().first);
    parallel_add(residual, -step, basis.back().second);
  }
}

/// The conjugate residual method (Stiefel, 1955), for a symmetric positive A, from x = 0. It keeps
/// no basis. It gives the best x that it has after `max_iterations`.
template <std::invocable<const Vectors&> Apply, std::predicate<const Vectors&> IsSmall>
Vectors conjugate_residual(const Apply& apply, Vectors residual, const IsSmall& is_small,
                           int max_iterations) {
  Vectors x = zeros(residual.rows());
  Vectors direction = x;
  Vectors image = x;
  double energy = INFINITY;
  for (int iteration = 0; iteration < max_iterations && !is_small(residual); ++iteration) {
    const Vectors applied = apply(residual);
    const double before = std::exchange(energy, inner(residual, applied));
    if (!(energy > 0)) break;
    direction = plus_scaled(residual, energy / before, direction);
    image = plus_scaled(applied, energy / before, image);
    const double step = energy / inner(image, image);
    add_scaled(x, step, direction);
    add_scaled(residual, -step, image);
  }
  return x;
}

}  // namespace pouflow::detail
