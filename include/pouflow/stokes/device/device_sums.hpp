#pragma once

#include <algorithm>
#include <map>
#include <mutex>
#include <span>
#include <utility>
#include <vector>

#include "pouflow/stokes/device/batch_layout.hpp"
#include "pouflow/stokes/device/buffer.hpp"
#include "pouflow/stokes/device/packed_grid.hpp"
#include "pouflow/stokes/device/traffic.hpp"

namespace pouflow::detail {

/// The seam for devices. `busy_threads` fill one, and its launches run in order. Copies go between
/// its `Memory` and its `HostMemory`. It is the calling thread's device for as long as the result
/// of `select` lives.
template <class D>
concept Device = MemorySpace<typename D::Memory> && MemorySpace<typename D::HostMemory> &&
    requires(const D& device, void* memory, const MakeSources& work) {
  { D::busy_threads } -> std::convertible_to<Index>;
  device.select();
  device.to_device(memory, memory, std::size_t{});
  device.to_host(memory, memory, std::size_t{});
  device.launch(1L, work);
};

/// All that the device backends do, on any device. Any thread may call it.
template <Device D>
class DeviceSums {
 public:
  explicit DeviceSums(D device) : device_(device) {}

  const D& device() const { return device_; }

  Traffic traffic() const {
    const std::lock_guard<std::mutex> lock(mutex_);
    return traffic_;
  }

  Vectors pairs(const PairSum& sum) {
    if (sum.pairs() == 0) return zeros(sum.targets.rows());
    return std::move(run(Batch(sum)).front());
  }

  std::vector<Vectors> layers(std::span<const LayerSum> sums) {
    return sums.empty() ? std::vector<Vectors>() : run(Batch(sums));
  }

 private:
  using OnDevice = Buffer<typename D::Memory>;

  /// Two copies, two launches for the sources, one for each kernel and one to add up. The grids
  /// stay on the device, and the upsampled sources never leave it.
  std::vector<Vectors> run(const Batch& batch) {
    const std::lock_guard<std::mutex> lock(mutex_);
    [[maybe_unused]] const auto selected = device_.select();
    const BatchLayout layout(
        batch,
        [&](const GaussGrid& grid, const Harmonics& series) { return resident(grid, series); },
        D::busy_threads);
    auto* here = on_host_.template reserve<double>(std::max(layout.block_size, layout.results));
    layout.fill(here);
    const double* block = upload(block_, here, layout.block_size);
    const SourceRows rows = make_sources(layout, block);

    const auto* jobs = reinterpret_cast<const PairJob*>(block + layout.pair_jobs_place);
    auto* partial_sums = partial_sums_.template reserve<double>(layout.partial_sums);
    for (const BatchLayout::Group& group : layout.groups) {
      with_device_kernel(group.choice, [&]<PairKernel K>(const K& kernel) {
        this->launch(group.tiles, SumTiles<K>{kernel,
                                              {jobs + group.first_job, group.job_count},
                                              block,
                                              rows.of<typename K::Math::Real>(),
                                              partial_sums});
      });
    }
    auto* results = results_.template reserve<double>(layout.results);
    launch(layout.results, AddSlices{{jobs, std::ssize(layout.pair_jobs)}, partial_sums, results});
    device_.to_host(here, results, counted_bytes(layout.results));
    return layout.unpacked(here);
  }

  SourceRows make_sources(const BatchLayout& layout, const double* block) {
    const Jobs<SourceJob> jobs{reinterpret_cast<const SourceJob*>(block + layout.source_jobs_place),
                               std::ssize(layout.source_jobs)};
    auto* terms = terms_.template reserve<LayerTerms>(layout.orders);
    SourceRows rows;
    if (layout.uses(Precision::single))
      rows.in_single = single_rows_.template reserve<SourceRow<float>>(layout.sources);
    if (layout.uses(Precision::full))
      rows.in_full = full_rows_.template reserve<SourceRow<double>>(layout.sources);
    launch(layout.orders, SumDegrees{jobs, block, terms});
    launch(layout.sources, MakeSources{jobs, block, terms, rows});
    return rows;
  }

  const double* upload(OnDevice& buffer, const double* values, Index count) {
    auto* there = buffer.template reserve<double>(count);
    device_.to_device(there, values, counted_bytes(count));
    return there;
  }

  /// Of one copy of so many doubles.
  std::size_t counted_bytes(Index count) {
    ++traffic_.copies;
    traffic_.bytes += count * Index{sizeof(double)};
    return count * sizeof(double);
  }

  template <std::invocable<long> Work>
  void launch(long count, const Work& work) {
    if (count == 0) return;  // CUDA refuses an empty grid
    device_.launch(count, work);
    ++traffic_.launches;
  }

  /// A rule's grid and tables are copied when they are first needed.
  SourceGrid resident(const GaussGrid& grid, const Harmonics& harmonics) {
    auto& [buffer, placed] = grids_[{harmonics.degree(), grid.latitudes()}];
    if (placed.points == nullptr) {
      const PackedGrid packed(grid, harmonics);
      placed = packed.at(upload(buffer, packed.values().data(), std::ssize(packed.values())));
    }
    return placed;
  }

  D device_;
  mutable std::mutex mutex_;
  Traffic traffic_;
  Buffer<typename D::HostMemory> on_host_;
  OnDevice block_, terms_, single_rows_, full_rows_, partial_sums_, results_;
  std::map<std::pair<int, int>, std::pair<OnDevice, SourceGrid>> grids_;  // by degree and latitudes
};

}  // namespace pouflow::detail
