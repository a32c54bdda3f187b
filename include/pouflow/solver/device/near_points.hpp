#pragma once

#include <array>

#include "pouflow/runtime/executor/arena.hpp"
#include "pouflow/runtime/executor/counting.hpp"
#include "pouflow/solver/device/near_search.hpp"

namespace pouflow::detail {

/// Where the near points and their probes lie on a device. It is empty if there are none.
struct NearArrays {
  Index point_count = 0, stride = 0;
  const NearPoint* points = nullptr;
  const Index* site_of_point = nullptr;
  const Index *first_neighbours = nullptr, *first_points = nullptr, *first_probes = nullptr;
  ProbeArrays probes = {};

  /// The first probe of a site in one sum. That of the next site ends them.
  POUFLOW_INLINE Index first_probe(NearSum sum, Index site) const {
    if (point_count == 0) return 0;
    const auto row = static_cast<int>(sum);
    return probes.bases[row] +
           first_probes[row * (point_count + 1) + first_points[first_neighbours[site] * stride]];
  }

  POUFLOW_INLINE Index probe_count(NearSum sum, Index site) const {
    return first_probe(sum, site + 1) - first_probe(sum, site);
  }
};

/// The near points of all sites, which a device finds by itself. The host reads only their counts.
class DeviceNearPoints {
 public:
  DeviceNearPoints(const SurfaceBatch& surfaces, const Sites& sites, Index site_count,
                   const Lattice& lattice)
      : arena_(surfaces.executor()), target_count_(surfaces.local_targets()) {
    if (site_count == 0) return;
    const Executor& executor = surfaces.executor();
    first_neighbours_ = executor.array<Index>(site_count + 1);
    ListNeighbours list{sites, lattice, first_neighbours_.data()};
    executor.launch_on_device(site_count, list);
    const auto neighbours = executor.array<Neighbour>(scan(executor, first_neighbours_));
    if (neighbours.size() == 0) return;
    list.neighbours = neighbours.data();
    executor.launch_on_device(site_count, list);

    const Candidates candidates{sites, neighbours.data(), surfaces.layout().most_targets};
    const Index candidate_count = neighbours.size() * candidates.stride;
    first_points_ = executor.array<Index>(candidate_count + 1);
    executor.launch_on_device(candidate_count, ScreenCandidates{candidates, first_points_.data()});
    const Index count = scan(executor, first_points_);
    if (count == 0) return;
    auto* const points = arena_.take<NearPoint>(count);
    auto* const site_of_point = arena_.take<Index>(count);
    const Array<Index> keys = executor.array<Index>(count);
    touches_ = arena_.take<Touch>(count);
    executor.launch_on_device(
        count, RefineNearPoints{candidates, first_points_.data(), candidate_count, target_count_,
                                points, touches_, site_of_point, keys.data()});
    points_by_row_ = DeviceBins(executor, keys, 2 * target_count_);
    arrays_ = {count,         candidates.stride,        points,
               site_of_point, first_neighbours_.data(), first_points_.data()};
    list_probes(sites);
  }

  const NearArrays& arrays() const { return arrays_; }

  /// Of one sum, and of all.
  Index probe_count(NearSum sum) const { return totals_[static_cast<int>(sum)]; }
  Index probe_count() const { return probes_by_row_.order.size(); }
  const DeviceBins& probes_by_row() const { return probes_by_row_; }

  Touches touches() const {
    return {points_by_row_.starts.data(), points_by_row_.order.data(), touches_};
  }

 private:
  void list_probes(const Sites& sites) {
    const Executor& executor = arena_.executor();
    const Index items = ProbeArrays::sums * arrays_.point_count;
    first_probes_ = executor.array<Index>(items + ProbeArrays::sums);
    ListProbes list{sites, arrays_.points, arrays_.site_of_point, arrays_.point_count,
                    first_probes_.data()};
    executor.launch_on_device(items, list);
    executor.copy_out(totals_.data(), scan_rows(executor, first_probes_, ProbeArrays::sums).data(),
                      ProbeArrays::sums);
    Index count = 0;
    for (int k = 0; k < ProbeArrays::sums; ++k)
      list.probes.bases[k] = std::exchange(count, count + totals_[k]);
    const Array<Index> rows = executor.array<Index>(count);
    list.probes.positions = arena_.take(3 * count);
    list.probes.lengths = arena_.take(count);
    list.probes.shares = arena_.take<ProbeArrays::Share>(count);
    list.probes.rows = rows.data();
    executor.launch_on_device(items, list);
    probes_by_row_ = DeviceBins(executor, rows, target_count_);
    arrays_.first_probes = first_probes_.data();
    arrays_.probes = list.probes;
    arrays_.probes.rows = nullptr;
  }

  Arena arena_;
  Index target_count_;
  Array<Index> first_neighbours_, first_points_, first_probes_;
  std::array<Index, ProbeArrays::sums> totals_{};
  Touch* touches_ = nullptr;
  DeviceBins points_by_row_, probes_by_row_;
  NearArrays arrays_;
};

}  // namespace pouflow::detail
