#pragma once

#include "pouflow/atlas/transfer_tables.hpp"

namespace pouflow::detail {

/// The overset differences, for a team on any executor.
struct DifferenceTables {
  /// One line of a chart's nodes, and where it starts among the padded values.
  struct Line {
    Index first_node, first_padded;
    int nodes;
    double inverse_spacing;
  };

  Index size = 0, line_count = 0, longest_line = 0;
  int half_width = 0;
  double stencil[12] = {};
  const Line* lines = nullptr;
  /// The arrays of `ChartGrids`.
  const double *nodes = nullptr, *weights = nullptr, *coordinate_gradients = nullptr;
  /// The second is empty if the coupling is direct.
  TransferTables padding = {}, blending = {};

  POUFLOW_INLINE bool is_large() const { return size >= 1000; }

  /// For the gradient or the divergence of a field.
  POUFLOW_INLINE Index scratch_bytes(Index components) const {
    const Index blended = blending.size > 0 ? 3 * components : 0;
    return 8 * (components * (padding.size + 2 * line_count * longest_line) + blended * size) +
           padding.scratch_bytes(std::max(components, blended)) + 3 * Scratch::alignment;
  }

  template <int Components, Team T>
  [[gnu::noinline]] POUFLOW_SHARED void gradient(const T& team, const double* field,
                                                 double* result) const {
    const auto use = [](const double* du, const double* dv, const double* axes, double* to) {
      for (int c = 0; c < Components; ++c) {
        for (int k = 0; k < 3; ++k) to[3 * c + k] = du[c] * axes[k] + dv[c] * axes[3 + k];
      }
    };
    differentiate<Components, 3 * Components>(team, field, use, result);
  }

  template <int Components, Team T>
  [[gnu::noinline]] POUFLOW_SHARED void divergence(const T& team, const double* field,
                                                   double* result) const {
    const auto use = [](const double* du, const double* dv, const double* axes, double* to) {
      for (int c = 0; c < Components / 3; ++c) {
        double sum = 0;
        for (int k = 0; k < 3; ++k) sum += du[3 * c + k] * axes[k] + dv[3 * c + k] * axes[3 + k];
        to[c] = sum;
      }
    };
    differentiate<Components, Components / 3>(team, field, use, result);
  }

 private:
  template <int Components, int Results, Team T, std::copy_constructible Use>
  POUFLOW_INLINE void differentiate(T team, const double* field, const Use& use,
                                    double* result) const {
    // A line has at least five nodes. Its last block overlaps the one before.
    constexpr Index width = Components >= 4 ? 16 : Components >= 2 ? 8 : 4;
    double* const unblended = blending.size > 0 ? team.scratch(Results * size) : result;
    double* const padded = team.scratch(Components * padding.size);
    padding.apply<Components>(team, field, padded);
    const Index longest = longest_line * Components;
    const auto along_both = [=, this](Index l, Index block, double* du) {
      const Line& line = lines[l];
      const Index count = Index{line.nodes} * Components;
      if (block * width >= count) return;
      const Index first = std::min(block * width, count - width);
      const double* const values = padded + line.first_padded * Components + first;
      central_differences<width>(values, Index{line.nodes + 2 * half_width} * Components,
                                 line.inverse_spacing, du + first);
      central_differences<width>(values, Components, line.inverse_spacing, du + longest + first);
    };
    const auto to_axes = [=, this](Index l, Index j, const double* du) {
      const Index node = lines[l].first_node + j;
      if (j >= lines[l].nodes) return;
      use(du + j * Components, du + longest + j * Components, coordinate_gradients + 6 * node,
          unblended + node * Results);
    };
    team.template pipeline<double>(line_count, 2 * longest, is_large(),
                                   (longest + width - 1) / width, along_both, longest_line,
                                   to_axes);
    if (blending.size > 0) blending.apply<Results>(team, unblended, result);
  }

  /// Differentiates `Width` consecutive values, whose stencil neighbours lie `stride` apart.
  template <int Width>
  POUFLOW_INLINE void central_differences(const double* values, Index stride, double scale,
                                          double* result) const {
    using Block = Eigen::Array<double, Width, 1>;
    Block sums = Block::Zero();
    for (int k = 0; k < half_width; ++k) {
      sums += (scale * stencil[k]) * (Eigen::Map<const Block>(values + (k + 1) * stride) -
                                      Eigen::Map<const Block>(values - (k + 1) * stride));
    }
    Eigen::Map<Block>{result} = sums;
  }
};

}  // namespace pouflow::detail
