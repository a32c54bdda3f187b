#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "pouflow/io/case/domain.hpp"
#include "pouflow/io/case/modulation.hpp"
#include "pouflow/io/case/presets.hpp"
#include "pouflow/io/case/shapes.hpp"
#include "pouflow/runtime/activity.hpp"
#include "pouflow/setup/placement.hpp"

// The [[capsule]] tables of a case file.
namespace pouflow::detail {

inline CaseTable::Words capsule_keys() {
  CaseTable::Words keys = shape_keys;
  keys.insert(keys.end(), {"center",
                           "resolution",
                           "law",
                           "shear_modulus",
                           "skalak_c",
                           "es",
                           "ed",
                           "poisson_ratio",
                           "mooney_rivlin_psi",
                           "inflation",
                           "bending_modulus",
                           "spontaneous_curvature",
                           "surface_tension",
                           "viscosity_ratio",
                           "density_difference",
                           "patch",
                           "cloud",
                           "preset",
                           "rotation",
                           "membrane_shear_viscosity",
                           "membrane_dilatational_viscosity"});
  return keys;
}

inline Law read_law(CaseTable& table) {
  if (const auto* own = table.object<BatchLaw>("law")) return *own;
  const std::string law =
      table.choice("law", {"skalak", "neo_hookean", "hooke", "mooney_rivlin", "vesicle", "none"});
  if (law == "none") return NoElasticity{};
  if (law == "vesicle") return Vesicle{};
  if (law == "skalak" && (table.has("es") || table.has("ed"))) {
    if (table.has("shear_modulus") || table.has("skalak_c")) {
      table.fail(table.has("es") ? "es" : "ed",
                 "give es and ed, or shear_modulus and skalak_c, but not both");
    }
    const double es = table.real("es");
    require_positive(es, "es");
    return Skalak{es / 2, table.real("ed") / es};
  }
  const double modulus = table.real("shear_modulus");
  if (law == "skalak") return Skalak{modulus, table.real("skalak_c", 1)};
  if (law == "hooke") return Hooke{modulus, table.real("poisson_ratio", 0.5)};
  if (law == "mooney_rivlin") return MooneyRivlin{modulus, table.real("mooney_rivlin_psi")};
  return NeoHookean{modulus};
}

inline ForcePatch read_patch(CaseTable& table) {
  return {table.vector("direction"), table.vector("force"), table.real("radius"),
          read_modulation(table)};
}

inline Placement read_placement(CaseTable& table, const Domain& domain) {
  Placement placement;
  if (table.has("volume_fraction")) {
    if (table.has("count")) table.fail("count", "give count or volume_fraction, not both");
    placement.volume_fraction = table.real("volume_fraction");
    require_positive(placement.volume_fraction, "volume_fraction");
  } else {
    placement.count = table.integer("count");
  }
  if (!domain.repeats() || table.has("low") || table.has("high")) {
    placement.low = table.vector("low");
    placement.high = table.vector("high");
  }
  placement.gap = table.real("gap", 0);
  placement.seed = static_cast<std::uint64_t>(table.long_integer("seed", 1));
  // The list is in the order of its enumeration.
  placement.orientation =
      static_cast<Orientation>(table.choice_index("orientation", {"same", "random"}));
  return placement;
}

/// Adds one capsule, or a cloud of its copies. A mesh is fitted only once, so if an accuracy
/// chooses the resolution, it is fitted for `usual_resolution`.
inline void read_capsule(CaseTable& table, const CaseFiles& files, RankCount ranks,
                         const Domain& domain, Setup& setup) {
  ActivityListener::tell(text("making the shape and the place of capsule ", setup.size()));
  Capsule capsule;
  // Noted only if given, so that the stored settings still follow numerics.resolution.
  int m = setup.numerics.resolution != 0 ? setup.numerics.resolution : usual_resolution;
  if (table.has("resolution")) m = capsule.resolution = table.integer("resolution");
  require_between(m, least_resolution, most_resolution, "resolution");
  Vector3 axis = Vector3::UnitZ();
  capsule.shape = read_shape(table, files, m, axis);
  if (!table.has("cloud")) capsule.center = table.vector("center", capsule.center);
  capsule.rotation = table.vector("rotation", capsule.rotation);
  capsule.viscosity_ratio = table.real("viscosity_ratio", 1);
  const bool names_law =
      table.has("law") || table.has("shear_modulus") || table.has("es") || table.has("preset");
  capsule.law = is_rigid(capsule) && !names_law ? NoElasticity{} : read_law(table);
  if (capsule.law.shear_modulus() > 0) {
    capsule.stress_free_shape = read_stress_free_shape(table, files, m, capsule.shape, axis);
    capsule.inflation = table.real("inflation", 0);
  }
  capsule.bending_modulus = table.real("bending_modulus", 0);
  capsule.spontaneous_curvature = table.real("spontaneous_curvature", 0);
  require(capsule.spontaneous_curvature == 0 || capsule.bending_modulus != 0,
          "spontaneous_curvature does not apply without a bending_modulus");
  capsule.surface_tension = table.real("surface_tension", 0);
  capsule.membrane_shear_viscosity = table.real("membrane_shear_viscosity", 0);
  capsule.membrane_dilatational_viscosity = table.real("membrane_dilatational_viscosity", 0);
  capsule.density_difference = table.real("density_difference", 0);
  require(capsule.density_difference == 0 || !setup.fluid.gravity.isZero(0),
          "density_difference does not apply without gravity at the top level");
  validate(capsule, parameters_of(setup.numerics.scheme));
  table.tables("patch", {"direction", "force", "radius", "modulation"}, true,
               [&](CaseTable& patch) {
                 capsule.patches.push_back(read_patch(patch));
                 validate(capsule);
               });
  const auto clouds = table.tables(
      "cloud", {"count", "volume_fraction", "low", "high", "gap", "seed", "orientation"}, false,
      [&](CaseTable& cloud) {
        const Placement placement = read_placement(cloud, domain);
        require(placement.orientation == Orientation::same || capsule.rotation.isZero(0),
                "a random orientation does not combine with the capsule's rotation");
        const Index count =
            placement.volume_fraction > 0
                ? CloudRegion(domain, placement, measures_of(capsule.shape).volume).count
                : placement.count;
        const auto total = static_cast<double>(setup.size() + count);
        require(total <= most_capsules, "count passes the limit of ", most_capsules, " capsules");
        const SchemeParameters scheme = parameters_of(setup.numerics.scheme);
        const double each =
            memory_of(capsule, scheme, std::max(capsule.resolution, least_resolution));
        require_memory(setup.memory(scheme) + static_cast<double>(count) * each, ranks);
        if (placement.volume_fraction > 0) cloud.comment(text("this gives ", count, " capsules"));
        setup.capsules = scatter_in(domain, capsule, placement, std::move(setup.capsules));
      });
  if (clouds > 0) return;
  if (!setup.starts_from_saved_shapes) require_clear_of_walls(capsule, setup.size(), domain);
  setup.capsules.push_back(std::move(capsule));
}

}  // namespace pouflow::detail
