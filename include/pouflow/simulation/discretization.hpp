#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "pouflow/atlas/gauss_grid.hpp"
#include "pouflow/atlas/refinement.hpp"
#include "pouflow/simulation/recipe.hpp"
#include "pouflow/support/ball_tree.hpp"
#include "pouflow/surface/geometry.hpp"

namespace pouflow::detail {

/// The operators of one scheme at one resolution, which all its capsules share.
///
/// A capsule's *state* is its positions at the nodes in the paper's scheme, and their spherical
/// harmonics in the default one. Forces live at the *nodes*, and velocities at the *targets*.
class Discretization {
 public:
  explicit Discretization(const Recipe& recipe)
      : recipe_(recipe),
        cover_(std::make_shared<Cover>(Hemispheres{}, std::vector<int>(6, recipe.resolution),
                                       recipe_.atlas)),
        differences_(std::make_shared<Differences>(
            cover_, recipe_.order, recipe_.degree > 0 ? Coupling::direct : Coupling::blended)),
        sources_(cover_, recipe_.layers.upsampling) {
    if (recipe_.degree > 0) {
      series_.emplace(cover_, recipe_);
    } else {
      shared_targets_ = coincident_points(cover_->nodes());
    }
  }

  /// One for each scheme and resolution, for as long as anything uses it.
  static std::shared_ptr<const Discretization> shared(Scheme scheme, int resolution) {
    static std::mutex mutex;
    static std::map<std::pair<Scheme, int>, std::weak_ptr<const Discretization>> cache;
    const std::lock_guard lock(mutex);
    auto& entry = cache[{scheme, resolution}];
    auto result = entry.lock();
    if (!result) entry = result = std::make_shared<Discretization>(Recipe::of(scheme, resolution));
    return result;
  }

  const Recipe& recipe() const { return recipe_; }
  const Cover& cover() const { return *cover_; }
  const Refinement& sources() const { return sources_; }
  bool is_spectral() const { return series_.has_value(); }
  Index state_rows() const { return recipe_.state_rows(); }

  /// Each target that lies on an earlier one, with that one.
  const std::vector<std::pair<Index, Index>>& shared_targets() const { return shared_targets_; }

  /// At least four times as fine as the nodes, for points close to the surface.
  const Refinement& close_sources() const {
    std::call_once(close_once_,
                   [&] { close_sources_.emplace(cover_, recipe_.layers.upsampling + 3); });
    return *close_sources_;
  }

  /// The directions from whose values `fit` makes a state.
  const Vectors& fitting_points() const {
    return series_ ? series_->fine.points() : cover_->nodes();
  }
  Vectors fit(const Vectors& values) const {
    return series_ ? series_->fine.analyze(values) : values;
  }

  Transfer transfer_to(const Vectors& directions) const { return {cover_, directions}; }

  Vectors at_directions(const Vectors& state, const Vectors& directions) const {
    return series_ ? series_->harmonics.synthesize(state, directions)
                   : transfer_to(directions)(state);
  }
  Vectors at_nodes(const Vectors& state) const {
    return series_ ? at_directions(state, cover_->nodes()) : state;
  }
  Vectors at_targets(const Vectors& state) const {
    return series_ ? series_->targets.synthesize(state) : state;
  }
  Vectors from_targets(const Vectors& values) const {
    return series_ ? series_->targets.analyze(values) : values;
  }
  Vectors nodes_to_targets(const Vectors& values) const {
    return series_ ? series_->to_targets(values) : values;
  }

  /// The mean over the sphere.
  Vector3 mean(const Vectors& state) const {
    return series_ ? at(state, 0) : Vector3(state.colwise().mean());
  }
  Vectors shifted(Vectors state, const Vector3& offset) const {
    state.topRows(series_ ? 1 : state.rows()).rowwise() += offset.transpose();
    return state;
  }
  /// Times the squared norm of a state, this is its mean square over the sphere.
  double mean_square_factor() const { return series_ ? 1 : 1 / static_cast<double>(state_rows()); }

  Geometry geometry(Vectors nodes) const { return {differences_, std::move(nodes)}; }

  Samples targets(const Vectors& state, const Geometry& nodes) const {
    return series_ ? samples(series_->targets, state) : nodes.samples();
  }
  /// The best rule for integrals.
  Samples fine_samples(const Vectors& state) const {
    return series_ ? samples(series_->fine, state) : geometry(state).samples();
  }
  /// The angle between neighbouring targets.
  double target_spacing() const {
    return series_ ? series_->targets.spacing() : cover_->grid(0).spacing();
  }

 private:
  struct Series {
    Harmonics harmonics;
    GaussGrid targets, fine;
    Transfer to_targets;

    Series(const std::shared_ptr<const Cover>& cover, const Recipe& recipe)
        : harmonics(recipe.degree),
          targets(harmonics, recipe.latitudes),
          fine(harmonics, 2 * recipe.degree + 2),
          to_targets(cover, targets.points()) {}
  };

  static std::vector<std::pair<Index, Index>> coincident_points(const Vectors& directions) {
    const BallTree tree(directions, Scalars::Zero(directions.rows()));
    std::vector<std::pair<Index, Index>> pairs;
    for (Index i = 0; i < directions.rows(); ++i) {
      const Index first = tree.within(at(directions, i), 1e-9).front();
      if (first != i) pairs.emplace_back(i, first);
    }
    return pairs;
  }

  static Samples samples(const GaussGrid& grid, const Vectors& state) {
    return {grid.points(), grid.weights(), grid.synthesize(state), grid.gradient(state)};
  }

  Recipe recipe_;
  std::shared_ptr<const Cover> cover_;
  std::shared_ptr<const Differences> differences_;
  Refinement sources_;
  std::optional<Series> series_;
  std::vector<std::pair<Index, Index>> shared_targets_;
  mutable std::once_flag close_once_;
  mutable std::optional<Refinement> close_sources_;
};

/// Keeps each discretization that it hands out, so that a loop over capsules builds none twice.
class DiscretizationPool {
 public:
  explicit DiscretizationPool(Scheme scheme) : scheme_(scheme) {}

  const Discretization& at(std::int64_t resolution) {
    auto& entry = kept_[resolution];
    if (!entry) entry = Discretization::shared(scheme_, static_cast<int>(resolution));
    return *entry;
  }

 private:
  Scheme scheme_;
  std::map<std::int64_t, std::shared_ptr<const Discretization>> kept_;
};

}  // namespace pouflow::detail
