#pragma once

#include <optional>
#include <utility>

#include "pouflow/io/case/table.hpp"
#include "pouflow/setup/cells.hpp"

namespace pouflow::detail {

/// A capsule's `preset` gives the values of the keys that its table leaves out. `viscosity` is the
/// fluid's, if the case gives it.
inline void read_preset(CaseTable& table, std::optional<double> viscosity) {
  if (!table.has("preset")) return;
  table.choice("preset", {"healthy_red_cell"});
  require(viscosity.has_value(),
          "a preset is in SI units, so give the fluid's viscosity in Pa s at the top level "
          "(plasma has 1.2e-3)");
  using Cell = HealthyRedCell;
  CaseValue values{
      .items = {{.kind = CaseValue::Kind::string, .key = "shape", .words = "red_cell"}}};
  for (const auto& [key, value] :
       {std::pair{"radius", Cell::radius},
        {"shear_modulus", Cell::shear_modulus},
        {"skalak_c", Cell::skalak_c},
        {"bending_modulus", Cell::bending_modulus},
        {"viscosity_ratio", healthy_red_cell(*viscosity).viscosity_ratio},
        {"membrane_shear_viscosity", Cell::membrane_shear_viscosity}})
    values.items.push_back({.kind = CaseValue::Kind::floating_point, .key = key, .real = value});
  table.set_defaults(std::move(values));
}

}  // namespace pouflow::detail
