#pragma once

#include <array>
#include <cmath>
#include <map>
#include <vector>

#include "pouflow/support/rows.hpp"

namespace pouflow::detail {

/// The unit sphere as one closed mesh of outward triangles, from a cube with n by n cells a face.
struct CubeMesh {
  Vectors directions;
  std::vector<std::array<Index, 3>> triangles;

  explicit CubeMesh(int n) : directions(6 * n * n + 2, 3) {
    std::map<std::array<int, 3>, Index> numbers;
    for (int face = 0; face < 6; ++face) {
      const int axis = face / 2;
      const bool high = face % 2 == 1;
      const auto corner = [&](int i, int j) {
        std::array<int, 3> cell{};
        cell[axis] = high ? n : 0;
        cell[(axis + 1) % 3] = high ? i : j;
        cell[(axis + 2) % 3] = high ? j : i;
        const Index number = numbers.try_emplace(cell, std::ssize(numbers)).first->second;
        for (int k = 0; k < 3; ++k) directions(number, k) = std::tan(pi / 2 * cell[k] / n - pi / 4);
        return number;
      };
      for (int i = 0; i < n; ++i) {
        for (int j = 0; j < n; ++j) {
          triangles.push_back({corner(i, j), corner(i + 1, j), corner(i + 1, j + 1)});
          triangles.push_back({corner(i, j), corner(i + 1, j + 1), corner(i, j + 1)});
        }
      }
    }
    directions = unit_rows(directions);
  }
};

}  // namespace pouflow::detail
