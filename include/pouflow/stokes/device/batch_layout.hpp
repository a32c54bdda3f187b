#pragma once

#include <algorithm>
#include <cstring>
#include <functional>
#include <vector>

#include "pouflow/stokes/device/batch.hpp"
#include "pouflow/stokes/device/pair_work.hpp"
#include "pouflow/stokes/device/source_work.hpp"

namespace pouflow::detail {

template <std::invocable<Stokeslet<OneLane<double>>> Run>
void with_device_kernel(const KernelChoice& choice, const Run& run) {
  with_kernel<OneLane<double>, OneLane<float>>(choice, run);
}

/// Where each part of a batch lies: in one block of memory for one copy to a device, and in the
/// arrays that the device fills. Places in the block are counted in doubles, which aligns every
/// part.
class BatchLayout {
 public:
  /// The pair jobs that share a kernel, and so a launch.
  struct Group {
    KernelChoice choice;
    long first_job = 0, job_count = 0, tiles = 0;
  };

  /// Gives an input's grid as it lies on the device.
  using GridLookup = std::function<SourceGrid(const GaussGrid&, const Harmonics&)>;

  std::vector<SourceJob> source_jobs;
  std::vector<PairJob> pair_jobs;
  std::vector<Group> groups;
  long source_jobs_place = 0, pair_jobs_place = 0;
  /// The sizes of the block and of the device's arrays.
  long block_size = 0, orders = 0, sources = 0, partial_sums = 0, results = 0;

  /// Each group is cut into about `busy_threads` tiles of equal work, or more if its targets are
  /// many.
  BatchLayout(const Batch& batch, const GridLookup& on_device, long busy_threads) : batch_(&batch) {
    for (const Batch::Input& input : batch.inputs) add_input(input, on_device);
    std::vector<std::vector<Index>> members;
    for (Index i = 0; i < std::ssize(batch.sums); ++i) {
      const KernelChoice choice = batch.kernel_of(batch.sums[i]);
      std::size_t g = 0;
      while (g < groups.size() && groups[g].choice != choice) ++g;
      if (g == groups.size()) groups.push_back({choice});
      members.resize(groups.size());
      members[g].push_back(i);
    }
    for (std::size_t g = 0; g < groups.size(); ++g) {
      with_device_kernel(groups[g].choice, [&]<PairKernel K>(const K&) {
        add_group(groups[g], members[g], busy_threads, tile_width<K>,
                  K::target_width * sizeof(typename K::Math::Real));
      });
    }
    source_jobs_place = claim(source_jobs.size() * sizeof(SourceJob));
    pair_jobs_place = claim(pair_jobs.size() * sizeof(PairJob));
  }

  bool uses(Precision precision) const {
    return std::any_of(groups.begin(), groups.end(),
                       [&](const Group& group) { return group.choice.precision == precision; });
  }

  void fill(double* block) const {
    std::memcpy(block + source_jobs_place, source_jobs.data(),
                source_jobs.size() * sizeof(SourceJob));
    std::memcpy(block + pair_jobs_place, pair_jobs.data(), pair_jobs.size() * sizeof(PairJob));
    for_each_capsule(std::ssize(source_jobs), [&](Index i) {
      double* next = block + source_jobs[i].data;
      for (const Vectors* array : batch_->inputs[i].arrays)
        next = std::copy_n(array->data(), array->size(), next);
    });
    for_each_capsule(std::ssize(pair_jobs), [&](Index j) {
      const Batch::Sum& sum = batch_->sums[sum_of_job_[j]];
      with_device_kernel(batch_->kernel_of(sum),
                         [&]<PairKernel K>(const K&) { put_targets<K>(sum, pair_jobs[j], block); });
    });
  }

  /// The values of the batch's sums, from the device's `results`.
  std::vector<Vectors> unpacked(const double* numbers) const {
    std::vector<Vectors> values(pair_jobs.size());
    for_each_capsule(std::ssize(pair_jobs), [&](Index j) {
      const Index i = sum_of_job_[j];
      values[i] =
          vectors_at(numbers + pair_jobs[j].first_result, batch_->sums[i].pairs.targets.rows());
    });
    return values;
  }

 private:
  static long times_to_cover(long count, long size) { return (count + size - 1) / size; }

  long claim(std::size_t bytes) {
    const long place = block_size;
    block_size += times_to_cover(static_cast<long>(bytes), sizeof(double));
    return place;
  }

  void add_input(const Batch::Input& input, const GridLookup& on_device) {
    const bool has_grid = input.grid != nullptr;
    const SourceGrid grid = has_grid ? on_device(*input.grid, *input.harmonics) : SourceGrid{};
    const long count = has_grid ? grid.size : input.arrays.front()->rows();
    source_jobs.push_back({orders, sources, count, block_size, grid, input.staging});
    for (const Vectors* array : input.arrays) block_size += array->size();
    orders += grid.orders();
    sources += count;
  }

  void add_group(Group& group, const std::vector<Index>& members, long busy_threads, long width,
                 std::size_t target_bytes) {
    const auto tiles_across = [&](Index i) {
      return times_to_cover(batch_->sums[i].pairs.targets.rows(), width);
    };
    long work = 0;
    for (const Index i : members)
      work += tiles_across(i) * source_jobs[batch_->sums[i].input].source_count;
    const long slice_length = run_length * (1 + work / busy_threads / run_length);
    group.first_job = std::ssize(pair_jobs);
    group.job_count = std::ssize(members);
    for (const Index i : members) {
      const SourceJob& from = source_jobs[batch_->sums[i].input];
      const long slices = times_to_cover(from.source_count, slice_length);
      const long padded = width * tiles_across(i);
      pair_jobs.push_back({group.tiles, from.first_source, from.source_count, slice_length, slices,
                           claim(padded * target_bytes), padded, partial_sums, results,
                           from.staging.scale()});
      sum_of_job_.push_back(i);
      group.tiles += slices * tiles_across(i);
      partial_sums += 3 * slices * padded;
      results += batch_->sums[i].pairs.targets.size();
    }
  }

  /// The last target fills up its tile.
  template <PairKernel Kernel>
  void put_targets(const Batch::Sum& sum, const PairJob& job, double* block) const {
    auto* rows = reinterpret_cast<typename Kernel::Math::Real*>(block + job.targets);
    const Staging& staging = batch_->inputs[sum.input].staging;
    parallel_for(job.padded_count, [&](Index i) {
      staging.put_target<Kernel>(sum.pairs, std::min(i, sum.pairs.targets.rows() - 1),
                                 rows + i * Kernel::target_width);
    });
  }

  const Batch* batch_;
  std::vector<Index> sum_of_job_;
};

}  // namespace pouflow::detail
