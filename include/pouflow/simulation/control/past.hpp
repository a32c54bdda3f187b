#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include "pouflow/simulation/context.hpp"
#include "pouflow/simulation/state/fingerprint.hpp"

namespace pouflow::detail {

/// A checksum of a run's physics up to a time. A run may go back only if its present set-up would
/// repeat its past. That fails if a program has loaded the checkpoint of another set-up, or has
/// changed a variable that its flow or its law reads, and the checksum then differs.
class PastPhysics {
 public:
  /// Every check calls this, so it samples a user's functions only a few times.
  std::int64_t up_to(double time, const Context& context) {
    const Setup& setup = context.setup;
    if (constants_ == 0) constants_ = constants_of(context);
    Bytes samples = pack(constants_) + pack(patch_modulations(setup.capsules, time));
    for (const Capsule* capsule : {&setup.capsules.front(), &setup.capsules.back()})
      samples += pack(energy_of(capsule->law));
    for (int k = 0; k <= 16; ++k) samples += pack(setup.fluid.modulation(time * k / 16));
    if (const auto& driven = pressure_driven(setup.fluid))
      return checksum(samples + pack(driven->mean_speed));
    for (const double share : {0.0, 0.3, 0.7, 1.0})
      samples +=
          pack(setup.fluid.flow(points_, share * std::min(time, setup.fluid.flow_stop_time)));
    return checksum(samples);
  }

 private:
  std::int64_t constants_of(const Context& context) {
    const Capsule& first = context.setup.capsules.front();
    points_ = translated(sample(first.shape, as_rows(sample_directions())), first.center);
    Setup at_rest{{first}, context.setup.fluid, {}};
    at_rest.fluid.flow = Still{};
    std::int64_t result = checksum(pack(fluid_fingerprint(at_rest, *context.problem.domain, 0)));
    for (Capsule capsule : context.setup.capsules) {
      // Call the law directly: `traits_of` would swallow exceptions that must reach the user.
      const double energy = energy_of(std::exchange(capsule.law, Skalak{}));
      result = checksum(pack(result) + pack(energy) + pack(traits_of(capsule, 0)));
    }
    return result;
  }

  /// The energy at a mild strain, which depends on both the shear and the area modulus.
  static double energy_of(const Law& law) { return law(0.1, 0.05).value; }

  std::int64_t constants_ = 0;  // found once, since there may be a million capsules
  Vectors points_;              // at which the flow is sampled
};

}  // namespace pouflow::detail
