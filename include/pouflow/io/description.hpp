#pragma once

#include <algorithm>
#include <functional>
#include <string>
#include <vector>

#include "pouflow/runtime/parallel.hpp"
#include "pouflow/simulation/model.hpp"
#include "pouflow/support/search.hpp"
#include "pouflow/support/version.hpp"

namespace pouflow::detail {

/// What a case file adds to the record of a run.
struct CaseNotes {
  /// Every setting, as a case file.
  std::string settings;
  /// The settings that define the physics, each as "key = value".
  std::vector<std::string> identity;
  /// The flow's typical shear rate on a capsule of a given radius; null if it is unknown.
  std::function<double(double)> shear_rate;
  /// The mean speed of a pressure-driven flow. It replaces shear rate times radius in Ca.
  double mean_speed = 0;
};

inline std::string describe_capsule(const Model& model, Index i, const CaseNotes& notes) {
  const Capsule& capsule = model.setup().capsules[i];
  const Measures m = model.measures(i);
  const double radius = equivalent_radius(m.volume);
  const double gs = capsule.law.shear_modulus();
  const int resolution = model.resolution(i);
  std::string lines =
      text("# capsule ", i, ": resolution ", resolution,
           model.setup().adapts(i) ? " for now, " : ", ", model.parameters().node_count(resolution),
           " nodes, area ", m.area, ", volume ", m.volume, ", radius a = ", radius, '\n');
  if (is_rigid(capsule)) return lines + "#   rigid\n";
  if (gs > 0) {
    const double c = std::round((capsule.law.area_modulus() / gs - 1) / 2 * 1e6) / 1e6;
    lines += text("#   moduli at small strain: Gs = ", gs, ", C = ", c,
                  "; as in the paper, Es = 2 Gs = ", 2 * gs, ", E_D = 2 Gs C = ", 2 * gs * c, '\n');
  }
  const double viscosity = model.setup().fluid.viscosity;
  if (membrane_viscosity(capsule).any()) {
    lines += text("#   Boussinesq numbers, as membrane viscosity / (viscosity * a): shear ",
                  capsule.membrane_shear_viscosity / (viscosity * radius), ", dilatational ",
                  capsule.membrane_dilatational_viscosity / (viscosity * radius), '\n');
  }
  const auto [modulus, name] =
      gs > 0 ? std::pair{gs, "Gs"}
      : is_inextensible(capsule.law)
          ? std::pair{capsule.bending_modulus / (radius * radius), "(bending_modulus / a^2)"}
          : std::pair{capsule.surface_tension, "surface_tension"};
  if (notes.shear_rate && modulus > 0) {
    lines += text("#   Ca = ", viscosity * notes.shear_rate(radius) * radius / modulus,
                  ", as viscosity * rate * a / ", name, '\n');
  }
  if (notes.mean_speed > 0 && modulus > 0) {
    lines += text("#   Ca = ", viscosity * notes.mean_speed / modulus,
                  ", as viscosity * mean_speed / ", name, '\n');
  }
  return lines;
}

/// The settings with the defaults that the run has taken, so that they give the same run again.
inline std::string with_numerics(std::string settings, const Setup& setup) {
  constexpr std::string_view title = "\n[numerics]\n";
  const std::size_t place = settings.find(title);
  if (place == std::string::npos || setup.given.accuracy > 0) return settings;
  std::string keys;
  if (setup.promised_accuracy > 0) {
    keys = text("accuracy = ", setup.promised_accuracy, '\n');
  } else {
    if (setup.given.resolution == 0) keys += text("resolution = ", usual_resolution, '\n');
    if (setup.given.tolerance == 0) keys += text("tolerance = ", usual_tolerance, '\n');
  }
  return settings.insert(place + title.size(), keys);
}

/// What a run really uses, as a case file with the derived facts in its comments.
inline std::string describe(const Model& model, const CaseNotes& notes) {
  constexpr Index listed = 4;
  const Setup& setup = model.setup();
  double own_nodes = 0;
  for (const Index i : model.own_capsules())
    own_nodes += static_cast<double>(model.parameters().node_count(model.resolution(i)));
  const auto nodes = static_cast<Index>(model.communicator().sum(own_nodes));
  std::string facts;
  for (Index i = 0; i < std::min(listed, setup.size()); ++i) {
    facts += model.communicator().first_message(
        contains(model.own_capsules(), i) ? describe_capsule(model, i, notes) : "");
  }
  return text(with_numerics(notes.settings, setup), notes.settings.empty() ? "" : "\n",
              "# pouflow ", version, ", instruction set ", instruction_set(), ", threads ",
              thread_count(), ", ranks ", model.communicator().size(), "\n# capsules ",
              setup.size(), ", nodes ", nodes, ", ", model.method_name(), " scheme, tolerance ",
              setup.numerics.tolerance, ", at time ", model.time(), '\n',
              model.scheme_description(), facts);
}

}  // namespace pouflow::detail
