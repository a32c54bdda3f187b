#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <span>
#include <utility>
#include <vector>

#include "pouflow/runtime/long_fields.hpp"
#include "pouflow/spatial/bins.hpp"
#include "pouflow/spatial/lattice.hpp"
#include "pouflow/spatial/spatial_order.hpp"
#include "pouflow/support/device_inline.hpp"

namespace pouflow::detail {

/// The cells of a neighbour search, on the host or on a device. Lengths are in cutoffs.
struct CellGrid {
  double corner[3] = {};
  Index cells[3] = {};

  /// The cells of a region about the origin.
  static CellGrid covering(const Bounds& region, double cutoff) {
    CellGrid grid;
    for (int k = 0; k < 3; ++k) {
      grid.corner[k] = (region.low[k] - region.center()[k]) / cutoff;
      grid.cells[k] = static_cast<Index>(-2 * grid.corner[k] * cells_per_cutoff(k)) + 1;
    }
    return grid;
  }

  Index size() const { return cells[0] * cells[1] * cells[2]; }

  /// Cells that follow each other along x hold one run of points, so they may be short.
  POUFLOW_INLINE static double cells_per_cutoff(int k) { return k == 0 ? 4 : 2; }

  POUFLOW_INLINE Index cell_along(int k, double x) const {
    return std::clamp(static_cast<Index>((x - corner[k]) * cells_per_cutoff(k)), Index{0},
                      cells[k] - 1);
  }

  POUFLOW_SHARED Index cell_of(const Vector3& x) const {
    return (cell_along(2, x.z()) * cells[1] + cell_along(1, x.y())) * cells[0] +
           cell_along(0, x.x());
  }

  /// Visits the runs of points that may be within the cutoff of the box from `low` to `high`.
  /// `starts` has each cell's first point, and then the total.
  template <std::invocable<Index, Index> Visit>
  POUFLOW_INLINE void for_each_run(const Index* starts, const double* low, const double* high,
                                   const Visit& visit) const {
    for (Index z = cell_along(2, low[2] - 1); z <= cell_along(2, high[2] + 1); ++z) {
      for (Index y = cell_along(1, low[1] - 1); y <= cell_along(1, high[1] + 1); ++y) {
        const double left = 1 - squared_gap(1, y, low, high) - squared_gap(2, z, low, high);
        if (left <= 0) continue;
        const Index* row = starts + (z * cells[1] + y) * cells[0];
        const double reach = std::sqrt(left);
        visit(row[cell_along(0, low[0] - reach)], row[cell_along(0, high[0] + reach) + 1]);
      }
    }
  }

 private:
  POUFLOW_INLINE double squared_gap(int k, Index cell, const double* low,
                                    const double* high) const {
    const double begin = corner[k] + static_cast<double>(cell) / cells_per_cutoff(k);
    const double gap =
        std::max(0.0, std::max(begin - high[k], low[k] - begin - 1 / cells_per_cutoff(k)));
    return gap * gap;
  }
};

/// Some targets, and the periodic images of sources near them, sorted for a sum with a cutoff. The
/// given points lie in the home cell. The sorted ones are relative to `origin`, in cutoffs.
class CellLists {
 public:
  double cutoff;
  Vector3 origin = uniform_vector(0);
  CellGrid grid;
  /// The targets in compact groups, and the row that each had.
  Vectors targets;
  std::vector<Index> target_rows;
  /// The images cell by cell, and the row of each one's source.
  Vectors images;
  std::vector<Index> source_rows;
  /// Each cell's first image, and then the total.
  std::vector<Index> starts;

  CellLists(const Lattice& lattice, double radius, const Vectors& sources, const Vectors& points)
      : cutoff(radius) {
    if (points.rows() == 0) return;
    Bounds region;
    region.include(points);
    region = region.widened(cutoff);
    origin = region.center();
    grid = CellGrid::covering(region, cutoff);
    sort_targets(points);
    sort_images(lattice, sources, region);
  }

 private:
  // Out of line, so that a source and a target that coincide get the same bits.
  [[gnu::noinline]] Vector3 local(const Vector3& x) const { return (x - origin) / cutoff; }

  /// Sorts the targets into blocks of cells, and then into compact SIMD groups, in linear time.
  void sort_targets(const Vectors& points) {
    constexpr std::array<Index, 3> block{8, 4, 4};
    Vectors places(points.rows(), 3);
    std::vector<Index> blocks(points.rows());
    parallel_for(points.rows(), [&](Index i) {
      set_row(places, i, local(at(points, i)));
      for (int k = 2; k >= 0; --k) {
        blocks[i] = blocks[i] * (grid.cells[k] / block[k] + 1) +
                    grid.cell_along(k, places(i, k)) / block[k];
      }
    });
    target_rows = Bins(blocks, *std::max_element(blocks.begin(), blocks.end()) + 1).order;
    targets.resize(points.rows(), 3);
    constexpr Index run = 1024;
    parallel_tasks((points.rows() + run - 1) / run, [&](Index task) {
      const Index first = task * run;
      const Index end = std::min(points.rows(), first + run);
      sort_spatially(places, std::span(target_rows).subspan(first, end - first));
      for (Index i = first; i < end; ++i) set_row(targets, i, at(places, target_rows[i]));
    });
  }

  void sort_images(const Lattice& lattice, const Vectors& sources, const Bounds& region) {
    struct Image {
      Vector3 position;
      Index source;
    };
    std::vector<std::vector<Image>> runs(thread_count());
    parallel_tasks(std::ssize(runs), [&](Index run) {
      const Index first = sources.rows() * run / std::ssize(runs);
      const Index end = sources.rows() * (run + 1) / std::ssize(runs);
      std::vector<Image> own;
      own.reserve(3 * (end - first) / 2);
      for (Index i = first; i < end; ++i) {
        const Vector3 x = at(sources, i);
        lattice.for_each_shift(x, region, [&](const Vector3& shift) {
          own.push_back({local(x + shift), i});
        });
      }
      runs[run] = std::move(own);
    });
    RowBlocks blocks;
    for (const std::vector<Image>& run : runs) blocks.append(std::ssize(run));
    std::vector<Index> cells(blocks.total_rows());
    blocks.stream([&](Index run) {
      Index next = blocks.first(run);
      for (const Image& image : runs[run]) cells[next++] = grid.cell_of(image.position);
    });
    Bins bins(cells, grid.size());
    starts = std::move(bins.starts);
    source_rows = std::move(bins.order);
    images.resize(blocks.total_rows(), 3);
    parallel_for(images.rows(), [&](Index i) {
      const Index run = blocks.owner_of(source_rows[i]);
      const Image& image = runs[run][source_rows[i] - blocks.first(run)];
      set_row(images, i, image.position);
      source_rows[i] = image.source;
    });
  }
};

}  // namespace pouflow::detail
