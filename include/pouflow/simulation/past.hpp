#pragma once

#include <cstdint>

#include "pouflow/simulation/context.hpp"
#include "pouflow/simulation/fingerprint.hpp"

namespace pouflow::detail {

/// A run may go back only if its set-up would take it the same way again. A program may have loaded
/// the checkpoint of another set-up, or changed a variable that its flow or its law reads. This
/// number tells: it stands for the physics up to a time.
class PastPhysics {
 public:
  std::int64_t up_to(double time, const Context& context) {
    const Setup& setup = context.setup;
    if (capsules_ == 0) capsules_ = checksum(pack(capsule_fingerprint(setup)));
    return checksum(pack(capsules_) + pack(law_samples(setup.capsules.front().law)) +
                    pack(law_samples(setup.capsules.back().law)) +
                    pack(fluid_fingerprint(setup, *context.problem.domain, time)));
  }

 private:
  std::int64_t capsules_ = 0;  // found once, since there may be a million
};

}  // namespace pouflow::detail
