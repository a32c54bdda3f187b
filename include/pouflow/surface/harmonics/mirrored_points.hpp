#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <vector>

#include "pouflow/surface/harmonics/harmonics.hpp"

namespace pouflow::detail {

/// Fixed unit vectors at which many series are wanted. Each harmonic is even or odd in x, y and z,
/// so up to eight mirror images share one run of the recurrences.
class MirroredPoints {
 public:
  explicit MirroredPoints(const Vectors& points) : size_(points.rows()) {
    std::map<std::array<long long, 3>, Index> orbits;
    std::vector<Vector3> firsts;
    for (Index i = 0; i < size_; ++i) {
      std::array<long long, 3> key{};
      Vector3 folded;
      int octant = 0;
      for (int k = 0; k < 3; ++k) {
        folded[k] = std::abs(points(i, k));
        key[k] = std::llround(std::ldexp(folded[k], 44));
        octant |= points(i, k) < 0 ? 1 << k : 0;
      }
      const auto [entry, is_new] = orbits.try_emplace(key, std::ssize(firsts));
      if (is_new) firsts.push_back(folded);
      const Index orbit = entry->second;
      if (orbit / lanes == std::ssize(groups_)) groups_.emplace_back();
      Group& group = groups_[orbit / lanes];
      for (int k = 0; k < 3; ++k) group.points(orbit % lanes, k) = firsts[orbit][k];
      group.members.push_back({i, static_cast<int>(orbit % lanes), octant});
    }
  }

  Vectors synthesize(const Harmonics& harmonics, const Vectors& series) const {
    Vectors result(size_, 3);
    constexpr Index run = 16;
    parallel_tasks((std::ssize(groups_) + run - 1) / run, [&](Index task) {
      for (Index g = task * run; g < std::min(std::ssize(groups_), (task + 1) * run); ++g) {
        const std::array<Lanes3, 8> values = in_octants(harmonics, series, groups_[g]);
        for (const Member& member : groups_[g].members) {
          for (int c = 0; c < 3; ++c) result(member.row, c) = values[member.octant](member.lane, c);
        }
      }
    });
    return result;
  }

 private:
  static constexpr Index lanes = 8;
  using Lanes = Eigen::Array<double, lanes, 1>;
  using Lanes3 = Eigen::Array<double, lanes, 3>;

  struct Member {
    Index row;
    int lane, octant;  // bit k is set if coordinate k is negative
  };
  struct Group {
    Lanes3 points = Lanes3::Zero();
    std::vector<Member> members;
  };

  [[gnu::flatten]] static std::array<Lanes3, 8> in_octants(const Harmonics& harmonics,
                                                           const Vectors& series,
                                                           const Group& group) {
    // First, `parts[b]` sums the modes that are odd in coordinate k exactly if bit k of b is set.
    std::array<Lanes3, 8> parts;
    parts.fill(Lanes3::Zero());
    std::vector<Lanes> polar(harmonics.degree() + 1);
    const auto add_order = [&](int k, const Lanes& cosine, const Lanes& sine, const auto& degrees) {
      degrees([&](int l, const Lanes& value) { polar[l] = value; });
      for (int odd_in_z = 0; odd_in_z < 2; ++odd_in_z) {
        Lanes3 of_cosine = Lanes3::Zero();
        Lanes3 of_sine = Lanes3::Zero();
        for (int l = k + odd_in_z; l <= harmonics.degree(); l += 2) {
          POUFLOW_UNROLL
          for (int c = 0; c < 3; ++c) {
            of_cosine.col(c) += series(Harmonics::row(l, k), c) * polar[l];
            of_sine.col(c) += series(Harmonics::row(l, -k), c) * polar[l];
          }
        }
        POUFLOW_UNROLL
        for (int c = 0; c < 3; ++c) {
          parts[4 * odd_in_z + k % 2].col(c) += of_cosine.col(c) * cosine;
          parts[4 * odd_in_z + 3 - k % 2].col(c) += of_sine.col(c) * sine;
        }
      }
    };
    harmonics.walk<Lanes>(group.points.col(0), group.points.col(1), group.points.col(2), add_order);
    // A Walsh-Hadamard transform gives each part its sign in each octant.
    for (int bit = 1; bit < 8; bit *= 2) {
      for (int even = 0; even < 8; ++even) {
        if ((even & bit) != 0) continue;
        const Lanes3 odd = parts[even + bit];
        parts[even + bit] = parts[even] - odd;
        parts[even] += odd;
      }
    }
    return parts;
  }

  Index size_;
  std::vector<Group> groups_;
};

}  // namespace pouflow::detail
