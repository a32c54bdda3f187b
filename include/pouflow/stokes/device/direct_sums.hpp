#pragma once

#include <map>
#include <utility>
#include <vector>

#include "pouflow/stokes/device/batch_layout.hpp"
#include "pouflow/stokes/device/link.hpp"
#include "pouflow/stokes/device/packed_grid.hpp"

namespace pouflow::detail {

/// Batches of direct sums on a device.
template <Device D>
class DirectSums {
 public:
  explicit DirectSums(DeviceLink<D>& link) : link_(&link) {}

  /// Two copies, two launches for the sources, one for each kernel and one to add up. The grids
  /// stay on the device, and the upsampled sources never leave it.
  std::vector<Vectors> operator()(const Batch& batch) {
    const BatchLayout layout(
        batch,
        [&](const GaussGrid& grid, const Harmonics& series) { return resident(grid, series); },
        D::busy_threads);
    layout.fill(link_->template staging<double>(layout.block_size));
    const auto* block = link_->template send<double>(block_, layout.block_size);
    const SourceRows rows = make_sources(layout, block);

    const auto* jobs = reinterpret_cast<const PairJob*>(block + layout.pair_jobs_place);
    auto* partial_sums = partial_sums_.template reserve<double>(layout.partial_sums);
    for (const BatchLayout::Group& group : layout.groups) {
      with_device_kernel(group.choice, [&]<PairKernel K>(const K& kernel) {
        link_->launch(group.tiles, SumTiles<K>{kernel,
                                               {jobs + group.first_job, group.job_count},
                                               block,
                                               rows.of<typename K::Math::Real>(),
                                               partial_sums});
      });
    }
    auto* results = results_.template reserve<double>(layout.results);
    link_->launch(layout.results,
                  AddSlices{{jobs, std::ssize(layout.pair_jobs)}, partial_sums, results});
    return layout.unpacked(link_->download(results, layout.results));
  }

 private:
  SourceRows make_sources(const BatchLayout& layout, const double* block) {
    const Jobs<SourceJob> jobs{reinterpret_cast<const SourceJob*>(block + layout.source_jobs_place),
                               std::ssize(layout.source_jobs)};
    auto* terms = terms_.template reserve<LayerTerms>(layout.orders);
    SourceRows rows;
    if (layout.uses(Precision::single))
      rows.in_single = single_rows_.template reserve<SourceRow<float>>(layout.sources);
    if (layout.uses(Precision::full))
      rows.in_full = full_rows_.template reserve<SourceRow<double>>(layout.sources);
    link_->launch(layout.orders, SumDegrees{jobs, block, terms});
    link_->launch(layout.sources, MakeSources{jobs, block, terms, rows});
    return rows;
  }

  /// A rule's grid and tables are copied when they are first needed.
  SourceGrid resident(const GaussGrid& grid, const Harmonics& harmonics) {
    auto& [buffer, placed] = grids_[{harmonics.degree(), grid.latitudes()}];
    if (placed.points == nullptr) {
      const PackedGrid packed(grid, harmonics);
      placed = packed.at(link_->upload(buffer, packed.values()));
    }
    return placed;
  }

  using Memory = typename DeviceLink<D>::Memory;

  DeviceLink<D>* link_;
  Memory block_, terms_, single_rows_, full_rows_, partial_sums_, results_;
  std::map<std::pair<int, int>, std::pair<Memory, SourceGrid>> grids_;  // by degree and latitudes
};

}  // namespace pouflow::detail
