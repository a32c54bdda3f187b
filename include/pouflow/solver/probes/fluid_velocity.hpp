#pragma once

#include <algorithm>
#include <iterator>
#include <optional>
#include <utility>
#include <vector>

#include "pouflow/membrane/rigid_surface.hpp"
#include "pouflow/solver/probes/periodic_probes.hpp"
#include "pouflow/solver/probes/probes.hpp"
#include "pouflow/solver/solved_layers.hpp"
#include "pouflow/spatial/spatial_order.hpp"

// The fluid's velocity at any points.
namespace pouflow::detail {

/// With a viscosity ratio the layers give lambda u inside, which is no use at lambda = 0. So the
/// flow inside is found from the surface's velocity alone, as the double layer that has it as its
/// limit. That is the equation of a block with lambda = 0.
inline Vectors interior_flow(const SurfaceState& surface, const Vectors& velocity,
                             const Vectors& points, const BatchSummation& batch) {
  constexpr LayerKind kind = LayerKind::double_layer;
  const Communicator alone;
  CapsuleModel bubble;
  bubble.discretization = surface.discretization;
  bubble.membrane = std::make_shared<RigidSurface>();  // which has no stresses
  bubble.viscosity_ratio = 0;
  const CapsuleBatch capsule({}, {bubble}, alone);
  const SurfaceBatch surfaces(capsule.layout(), capsule.stacked({surface.state}).array());
  const BlockSystem system(capsule, surfaces);
  const LayerBatch layers = system.layers(false, true);
  std::vector<PlannedSums> lists{{surface.quadrature().on_surface(surface)}};
  lists[0][0].precision = Precision::full;
  const LayerPlan plan(std::move(lists));
  const Vectors none = zeros(surface.targets.size());
  Vectors flow;
  const auto on_itself = [&] {
    flow = none;
    plan.add_to(flow, pairs_of(layers.download()), batch);
    return TargetFlow{none.data(), flow.data()};
  };
  PastSolves past;
  const auto solution =
      system.solve(capsule.stacked({surface.discretization->without_mean(velocity)}), {}, {},
                   layers, on_itself, {.tolerance = 2e-8}, past);
  if (!solution) throw RunError("the solve for the flow inside a capsule did not converge");
  const Layer layer =
      surface.layer_of(scaled(-1 / (8 * pi), capsule.split(solution->velocities)[0]));
  Vectors result = zeros(points.rows());
  add_sums(Probes(points).near(surface).sums(), LayerPair::of(kind, layer), batch, result);
  return translated(std::move(result), surface.discretization->mean(velocity));
}

/// One term's flow of the local capsules' layers, at the points that have these images.
inline Vectors layer_flow(const GreensTerm& term, const CapsuleSet& capsules, const Layers& all,
                          const Probes& images, const Backends& backends) {
  const LayerKind kind = all.kind;
  const std::vector<Layer>& layers = all.of_capsules;
  const Summation& sum = backends.local;
  const auto coarse_flow = [&](Index j, const Vectors& points) {
    return term.flow(coarse_sources(capsules[j], kind, layers[j]).view(), points, sum);
  };
  const Vectors& points = images.points();
  Vectors far = term.flow(coarse_sources(capsules, all).view(), points, sum);
  Vectors result = zeros(points.rows());
  // At swamped points (see `Probes::is_swamped`), the far field is summed again without the
  // capsules that are near them.
  std::vector<bool> is_swamped(points.rows());
  std::vector<std::vector<Index>> near_rows(capsules.local_count());
  for (Index j = 0; j < capsules.local_count(); ++j) {
    if (layers[j].empty()) continue;
    const NearSingularQuadrature near = images.near(capsules[j]);
    const LayerPair layer = LayerPair::of(kind, layers[j]);
    add_sums(near.sums(term.mirror), layer, backends.layers, result);
    PlannedSums removal;
    near.add_coarse_removal(term.mirror, removal);
    add_sums(std::move(removal), layer, backends.layers, far);
    for (Index k = 0; k < near.size(); ++k) {
      const NearPoint& point = near[k];
      near_rows[j].push_back(point.row);
      if (Probes::is_swamped(point, capsules[j])) is_swamped[point.row] = true;
    }
  }
  std::vector<Index> swamped;
  for (Index row = 0; row < points.rows(); ++row) {
    if (is_swamped[row]) {
      swamped.push_back(row);
    } else {
      add_to_row(result, row, at(far, row));
    }
  }
  for (Index j = 0; j < capsules.local_count() && !swamped.empty(); ++j) {
    if (layers[j].empty()) continue;
    std::sort(near_rows[j].begin(), near_rows[j].end());
    std::vector<Index> rows;
    std::set_difference(swamped.begin(), swamped.end(), near_rows[j].begin(), near_rows[j].end(),
                        std::back_inserter(rows));
    scatter_add(coarse_flow(j, gather(points, rows)), rows, result);
  }
  return result;
}

/// The flow of the local capsules' layers in a domain that is not periodic. `request` must be for
/// the points of `probes`.
inline Vectors isolated_layer_flow(const FlowProblem& problem, const CapsuleSet& capsules,
                                   const std::vector<Layers>& all, const Probes& probes,
                                   const Reflection::Request& request) {
  const Vectors& points = probes.points();
  Vectors flow = zeros(points.rows());
  for (const GreensTerm& term : problem.domain->greens_function()) {
    const std::optional<Probes> mirrored =
        term.is_direct() ? std::nullopt : std::optional(Probes(term.images(points)));
    for (const Layers& layers : all) {
      add_scaled(
          flow, 1,
          layer_flow(term, capsules, layers, mirrored ? *mirrored : probes, problem.backends));
    }
  }
  if (const auto reflection = problem.domain->reflection(request))
    add_scaled(flow, 1, reflection->flow(all));
  return flow;
}

/// The points that lie inside capsules with a double layer, and the flow there.
struct InteriorFlows {
  Scalars is_inside;
  Vectors flow;

