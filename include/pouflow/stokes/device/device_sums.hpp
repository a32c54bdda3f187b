#pragma once

#include <algorithm>
#include <map>
#include <mutex>
#include <span>
#include <utility>
#include <vector>

#include "pouflow/stokes/device/batch_layout.hpp"
#include "pouflow/stokes/device/traffic.hpp"

namespace pouflow::detail {

/// The seam for devices. `busy_threads` fill one, and its launches run in order. It is the calling
/// thread's device for as long as the result of `select` lives.
template <class D>
concept Device = requires(const D& device, typename D::Buffer& buffer, void* memory,
                          const MakeSources& work) {
  { buffer.reserve(std::size_t{}) } -> std::same_as<void*>;
  { D::busy_threads } -> std::convertible_to<Index>;
  device.select();
  device.to_device(memory, memory, std::size_t{});
  device.to_host(memory, memory, std::size_t{});
  device.launch(1L, work);
  device.launch_tiles(TiledSum<Stokeslet<OneLane<float>>>{});
};

/// Into how many slices the source tiles are cut, so that even one capsule fills the device. A
/// slice takes a whole block of threads, however few the targets are.
inline long slices_for(long busy_threads, long targets, long sources) {
  const long tiles = (sources + tile_size - 1) / tile_size;
  return std::max(1L, std::min(busy_threads / std::max<long>(targets, tile_size), tiles));
}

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

  /// One launch and three copies.
  Vectors pairs(const PairSum& sum) {
    return with_kernel<OneLane<double>, OneLane<float>>(
        sum, [&]<PairKernel K>(const K& kernel) { return this->tiled(kernel, sum); });
  }

  /// Two copies, one launch for the upsampling, and two for each kernel. The grids stay on the
  /// device, and the upsampled sources never leave it.
  std::vector<Vectors> layers(std::span<const LayerSum> sums) {
    if (sums.empty()) return {};
    const std::lock_guard<std::mutex> lock(mutex_);
    [[maybe_unused]] const auto selected = device_.select();
    const BatchLayout layout(sums, [&](const GaussGrid& grid, const Harmonics& harmonics) {
      return resident(grid, harmonics);
    });
    long targets = 0;
    long staged = 0;
    for (const BatchLayout::Group& group : layout.groups) {
      targets += group.targets;
      staged = std::max(staged, group.sources);
    }
    const long slices =
        slices_for(D::busy_threads, targets, layout.sources / std::ssize(layout.source_jobs));
    const double* block = upload(inputs_, layout.block.data(), std::ssize(layout.block));
    auto* made = reserve<double>(made_, layout.sources * plain_source_width);
    auto* rows = reserve<double>(staged_, staged * plain_source_width);
    auto* const results = reserve<double>(results_, 3 * slices * targets);
    launch(layout.sources, MakeSources{as<SourceJob>(block + layout.source_jobs_place),
                                       std::ssize(layout.source_jobs), block, made});
    double* next = results;
    for (const BatchLayout::Group& group : layout.groups) {
      with_device_kernel(group.choice, [&]<PairKernel K>(const K& kernel) {
        this->sum_group(kernel, group, block, made, rows, slices, next);
      });
      next += 3 * slices * group.targets;
    }
    return unpacked(layout, sums, download(results, 3 * slices * targets), slices);
  }

 private:
  using Buffer = typename D::Buffer;

  template <std::copyable T>
  static const T* as(const void* memory) {
    return static_cast<const T*>(memory);
  }

  template <std::floating_point Real>
  static Real* reserve(Buffer& buffer, Index count) {
    return static_cast<Real*>(buffer.reserve(count * sizeof(Real)));
  }

  template <std::floating_point Real>
  const Real* upload(Buffer& buffer, const Real* values, Index count) {
    Real* there = reserve<Real>(buffer, count);
    device_.to_device(there, values, count * sizeof(Real));
    count_copy(count * sizeof(Real));
    return there;
  }

  std::vector<double> download(const double* there, Index count) {
    std::vector<double> values(count);
    device_.to_host(values.data(), there, count * sizeof(double));
    count_copy(count * sizeof(double));
    return values;
  }

  void count_copy(std::size_t bytes) {
    ++traffic_.copies;
    traffic_.bytes += static_cast<std::int64_t>(bytes);
  }

