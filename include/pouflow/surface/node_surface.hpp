#pragma once

#include "pouflow/surface/difference_tables.hpp"
#include "pouflow/surface/wide_frame.hpp"

namespace pouflow::detail {

/// A surface at the nodes of an atlas, for a team on any executor.
struct NodeSurface {
  const DifferenceTables* differences;
  const double *positions, *gradient;

  POUFLOW_INLINE Index size() const { return differences->size; }

  /// Visits the first of each `Wide::size` nodes, with their frames.
  template <Team T, std::invocable<Index, const WideFrame&> Visit>
  POUFLOW_INLINE void for_each_frame(const T& team, const Visit& visit) const {
    team.for_each((size() + Wide::size - 1) / Wide::size, differences->is_large(), [&](Index i) {
      visit(i * Wide::size, WideFrame(gradient, differences->nodes, size(), i * Wide::size));
    });
  }

  template <Team T>
  [[gnu::noinline]] POUFLOW_SHARED void normals(const T& team, double* to) const {
    for_each_frame(team, [&](Index node, const WideFrame& f) {
      set_rows(to, size(), node, std::array{f.normal.x, f.normal.y, f.normal.z});
    });
  }

  /// The normals times the area per solid angle.
  template <Team T>
  [[gnu::noinline]] POUFLOW_SHARED void area_normals(const T& team, double* to) const {
    team.for_each(size(), differences->is_large(), [=, *this](Index i) {
      // The gradient's cofactor matrix maps the sphere's normal to this, with no basis or root.
      const Vector3 p = at(differences->nodes, i);
      const Vector3 x = at(gradient, 3 * i), y = at(gradient, 3 * i + 1),
                    z = at(gradient, 3 * i + 2);
      set_row(to, i, {dot(cross(y, z), p), dot(cross(z, x), p), dot(cross(x, y), p)});
    });
  }

  /// The curvature as a `WideForm` for each node, and its trace less `offset`. They come from
  /// differences of the normals, at a third of the cost of the positions' second derivatives.
  template <Team T>
  [[gnu::noinline]] POUFLOW_SHARED void second_fundamental_form(T team, double offset,
                                                                double* forms,
                                                                double* traces) const {
    double* const on_sphere = team.scratch(9 * size());
    normals(team, forms);
    differences->gradient<3>(team, forms, on_sphere);
    for_each_frame(team, [&](Index node, const WideFrame& f) {
      const std::array<Wide, 9> raw = wide_rows<9>(on_sphere, size(), node);
      const WideVector first = times(raw, f.sphere_first), second = times(raw, f.sphere_second);
      const std::array form{dot(first, f.first),
                            0.5 * (dot(first, f.second) + dot(second, f.first)),
                            dot(second, f.second)};
      set_rows(forms, size(), node, form);
      set_rows(traces, size(), node,
               std::array{WideForm::at(form.data()).contracted(f.inverse_metric()) - offset});
    });
  }

  /// The share of neighbouring nodes whose `area_normals` oppose each other, as they do across a
  /// fold. One if the map has collapsed or is not finite.
  template <Team T>
  POUFLOW_SHARED double folded_share(T team, const double* area_normals) const {
    double* const squares = team.scratch(size());
    team.for_each(size(),
                  [=](Index i) { squares[i] = dot(at(area_normals, i), at(area_normals, i)); });
    const double least = 1e-18 * team.largest(size(), [=](Index i) { return squares[i]; });
    if (team.sum(size(), [=](Index i) { return squares[i] > least ? 0.0 : 1.0; }) > 0) return 1;
    const auto opposes = [=](Index a, Index b) {
      const double product = dot(at(area_normals, a), at(area_normals, b));
      return product < 0 && product / squares[a] * product > 0.81 * squares[b] ? 1 : 0;
    };
    const DifferenceTables::Line* const lines = differences->lines;
    const double folds = team.sum(differences->line_count - 1, [&](Index l) {
      const Index side = lines[l].nodes;
      // The last line of a chart is followed by the padding.
      if (lines[l + 1].first_padded != lines[l].first_padded + side + 2 * differences->half_width)
        return 0.0;
      double count = 0;
      for (Index node = lines[l].first_node; node + 1 < lines[l].first_node + side; ++node)
        count += opposes(node, node + 1) + opposes(node, node + side);
      return count;
    });
    return folds / static_cast<double>(2 * size());
  }
};

}  // namespace pouflow::detail
