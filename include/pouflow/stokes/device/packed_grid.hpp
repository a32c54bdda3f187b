#pragma once

#include <map>
#include <vector>

#include "pouflow/stokes/device/source_work.hpp"
#include "pouflow/surface/harmonics/gauss_grid.hpp"

namespace pouflow::detail {

/// The arrays of a `SourceGrid` in one piece, for one copy to a device.
class PackedGrid {
 public:
  PackedGrid(const GaussGrid& grid, const Harmonics& harmonics)
      : degree_(harmonics.degree()),
        entries_(Index{degree_ + 2} * (degree_ + 1)),
        size_(grid.points().rows()) {
    const Recurrence tables = harmonics.tables();
    values_.assign(tables.rise, tables.rise + entries_);
    values_.insert(values_.end(), tables.fall, tables.fall + entries_);
    values_.insert(values_.end(), tables.diagonal, tables.diagonal + degree_ + 1);
    const Vectors& points = grid.points();
    std::map<double, std::vector<Index>> rows_by_height;
    for (Index i = 0; i < size_; ++i) rows_by_height[points(i, 2)].push_back(i);
    for (const auto& [z, rows] : rows_by_height) values_.push_back(z);
    for (const auto& [z, rows] : rows_by_height) {
      for (const Index i : rows) {
        values_.insert(values_.end(), {points(i, 0), points(i, 1), grid.weights()[i],
                                       static_cast<double>(latitudes_)});
      }
      ++latitudes_;
    }
  }

  const std::vector<double>& values() const { return values_; }

  /// The grid whose values were copied to `there`.
  SourceGrid at(const double* there) const {
    const double* heights = there + 2 * entries_ + degree_ + 1;
    return {{degree_, there, there + entries_, there + 2 * entries_},
            latitudes_,
            size_,
            heights,
            heights + latitudes_};
  }

 private:
  int degree_;
  Index entries_, size_, latitudes_ = 0;
  std::vector<double> values_;
};

}  // namespace pouflow::detail
