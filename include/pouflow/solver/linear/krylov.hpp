#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "pouflow/solver/linear/vector_space.hpp"

namespace pouflow::detail {

/// A linear system A x = b, given by its actions. Each returns a new vector.
struct KrylovSystem {
  using Vector = VectorSpace::Vector;

  const VectorSpace& space;
  std::function<Vector(const Vector&)> apply;
  /// An approximate inverse of A, applied to a residual.
  std::function<Vector(const Vector&)> precondition;
};

/// The generalized conjugate residual method (Eisenstat, Elman and Schultz, 1983), which minimises
/// the residual as GMRES does. It updates the values of x and of its `residual` b - A x. Returns
/// the number of iterations that brought the residual's norm to `goal`, or nothing.
inline std::optional<int> minimize_residual(const KrylovSystem& system,
                                            const VectorSpace::Vector& x,
                                            const VectorSpace::Vector& residual, double goal,
                                            int max_iterations) {
  constexpr std::size_t restart = 100;
  const VectorSpace& space = system.space;
  // The directions have orthogonal images, of these squared lengths.
  std::vector<VectorSpace::Vector> directions, images;
  std::vector<double> squares;
  for (int iteration = 0;; ++iteration) {
    const double size = space.norm(residual);
    if (size <= goal) return iteration;
    if (iteration == max_iterations || !std::isfinite(size)) return std::nullopt;
    const VectorSpace::Vector direction = system.precondition(residual);
    const VectorSpace::Vector image = system.apply(direction);
    if (!images.empty()) {
      // Classical Gram-Schmidt waits for the device, and for other ranks, only once.
      Scalars factors = space.products(image, images);
      for (Index k = 0; k < factors.size(); ++k) factors[k] /= -squares[k];
      space.add(image, {factors.data(), images.size()}, images);
      space.add(direction, {factors.data(), images.size()}, directions);
    }
    const Scalars products = space.products(image, std::array{image, residual});
    if (!(products[0] > 0)) return std::nullopt;
    space.add(x, products[1] / products[0], direction);
    space.add(residual, -products[1] / products[0], image);
    if (images.size() == restart) {
      directions.clear();
      images.clear();
      squares.clear();
    }
    directions.push_back(direction);
    images.push_back(image);
    squares.push_back(products[0]);
  }
}

}  // namespace pouflow::detail