  template <std::invocable<long> Work>
  void launch(long count, const Work& work) {
    if (count == 0) return;  // CUDA refuses an empty grid
    device_.launch(count, work);
    ++traffic_.launches;
  }

  /// Adds up the slices of `count` targets, which lie `stride` targets apart.
  static Vectors sum_of_slices(const double* parts, Index count, Index stride, long slices,
                               double scale) {
    Vectors result = zeros(count);
    for (long slice = 0; slice < slices; ++slice) {
      for (Index k = 0; k < 3 * count; ++k)
        result.data()[k] += scale * parts[3 * slice * stride + k];
    }
    return result;
  }

  template <PairKernel Kernel>
  Vectors tiled(const Kernel& kernel, const PairSum& sum) {
    const Staged<Kernel> in(sum);
    const Index rows = in.targets.rows();
    const long slices = slices_for(D::busy_threads, rows, in.sources.rows());
    const std::lock_guard<std::mutex> lock(mutex_);
    [[maybe_unused]] const auto selected = device_.select();
    const TiledSum<Kernel> work{kernel,
                                upload(staged_, in.sources.data(), in.sources.size()),
                                upload(inputs_, in.targets.data(), in.targets.size()),
                                in.sources.rows(),
                                rows,
                                static_cast<int>(slices),
                                reserve<double>(results_, 3 * slices * rows)};
    device_.launch_tiles(work);
    ++traffic_.launches;
    return sum_of_slices(download(work.partial_sums, 3 * slices * rows).data(), rows, rows, slices,
                         in.scale);
  }

  template <PairKernel Kernel>
  void sum_group(const Kernel& kernel, const BatchLayout::Group& group, const double* block,
                 const double* made, void* staged, long slices, double* results) {
    using Real = typename Kernel::Math::Real;
    const auto* jobs = as<PairJob>(block + group.jobs_place);
    const long count = std::ssize(group.jobs);
    launch(group.sources, StageSources<Kernel>{jobs, count, made, static_cast<Real*>(staged)});
    launch(slices * group.targets,
           SumJobs<Kernel>{kernel, jobs, count, as<Real>(staged),
                           as<Real>(block + group.targets_place), group.targets, slices, results});
  }

  static std::vector<Vectors> unpacked(const BatchLayout& layout, std::span<const LayerSum> sums,
                                       const std::vector<double>& parts, long slices) {
    std::vector<Vectors> values(sums.size());
    const double* next = parts.data();
    for (const BatchLayout::Group& group : layout.groups) {
      for (std::size_t j = 0; j < group.jobs.size(); ++j) {
        const PairJob& job = group.jobs[j];
        const Index i = group.members[j];
        values[i] = sum_of_slices(next + 3 * job.first_target, sums[i].targets.rows(),
                                  group.targets, slices, job.staging.scale());
      }
      next += 3 * slices * group.targets;
    }
    return values;
  }

  /// A rule's grid and tables are copied when they are first needed.
  SourceJob resident(const GaussGrid& grid, const Harmonics& harmonics) {
    const int degree = harmonics.degree();
    auto& [buffer, job] = grids_[{degree, grid.latitudes()}];
    if (job.grid != nullptr) return job;
    const Recurrence tables = harmonics.tables();
    const Index entries = Index{degree + 2} * (degree + 1);
    std::vector<double> values(tables.rise, tables.rise + entries);
    values.insert(values.end(), tables.fall, tables.fall + entries);
    values.insert(values.end(), tables.diagonal, tables.diagonal + degree + 1);
    for (Index i = 0; i < grid.points().rows(); ++i) {
      const Vector3 p = at(grid.points(), i);
      values.insert(values.end(), {p.x(), p.y(), p.z(), grid.weights()[i]});
    }
    const double* there = upload(buffer, values.data(), std::ssize(values));
    job.tables = {degree, there, there + entries, there + 2 * entries};
    job.grid = job.tables.diagonal + degree + 1;
    return job;
  }

  D device_;
  mutable std::mutex mutex_;
  Traffic traffic_;
  Buffer inputs_, made_, staged_, results_;
  std::map<std::pair<int, int>, std::pair<Buffer, SourceJob>> grids_;  // by degree and latitudes
};

}  // namespace pouflow::detail
