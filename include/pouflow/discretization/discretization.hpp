#pragma once

#include <utility>

#include "pouflow/discretization/scheme_tables.hpp"
#include "pouflow/discretization/surface_operators.hpp"

namespace pouflow::detail {

/// The interface to how a surface is stored: a scheme at one resolution, shared by its capsules.
///
/// A *state* is the array that represents a vector field on the sphere, such as a capsule's
/// positions or its velocity. Only a discretization knows what the rows of a state mean. Other code
/// may add and scale states, and evaluate them at the nodes and the targets (see SampledSurface).
class Discretization {
 public:
  explicit Discretization(SurfaceOperators operators) : operators_(std::move(operators)) {}
  virtual ~Discretization() = default;

  int resolution() const { return grids().resolution(); }
  const ChartGrids& grids() const { return operators_.grids(); }
  const LayerQuadrature& quadrature() const { return *operators_.quadrature; }
  const std::shared_ptr<const Differences>& differences() const { return operators_.differences; }
  Geometry geometry(Vectors nodes) const { return {operators_.differences, std::move(nodes)}; }

  /// The interpolation from the nodes to some directions.
  Transfer transfer_to(const Vectors& directions) const {
    return {operators_.differences->shared_grids(), directions};
  }

  /// The directions at which `fit` needs a field's values to make a state.
  virtual const Vectors& fitting_points() const = 0;
  virtual Vectors fit(const Vectors& values) const = 0;

  /// Resamples a state of `from`, which is the same scheme at another resolution.
  virtual Vectors carried(const Vectors& state, const Discretization& from) const {
    return fit(from.at_directions(state, fitting_points()));
  }

  virtual Vectors at_directions(const Vectors& state, const Vectors& directions) const = 0;
  Vectors at_nodes(const Vectors& state) const {
    return on_host(grids().size(),
                   [&](ThreadTeam team, double* to) { tables().at_nodes(team, state.data(), to); });
  }

  Vectors at_targets(const Vectors& state) const {
    return on_host(tables().targets, [&](ThreadTeam team, double* to) {
      tables().at_targets(team, state.data(), to);
    });
  }

  Vectors from_targets(const Vectors& values) const {
    return on_host(tables().rows, [&](ThreadTeam team, double* to) {
      tables().from_targets(team, values.data(), to);
    });
  }

  Vectors from_nodes(const Vectors& values) const {
    return on_host(tables().rows, [&](ThreadTeam team, double* to) {
      tables().from_nodes(team, values.data(), to);
    });
  }

  /// The field of so many rows that a team on the host writes. It has room for any one transform.
  template <std::invocable<ThreadTeam, double*> Work>
  Vectors on_host(Index rows, const Work& work) const {
    Vectors result(rows, 3);
    as_team(tables().node_scratch_bytes() + tables().grid.scratch_bytes() + 24 * tables().targets,
            [&](ThreadTeam team) { work(team, result.data()); });
    return result;
  }

  /// The surface at the nodes, where its derivatives and its forces are found.
  virtual Geometry nodes_of(const SampledSurface& surface) const {
    return geometry(at_nodes(surface.state));
  }

  /// Whether there is a `WeakForm`. An area constraint and a membrane viscosity need one.
  virtual bool has_weak_form() const { return false; }

  /// The scheme in an executor's memory.
  const Resident<SchemeTables>::Placed& tables_on(const Executor& executor) const {
    return resident_.on(executor, [&](Arena& arena) { return placed(arena); });
  }

  /// The same for the host.
  const SchemeTables& tables() const {
    std::call_once(once_, [&] { on_host_ = &tables_on({}).here; });
    return *on_host_;
  }

  /// The mean over the sphere.
  virtual Vector3 mean(const Vectors& state) const = 0;
  /// The state of the field plus a constant.
  virtual Vectors shifted(Vectors state, const Vector3& offset) const = 0;
  Vectors without_mean(const Vectors& state) const { return shifted(state, -mean(state)); }

  virtual SampledSurface surface(const Vectors& state) const = 0;
  /// The most accurate rule for integrals over a surface.
  virtual Samples fine_samples(const Vectors& state) const = 0;

  /// The amplitude of a state's finest features; zero if the discretization cannot tell.
  virtual double roughness(const Vectors& /*state*/) const { return 0; }

 private:
  /// The tables, with their arrays in an arena that this object outlives.
  virtual SchemeTables placed(Arena& arena) const = 0;

  SurfaceOperators operators_;
  Resident<SchemeTables> resident_;
  mutable std::once_flag once_;
  mutable const SchemeTables* on_host_ = nullptr;
};

}  // namespace pouflow::detail
