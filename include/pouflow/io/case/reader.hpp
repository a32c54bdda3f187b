#pragma once

#include <cmath>
#include <functional>
#include <string>
#include <vector>

#include "pouflow/domain/periodic/periodic_flow.hpp"
#include "pouflow/io/case/capsules.hpp"
#include "pouflow/io/case/document.hpp"
#include "pouflow/io/run_options.hpp"
#include "pouflow/stokes/backends/fmm.hpp"

namespace pouflow::detail {

/// All that a case file asks for.
struct Case {
  Setup setup;
  RunOptions options;
  std::string backend;
  double fmm_tolerance = 0;  // zero if it is not given
  int clusters = 100;
  CaseNotes notes;
};

/// What the keys of [flow] give, apart from the modulation and the stop time.
struct FlowKeys {
  Flow flow = Still{};
  bool is_still = false;
  /// The flow's typical shear rate on a capsule of a given radius; null if it is unknown.
  std::function<double(double)> shear_rate = {};
};

inline FlowKeys read_flow_keys(CaseTable& table, bool given) {
  if (const auto* own = table.object<BatchFlow>("type")) return {*own};
  const std::string type = table.choice(
      "type", {"none", "shear", "poiseuille", "planar_extension", "linear", "pressure_driven"},
      !given);
  const auto with_rate = [&](const Flow& flow, double rate, double curvature = 0) {
    return FlowKeys{flow, type == "none",
                    [=](double radius) { return std::abs(rate + curvature * radius); }};
  };
  if (type == "none") return with_rate(Still{}, 0);
  if (type == "pressure_driven") return {PressureDriven{table.real("mean_speed")}};
  if (type == "poiseuille") {
    const Poiseuille flow{table.real("alpha"), table.real("radius")};
    return with_rate(flow, 0, 2 * flow.alpha);
  }
  if (type == "linear") {
    const LinearFlow flow{table.matrix("gradient"), table.vector("velocity", uniform_vector(0))};
    return with_rate(flow, (flow.gradient + flow.gradient.transpose()).norm() / std::sqrt(2));
  }
  const double rate = table.real("rate");
  return with_rate(type == "shear" ? Flow(Shear{rate}) : Flow(PlanarExtension{rate}), rate);
}

inline void read_flow(CaseTable& table, const Domain& domain, Case& result, bool given) {
  Fluid& fluid = result.setup.fluid;
  const FlowKeys keys = read_flow_keys(table, given);
  fluid.flow = keys.flow;
  result.notes.shear_rate = keys.shear_rate;
  if (!keys.is_still) {
    fluid.flow_stop_time = table.real("stop_time", INFINITY);
    fluid.modulation = read_modulation(table);
  }
  validate(fluid);
  if (const auto& driven = pressure_driven(fluid)) {
    result.notes.mean_speed = std::abs(driven->mean_speed);
    return;
  }

  if (!has_domain(fluid)) return;
  const std::string violation =
      ambient_violation(domain, domain.lattice(), points_across(domain),
                        [&](const Vectors& points) { return fluid.flow(points, 0); });
  if (!violation.empty()) table.fail("type", violation);
}

inline void read_numerics(CaseTable& table, const Domain& domain, Case& result) {
  Numerics& n = result.setup.numerics;
  // Only what is given is noted, so that the stored settings still follow an accuracy.
  const auto if_given = [&](const std::string& key, double low, double high) {
    if (!table.has(key)) return 0.0;
    const double value = table.real(key);
    require_between(value, low, high, key);
    return value;
  };
  n.accuracy = if_given("accuracy", finest_accuracy, coarsest_accuracy);
  if (table.has("resolution")) {
    n.resolution = table.integer("resolution");
    require_between(n.resolution, least_resolution, most_resolution, "resolution");
  }
  n.tolerance = if_given("tolerance", 1e-13, 0.1);
  // These lists are in the order of their enumerations.
  n.scheme = static_cast<Scheme>(table.choice_index("scheme", {"default", "paper"}));
  if (n.accuracy > 0 && n.resolution == 0) require_adaptive(parameters_of(n.scheme));
  n.stepper = static_cast<Stepper>(table.choice_index(
      "stepper", {"automatic", "dormand_prince", "fehlberg", "bogacki_shampine", "chebyshev"}));
  if (parameters_of(n.scheme).can_conserve_volume())
    n.conserve_volume = table.flag("conserve_volume", n.conserve_volume);
  n.estimate_error = table.flag("estimate_error", n.estimate_error);
  n.repulsion = table.flag("repulsion", n.repulsion);
  if (n.repulsion) n.repulsion_range = table.real("repulsion_range", n.repulsion_range);
  if (table.has("wall_tolerance")) {
    require(domain.confines(), "wall_tolerance does not apply without a [domain] that has walls");
    n.wall_tolerance = table.real("wall_tolerance");
  }
  if (table.has("ewald_tolerance")) {
    require(domain.lattice().slides(),
            "ewald_tolerance does not apply without a [domain] of the type periodic");
    n.ewald_tolerance = table.real("ewald_tolerance");
  }
  n.max_iterations = table.integer("max_iterations", n.max_iterations);
  n.deflate = table.flag("deflate", n.deflate);
  validate(n);
  result.backend = table.choice(
      "backend", {"automatic", "cpu", "fmm", "single_level", "scalar", "thrust", "cuda"});
  if (result.backend != "cpu" && result.backend != "scalar")
    result.fmm_tolerance = if_given("fmm_tolerance", 1e-10, 0.1);
  if (result.backend == "single_level") {
    result.clusters = table.integer("clusters", result.clusters);
    SingleLevel{result.fmm_tolerance, result.clusters}.validate();
  }
}

inline void read_top_level(CaseTable& top, const Path& folder, Case& result) {
  RunOptions& options = result.options;
  options.end_time = top.real("end_time");
  require_positive(options.end_time, "end_time");
  if (top.has("output_times")) {
    require(!top.has("output_interval"), "give output_times or output_interval, not both");
    options.output_times = top.list("output_times");
    require(!options.output_times.empty(), "output_times is empty");
  } else {
    options.output_interval = top.real("output_interval", options.end_time / 20);
    require_positive(options.output_interval, "output_interval");
  }
  options.vtk_every = top.integer("vtk_every", options.vtk_every);
  options.checkpoint_interval = top.real("checkpoint_interval", options.checkpoint_interval);
  options.wall_clock_limit = top.real("wall_clock_limit", options.wall_clock_limit);
  if (top.has("start_from")) options.start_from = top.file("start_from", folder);
  if (top.has("average_from")) options.average_from = top.real("average_from");
  result.setup.starts_from_saved_shapes = top.has("start_from");
  output_times(options);
  Fluid& fluid = result.setup.fluid;
  fluid.viscosity = top.real("viscosity", fluid.viscosity);
  fluid.gravity = top.vector("gravity", fluid.gravity);
  validate(fluid);
}

inline Case read_document(const CaseValue& document, const CaseFiles& files, RankCount ranks) {
  Case result;
  CaseTable top(document, "",
                {"end_time", "output_interval", "output_times", "vtk_every", "checkpoint_interval",
                 "wall_clock_limit", "start_from", "average_from", "viscosity", "gravity", "flow",
                 "wall", "domain", "numerics", "fluid_grid", "capsule"},
                result.notes);
  top.checked([&] { read_top_level(top, files.folder, result); });
  Fluid& fluid = result.setup.fluid;
  top.tables("wall", {"y"}, false, [&](CaseTable& table) { fluid.wall = table.real("y", 0); });
  auto domain = make_domain({}, fluid.wall);
  top.tables("domain", {"type", "radius", "half_width", "half_depth", "profile", "size", "period"},
             false, [&](CaseTable& table) {
               fluid.domain = read_domain(table);
               validate(fluid);
               domain = make_domain(fluid.domain, {});
             });
  if (top.has("average_from") && !domain->repeats())
    top.fail("average_from", "average_from does not apply without a periodic domain");
  top.table_or_defaults(
      "flow",
      {"type", "rate", "alpha", "radius", "gradient", "velocity", "mean_speed", "stop_time",
       "modulation"},
      [&](CaseTable& table) { read_flow(table, *domain, result, top.has("flow")); });
  top.table_or_defaults(
      "numerics",
      {"accuracy", "resolution", "tolerance", "scheme", "stepper", "conserve_volume",
       "estimate_error", "repulsion", "repulsion_range", "max_iterations", "deflate", "backend",
       "fmm_tolerance", "clusters", "wall_tolerance", "ewald_tolerance"},
      [&](CaseTable& table) { read_numerics(table, *domain, result); });
  top.tables("fluid_grid", {"low", "high", "points"}, false, [&](CaseTable& table) {
    require(result.options.vtk_every > 0, "a fluid_grid does not apply with vtk_every = 0");
    result.options.fluid_grid =
        validated(FluidGrid{table.vector("low"), table.vector("high"), table.counts("points")});
    require_in_fluid(*result.options.fluid_grid, *domain);
  });
  const auto capsules = top.tables("capsule", capsule_keys(), true, [&](CaseTable& table) {
    read_preset(table, top.has("viscosity") ? std::optional(fluid.viscosity) : std::nullopt);
    read_capsule(table, files, ranks, *domain, result.setup);
  });
  if (capsules == 0) top.fail("capsule", "the case has no [[capsule]] table");
  top.finish();
  result.notes.identity.push_back(text("wall = ", top.has("wall") ? "given" : "none"));
  return result;
}

inline Case read_case(const Path& path, const std::vector<std::string>& overrides,
                      const TextDecoder& decode, const TomlParser& parse,
                      const meshing::MeshLibraries& mesh_libraries, RankCount ranks = {}) {
  const std::string bytes = read_file(path, 4);
  try {
    CaseValue document = parse_document(bytes, decode, parse);
    for (const std::string& assignment : overrides) apply_override(document, assignment, parse);
    return read_document(document, {path.parent_path(), mesh_libraries}, ranks);
  } catch (const InputError& error) {
    throw InputError(text(path.string(), ", ", error.what()));
  }
}

}  // namespace pouflow::detail
