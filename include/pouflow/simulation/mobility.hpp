#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "pouflow/simulation/contrast.hpp"
#include "pouflow/simulation/interactions.hpp"
#include "pouflow/simulation/records.hpp"

namespace pouflow::detail {

/// The combination of earlier solutions whose right sides come closest to this one.
inline Vectors first_guess(const History& history, const Vectors& side) {
  std::vector<std::pair<Vectors, Vectors>> basis;
  Vectors guess = 0 * side;
  for (std::size_t k = 0; k < history.sides.size(); ++k) {
    Vectors b = history.sides[k];
    Vectors u = history.solutions[k];
    for (const auto& [other_b, other_u] : basis) {
      const double part = flat(other_b).dot(flat(b));
      b -= part * other_b;
      u -= part * other_u;
    }
    // What is left of a nearly dependent side is the noise of its solve.
    if (!(b.norm() > 1e-5 * history.sides[k].norm())) continue;
    basis.emplace_back(b / b.norm(), u / b.norm());
    guess += flat(basis.back().first).dot(flat(side)) * basis.back().second;
  }
  return guess;
}

inline void remember(History& history, const Vectors& side, const Vectors& solution) {
  constexpr std::size_t length = 10;
  for (auto [list, item] : {std::pair{&history.sides, &side}, {&history.solutions, &solution}}) {
    list->insert(list->begin(), *item);
    if (list->size() > length) list->pop_back();
  }
}

/// Solves for the velocities of capsules with viscosity ratios. Each capsule's GMRES on its coarse
/// rule proposes a correction; an outer minimal-residual iteration applies the true operator, with
/// the interactions, and needs only sums over ranks.
class Mobility {
 public:
  using Velocities = std::vector<Vectors>;

  Mobility(const Crowd& crowd, const Interactions& interactions, const std::vector<double>& ratios,
           const Numerics& numerics, const Summation& sum, Precision precision)
      : crowd_(crowd),
        interactions_(interactions),
        numerics_(numerics),
        sum_(sum),
        precision_(precision) {
    blocks_.resize(crowd.own());
    for_each_capsule(crowd.own(),
                     [&](Index i) { blocks_[i].emplace(crowd[i], ratios[i], numerics.deflate); });
  }

  std::vector<Layer> layers(const Velocities& u) const {
    std::vector<Layer> result(u.size());
    for_each_capsule(crowd_.own(), [&](Index i) { result[i] = blocks_[i]->layer(u[i]); });
    return result;
  }

  /// Nothing, if the iteration does not converge.
  std::optional<Velocities> solve(const Velocities& sides, std::vector<History>& histories) const {
    const Velocities rigid = each([&](Index i) { return blocks_[i]->rigid_part(sides[i]); });
    const Velocities b = each([&](Index i) { return sides[i] - rigid[i]; });
    // A drift of the frame must not loosen the solve.
    const Velocities relative =
        each([&](Index i) { return crowd_[i].grid->shifted(b[i], -crowd_[i].grid->mean(b[i])); });
    const double goal = 2 * numerics_.tolerance * norm(relative) + 1e-14 * norm(sides);
    Velocities u = each([&](Index i) { return first_guess(histories[i], b[i]); });
    Velocities residual = b;
    if (norm(u) > 0) add(residual, -1, apply(u));
    if (!(norm(residual) <= norm(b))) {
      add(u, -1, u);
      residual = b;
    }
    if (!iterate(u, residual, goal)) return std::nullopt;
    for (Index i = 0; i < crowd_.own(); ++i) remember(histories[i], b[i], u[i]);
    add(u, 1, rigid);
    return u;
  }

 private:
  bool iterate(Velocities& u, Velocities& residual, double goal) const {
    constexpr std::size_t restart = 30;
    std::vector<std::pair<Velocities, Velocities>> steps;  // with their orthonormal images
    for (int iteration = 0;; ++iteration) {
      const double size = norm(residual);
      if (size <= goal) return true;
      if (iteration == numerics_.max_iterations || !std::isfinite(size)) return false;
      const double tolerance = std::clamp(0.5 * goal / size, 0.02, 0.3);
      Velocities step =
          each([&](Index i) { return blocks_[i]->rough_solution(residual[i], tolerance, sum_); });
      Velocities image = apply(step);
      for (const auto& [other_step, other_image] : steps) {
        const double part = dot(image, other_image) / dot(other_image, other_image);
        add(image, -part, other_image);
        add(step, -part, other_step);
      }
      const double length = dot(residual, image) / dot(image, image);
      add(u, length, step);
      add(residual, -length, image);
      if (steps.size() == restart) steps.clear();
      steps.emplace_back(std::move(step), std::move(image));
    }
  }

  Velocities apply(const Velocities& u) const {
    std::vector<Layer> densities = layers(u);
    Velocities flow =
        each([&](Index i) { return blocks_[i]->own_flow(densities[i], sum_, precision_); });
    interactions_.add_flow(LayerKind::stresslets, std::move(densities), sum_, flow);
    return each([&](Index i) -> Vectors { return u[i] - crowd_[i].grid->from_targets(flow[i]); });
  }

  template <std::invocable<Index> Function>
  Velocities each(const Function& function) const {
    Velocities result(crowd_.own());
    for_each_capsule(crowd_.own(), [&](Index i) { result[i] = function(i); });
    return result;
  }

  double dot(const Velocities& a, const Velocities& b) const {
    double sum = 0;
    for (Index i = 0; i < crowd_.own(); ++i) {
      sum += crowd_[i].grid->mean_square_factor() * flat(a[i]).dot(flat(b[i]));
    }
    return crowd_.team().total(sum);
  }

  double norm(const Velocities& a) const { return std::sqrt(dot(a, a)); }

  static void add(Velocities& to, double factor, const Velocities& term) {
    for (std::size_t i = 0; i < to.size(); ++i) to[i] += factor * term[i];
  }

  const Crowd& crowd_;
  const Interactions& interactions_;
  const Numerics& numerics_;
  const Summation& sum_;
  Precision precision_;
  std::vector<std::optional<Contrast>> blocks_;
};

}  // namespace pouflow::detail
