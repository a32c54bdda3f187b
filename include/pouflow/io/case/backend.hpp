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
  // These keep their concrete types, so that they can follow an accuracy and share an octree.
  if (c.backend == "automatic") return build(Automatic{c.fmm_tolerance});
  if (c.backend == "fmm") return build(Fmm{c.fmm_tolerance});
  if (c.backend == "single_level") return build(SingleLevel{c.fmm_tolerance, c.clusters});
  Summation on_host;
  if (c.backend == "cpu") on_host = Cpu{};
  if (c.backend == "scalar") on_host = Scalar{};
  return on_host ? build(on_host) : nullptr;
}

}  // namespace pouflow::detail
