#pragma once

#include <vector>

#include "pouflow/runtime/executor/arena.hpp"
#include "pouflow/stokes/device/pair_work.hpp"

namespace pouflow::detail {

/// The kernel of a sum whose sources may have both a force and a stresslet.
struct DeviceKernel {
  KernelChoice choice;
  bool has_both = false;

  /// The kernel is regularized if there are widths, and that of a wall's images if there are
  /// heights.
  static DeviceKernel of(bool forces, bool stresslets, bool widths, bool heights,
                         Smoothing smoothing, Precision precision) {
    const bool images = heights && !widths;
    return {{stresslets, widths, images, images ? Precision::full : precision,
             widths ? smoothing : Smoothing::ninth_order},
            forces && stresslets};
  }

  bool operator==(const DeviceKernel&) const = default;

  long tile_width() const {
    long width = 0;
    visit([&]<PairKernel K>(const K&) { width = detail::tile_width<K>; });
    return width;
  }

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

/// Direct sums whose jobs lie on a device. They run for each new set of strengths: two launches for
/// the sources, and two for each kernel.
struct DirectJobs {
  /// The jobs that share a kernel, and so a launch.
  struct Launch {
    DeviceKernel kernel;
    Jobs<PairJob> jobs;
    long tiles, results;
  };

  SourceJob* sources = nullptr;
  long source_jobs = 0, source_count = 0;
  std::vector<Launch> launches = {};
  double pairs = 0;
  SourceRows rows = {};

  /// The length of the slices that cut so many pairs into enough tiles to fill the device.
  static long slice_length(const Executor& executor, const DeviceKernel& kernel, long pairs) {
    const long each = pairs / kernel.tile_width() / executor.device()->busy_threads();
    return run_length * (1 + each / run_length);
  }

  /// Call it once, when the other members are complete.
  void take_rows(Arena& arena) {
    for (const Launch& launch : launches) {
      const bool single = launch.kernel.choice.precision == Precision::single;
      if (single && rows.in_single == nullptr)
        rows.in_single = arena.take<SourceRow<float>>(source_count);
      if (!single && rows.in_full == nullptr)
        rows.in_full = arena.take<SourceRow<double>>(source_count);
    }
  }

  void run(const Executor& executor) const {
    if (launches.empty()) return;
    stage_sources(executor, sources, source_jobs, source_count, rows);
    for (const Launch& launch : launches) {
      launch.kernel.visit([&]<PairKernel K>(const K& kernel) {
        executor.launch_on_device(
            launch.tiles, SumTiles<K>{kernel, launch.jobs, rows.of<typename K::Math::Real>()});
      });
      executor.launch_on_device(launch.results, AddSlices{launch.jobs});
    }
    executor.device()->count_pairs(pairs);
  }
};

/// A batch of direct sums that the host lays out. All their arrays lie on the device.
class DirectSums {
 public:
  explicit DirectSums(const Executor& executor) : arena_(executor) {}

  /// Returns the number of the sources, which lie about `center` within about `half_width`.
  Index add_sources(const SourceArrays& sources, const Vector3& center, double half_width) {
    sources_.emplace_back(jobs_.source_count, sources, center, half_width);
    jobs_.source_count += sources.count;
    return jobs_.source_jobs++;
  }

  /// The sum will be added to `results`, which no other sum may have.
  void add_sum(Index sources, const TargetArrays& targets, Smoothing smoothing, Precision precision,
               double* results) {
    const SourceArrays& in = sources_[sources].in;
    if (targets.count == 0 || in.count == 0) return;
    const DeviceKernel kernel =
        DeviceKernel::of(in.forces != nullptr, in.densities != nullptr, targets.widths != nullptr,
                         targets.heights != nullptr, smoothing, precision);
    auto group = std::find_if(groups_.begin(), groups_.end(),
                              [&](const Group& other) { return other.kernel == kernel; });
    if (group == groups_.end()) group = groups_.insert(group, {kernel});
    group->sums.push_back({sources, targets, results});
    group->pairs += targets.count * in.count;
  }

  /// Call it once, after the last sum is added.
  void lay_out() {
    jobs_.sources = arena_.copy(sources_);
    for (const Group& group : groups_) add_launch(group);
    jobs_.take_rows(arena_);
    arena_.send();
  }

  void run() const { jobs_.run(arena_.executor()); }

 private:
  struct Sum {
    Index sources;
    TargetArrays targets;
    double* results;
  };

  struct Group {
    DeviceKernel kernel;
    std::vector<Sum> sums = {};
    long pairs = 0;
  };

  void add_launch(const Group& group) {
    const long length = DirectJobs::slice_length(arena_.executor(), group.kernel, group.pairs);
    const long width = group.kernel.tile_width();
    std::vector<PairJob> jobs;
    long tiles = 0, results = 0;
    for (const Sum& sum : group.sums) {
      PairJob job = PairJob::of(sources_[sum.sources].in.count, sum.targets, length, width);
      job.first_tile = std::exchange(tiles, tiles + job.tiles(width));
      job.first_result = std::exchange(results, results + 3 * sum.targets.count);
      job.sources = jobs_.sources + sum.sources;
      job.partial_sums = arena_.take(3 * width * job.tiles(width));
      job.results = sum.results;
      jobs.push_back(job);
    }
    jobs_.launches.push_back({group.kernel, {arena_.copy(jobs), std::ssize(jobs)}, tiles, results});
    jobs_.pairs += static_cast<double>(group.pairs);
  }

  Arena arena_;
  std::vector<SourceJob> sources_;
  std::vector<Group> groups_;
  DirectJobs jobs_;
};

}  // namespace pouflow::detail