  void add(const SurfaceState& surface, const Vectors& velocity, const Probes& probes,
           const FlowField& ambient, const BatchSummation& batch) {
    const NearSingularQuadrature near = probes.near(surface);
    std::vector<Vector3> places;
    std::vector<Index> rows;
    for (Index k = 0; k < near.size(); ++k) {
      if (!(near[k].closest.distance < 0)) continue;
      rows.push_back(near[k].row);
      places.push_back(near[k].position);
    }
    if (rows.empty()) return;
    const Vectors values = interior_flow(surface, velocity, as_rows(places), batch);
    // The image of a point moves with the ambient flow of its own layer of the lattice.
    const Vectors carried =
        plus_scaled(ambient(as_rows(places)), -1, ambient(gather(probes.points(), rows)));
    for (Index k = 0; k < values.rows(); ++k) {
      set_row(flow, rows[k], at(values, k) - at(carried, k));
      is_inside[rows[k]] = 1;
    }
  }
};

/// The fluid's velocity at any points. Every rank passes the same points, and gets all the values.
inline Vectors fluid_velocity(const FlowProblem& problem, const CapsuleModels& models,
                              const FlowSolution& solution, const Vectors& points,
                              const FlowField& ambient) {
  const CapsuleSet& capsules = solution.capsules;
  const Communicator& communicator = *problem.communicator;
  const Probes probes(points, capsules.lattice());
  const std::vector<Layers> all = solved_layers(problem, models, solution);
  InteriorFlows interior{zeros<1>(points.rows()), zeros(points.rows())};
  communicator.collectively<RunError>([&] {
    for (Index j = 0; j < capsules.local_count(); ++j) {
      if (models[j].viscosity_ratio == 1) continue;
      interior.add(capsules[j], solution.velocity(j), probes, ambient, problem.backends.layers);
    }
  });
  const Communicator alone;
  Reflection::Request request = reflection_request(problem, models, capsules);
  request.communicator = &alone;
  request.probes = &points;
  const auto layers_flow = capsules.lattice().repeats() ? periodic_layer_flow : isolated_layer_flow;
  Vectors flow = layers_flow(problem, capsules, all, probes, request);
  flow = plus_scaled(communicator.sum(flow), 1, ambient(points));
  const Scalars is_inside = communicator.sum(interior.is_inside);
  const Vectors inside = communicator.sum(interior.flow);
  for (Index i = 0; i < points.rows(); ++i) {
    if (is_inside[i] > 0) set_row(flow, i, at(inside, i));
  }
  return flow;
}

}  // namespace pouflow::detail
