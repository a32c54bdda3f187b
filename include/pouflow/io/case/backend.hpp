#pragma once

#include <concepts>
#include <memory>
#include <utility>

#include "pouflow/io/case/reader.hpp"
#include "pouflow/simulation/simulation.hpp"
#include "pouflow/stokes/backends/scalar.hpp"

namespace pouflow::detail {

/// Calls `build` with the backend that a case names. The result is null if that is a device's.
template <std::invocable<Automatic> Build>
std::unique_ptr<Model> with_host_backend(const Case& c, const Build& build) {
  if (c.backend == "automatic") return build(Automatic{c.fmm_tolerance});
  if (c.backend == "fmm") return build(Fmm{c.fmm_tolerance});
  if (c.backend == "single_level") return build(SingleLevel{c.fmm_tolerance, c.clusters});
  if (c.backend == "cpu") return build(Cpu{});
  return c.backend == "scalar" ? build(Scalar{}) : nullptr;
}

}  // namespace pouflow::detail
