#pragma once

#include <vector>

#include "pouflow/runtime/executor/arena.hpp"
#include "pouflow/stokes/device/pair_work.hpp"

namespace pouflow::detail {

/// The kernel of a sum whose sources may have both a force and a stresslet.
struct DeviceKernel {
  KernelChoice choice;
  bool has_both = false;

  bool operator==(const DeviceKernel&) const = default;

  template <std::invocable<Stokeslet<OneLane<double>>> Run>
  void visit(const Run& run) const {
    using Full = OneLane<double>;
    using Single = OneLane<float>;
    const bool single = choice.precision == Precision::single;
    if (!has_both) return with_kernel<Full, Single>(choice, run);
    if (choice.images) return run(BothImages<Full>{});
    if (!choice.regularized) return single ? run(BothLayers<Single>{}) : run(BothLayers<Full>{});
    single ? run(smooth_kernel<SmoothBothLayers<Single>>(choice.smoothing))
           : run(smooth_kernel<SmoothBothLayers<Full>>(choice.smoothing));
  }
};

/// A batch of direct sums on a device, all of whose arrays lie there. It is laid out once, and run
/// for each new set of strengths: two launches for the sources, one for each kernel, and one to add
/// up.
class DirectSums {
 public:
  explicit DirectSums(const Executor& executor) : arena_(executor) {}

  /// Returns the number of the sources, which lie about `center` within about `half_width`.
  Index add_sources(const SourceArrays& sources, const Vector3& center, double half_width) {
    source_jobs_.emplace_back(source_count_, sources, center, half_width);
    source_count_ += sources.count;
    return std::ssize(source_jobs_) - 1;
  }

  /// The sum will be added to `results`, which no other sum may have. It is regularized if its
  /// targets have widths, and that of a wall's images if they have heights.
  void add_sum(Index sources, const TargetArrays& targets, Smoothing smoothing, Precision precision,
               double* results) {
    const SourceArrays& in = source_jobs_[sources].in;
    if (targets.count == 0 || in.count == 0) return;
    DeviceKernel kernel{{in.densities != nullptr, targets.widths != nullptr},
                        in.densities != nullptr && in.forces != nullptr};
    kernel.choice.images = targets.heights != nullptr && !kernel.choice.regularized;
    if (!kernel.choice.images) kernel.choice.precision = precision;
    if (kernel.choice.regularized) kernel.choice.smoothing = smoothing;
    auto group = std::find_if(groups_.begin(), groups_.end(),
                              [&](const Group& other) { return other.kernel == kernel; });
    if (group == groups_.end()) group = groups_.insert(group, {kernel});
    group->sums.push_back({sources, targets, results});
    pairs_ += static_cast<double>(targets.count * in.count);
  }

  /// Call it once, after the last sum is added.
  void lay_out() {
    sources_ = arena_.copy(source_jobs_);
    std::vector<PairJob> jobs;
    for (Group& group : groups_) {
      group.kernel.visit([&]<PairKernel K>(const K&) { add_jobs(group, tile_width<K>, jobs); });
      const bool single = group.kernel.choice.precision == Precision::single;
      if (single && rows_.in_single == nullptr)
        rows_.in_single = arena_.take<SourceRow<float>>(source_count_);
      if (!single && rows_.in_full == nullptr)
        rows_.in_full = arena_.take<SourceRow<double>>(source_count_);
    }
    jobs_ = {arena_.copy(jobs), std::ssize(jobs)};
    arena_.send();
  }

  void run() const {
    if (groups_.empty()) return;
    const Executor& executor = arena_.executor();
    executor.run_on_device(std::ssize(source_jobs_), 0, ScaleSources{sources_});
    executor.launch_on_device(source_count_,
                              StageSources{{sources_, std::ssize(source_jobs_)}, rows_});
    const PairJob* jobs = jobs_.jobs;
    for (const Group& group : groups_) {
      group.kernel.visit([&]<PairKernel K>(const K& kernel) {
        executor.launch_on_device(group.tiles, SumTiles<K>{kernel,
                                                           {jobs, std::ssize(group.sums)},
                                                           rows_.of<typename K::Math::Real>()});
      });
      jobs += std::ssize(group.sums);
    }
    executor.launch_on_device(result_count_, AddSlices{jobs_});
    executor.device()->count_pairs(pairs_);
  }

 private:
  struct Sum {
    Index sources;
    TargetArrays targets;
    double* results;
  };

  /// The sums that share a kernel, and so a launch.
  struct Group {
    DeviceKernel kernel;
    std::vector<Sum> sums = {};
    long tiles = 0;
  };

  static long times_to_cover(long count, long size) { return (count + size - 1) / size; }

  /// A group is cut into about `busy_threads` tiles of equal work, or more if its targets are many.
  void add_jobs(Group& group, long width, std::vector<PairJob>& jobs) {
    long work = 0;
    for (const Sum& sum : group.sums)
      work += times_to_cover(sum.targets.count, width) * source_jobs_[sum.sources].in.count;
    const long slice_length =
        run_length * (1 + work / arena_.executor().device()->busy_threads() / run_length);
    for (const Sum& sum : group.sums) {
      const long slices = times_to_cover(source_jobs_[sum.sources].in.count, slice_length);
      const long across = times_to_cover(sum.targets.count, width);
      jobs.push_back({group.tiles, result_count_, sources_ + sum.sources, slice_length, slices,
                      sum.targets, width * across, arena_.take(3 * slices * width * across),
                      sum.results});
      group.tiles += slices * across;
      result_count_ += 3 * sum.targets.count;
    }
  }

  Arena arena_;
  std::vector<SourceJob> source_jobs_;
  std::vector<Group> groups_;
  long source_count_ = 0, result_count_ = 0;
  double pairs_ = 0;
  SourceJob* sources_ = nullptr;
  Jobs<PairJob> jobs_{};
  SourceRows rows_;
};

}  // namespace pouflow::detail
