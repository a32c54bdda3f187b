#pragma once

#include <algorithm>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/domain/ducts/container/sampling.hpp"
#include "pouflow/domain/ducts/container/wall_flow.hpp"
#include "pouflow/domain/reflection.hpp"
#include "pouflow/spatial/spatial_order.hpp"
#include "pouflow/stokes/backends/cpu.hpp"
#include "pouflow/support/search.hpp"

namespace pouflow::detail {

/// Each group of capsules is reflected in a container of its own. Its whole flow is summed only at
/// the targets in that window, so the work grows like the length of a train.
class WindowedReflection final : public Reflection {
 public:
  WindowedReflection(const WindowedWalls& walls, const Request& request)
      : walls_(walls), request_(request), rows_(request.rows()) {
    const int rank = communicator().rank();
    std::vector<Footprint> own(request.surfaces.size());
    parallel_tasks(std::ssize(own), [&](Index i) {
      const SurfaceState& surface = request.surfaces[i];
      const SurfaceView view = SurfaceView::of(surface);
      Outline outline;
      FindOutlines{walls.walls(), &view, &outline}(ThreadTeam(nullptr, 0), 0);
      own[i] = footprint_of(walls, outline, surface.target_spacing, request.is_unyielding[i], rank);
    });
    for (const std::vector<Footprint>& part : communicator().all_gather(own)) {
      if (!part.empty() && part[0].rank == rank) first_own_ = std::ssize(footprints_);
      footprints_.insert(footprints_.end(), part.begin(), part.end());
    }
    targets_ = request.targets();
    for (Group& group : group_capsules(walls, footprints_, request.probes != nullptr))
      parts_.push_back(part_of(std::move(group)));
  }

  Vectors flow(const std::vector<Layers>& layers) const override {
    const std::vector<Inflow> inflows = exchange(layers);
    std::vector<Vectors> inside(parts_.size());
    std::vector<Scalars> moments(parts_.size());
    for_each_sum(std::ssize(parts_), [&](Index k) {
      if (inflows[k].samples.rows() == 0) return;
      const Part& part = parts_[k];
      const auto response = part.wall->container.respond(inflows[k].samples);
      moments[k] = response.moments;
      inside[k] = sum_over_images(part, [&](const Vectors& images, bool are_all) {
        Vectors values =
            wall_flow(*part.wall, response.strengths, translated(images, -part.group.origin),
                      request_.precision, request_.backends->executor);
        if (request_.with_direct)
          add_direct(inflows[k], 1, images, values, are_all ? &part.planned : nullptr);
        return values;
      });
    });
    Vectors total = zeros(targets_.rows());
    for (std::size_t k = 0; k < parts_.size(); ++k) scatter_add(inside[k], parts_[k].rows, total);
    if (walls_.has_far_field()) add_far_fields(shared(std::move(moments)), total);
    if (request_.with_direct || request_.probes == nullptr) return total;
    // The caller has summed the free-space flow everywhere. Beyond a window the walls cancel it.
    for (std::size_t k = 0; k < parts_.size(); ++k) {
      const std::vector<Index> rows = rows_beyond(parts_[k]);
      Vectors removal = zeros(std::ssize(rows));
      add_direct(inflows[k], -1, gather(targets_, rows), removal);
      scatter_add(removal, rows, total);
    }
    return total;
  }

  double pressure_drop(const std::vector<Layers>& layers) const override {
    double own = 0;
    for (const Part& part : parts_) {
      if (part.sources.empty()) continue;
      own += walls_.pressure_drop(part.wall->container.moments(samples(part, layers)));
    }
    return communicator().sum(own);
  }

  std::string shortfall() const override {
    for (const Part& part : parts_) {
      if (!part.wall) continue;
      if (std::string why = part.wall->shortfall(part.group.window); !why.empty()) return why;
    }
    return {};
  }

 private:
  /// The free-space sum of some sources at all images in a window.
  struct PlannedDirect {
    Vectors points;
    bool has_normals;
    Summation sum;
  };

  /// A group, as this rank sees it.
  struct Part {
    Group group;
    /// The ranks that have targets in its window, and this rank's targets that have an image there.
    std::vector<int> ranks = {};
    std::vector<Index> rows = {};
    /// The group's capsules on this rank.
    std::vector<Index> sources = {};
    LayerPlan sampling = {};
    /// Null if this rank has nothing in the window.
    std::shared_ptr<const WindowedWalls::Factorised> wall = nullptr;
    /// For the later iterations of a solve.
    mutable std::vector<PlannedDirect> planned = {};
  };

  /// The flow of a group's capsules: at its container's points, and as their coarse sources.
  struct Inflow {
    std::int64_t part = 0;
    Vectors samples;
    std::vector<SourceSet> sources;

    template <Archive A>
    void fields(A& a) {
      a(part, samples, sources);
    }
  };

  const Communicator& communicator() const { return *request_.communicator; }

  /// A container would amplify the error of a fast sum, so its sums are direct with any backend.
  BatchSummation direct_layers() const {
    const Executor& executor = request_.backends->executor;
    if (executor.device() == nullptr) return batches_of(Cpu{});
    return std::bind_front(device_layer_sums, executor);
  }

  bool is_in_window(const Part& part, const Vector3& x) const {
    return (walls_.along(x) - part.group.origin).norm() <= part.group.window.reach;
  }

  /// For each of a part's rows, the sum of a flow over the target's images in the window. A short
  /// period has too many images to store, so they are made in batches. The flow is told if its
  /// batch
  /// is the only one.
  template <std::invocable<Vectors, bool> Flow>
  Vectors sum_over_images(const Part& part, const Flow& flow_at) const {
    constexpr std::size_t batch_size = 1 << 17;
    const Bounds window = Bounds::cube(part.group.origin, part.group.window.reach);
    Vectors sums = zeros(std::ssize(part.rows));
    for (Index next = 0; next < sums.rows();) {
      const bool is_first = next == 0;
      std::vector<Vector3> images;
      std::vector<Index> owners;
      for (; next < sums.rows() && images.size() < batch_size; ++next) {
        const Vector3 x = at(targets_, part.rows[next]);
        request_.lattice.for_each_shift(x, window, [&](const Vector3& shift) {
          if (is_in_window(part, x + shift)) images.push_back(x + shift);
        });
        owners.resize(images.size(), next);
      }
      scatter_add(flow_at(as_rows(images), is_first && next == sums.rows()), owners, sums);
    }
    return sums;
  }

  Part part_of(Group group) const {
    Part part{std::move(group)};
    const Vector3& origin = part.group.origin;
    const double reach = part.group.window.reach;
    const int rank = communicator().rank();
    const Lattice& lattice = request_.lattice;
    const auto take_rows = [&](Index from, Index to) {
      for (Index row = from; row < to; ++row) {
        const Vector3 x = at(targets_, row);
        if (is_in_window(part, x + lattice.shift_home(x - origin))) part.rows.push_back(row);
      }
    };
    for (Index i = 0; i < std::ssize(footprints_); ++i) {
      const Vector3& center = footprints_[i].center;
      if (!footprints_[i].comes_within(reach, origin + lattice.shift_home(origin - center)))
        continue;
      const auto owner = static_cast<int>(footprints_[i].rank);
      if (part.ranks.empty() || part.ranks.back() != owner) part.ranks.push_back(owner);
      if (owner == rank && request_.probes == nullptr)
        take_rows(rows_.first(i - first_own_), rows_.end(i - first_own_));
    }
    if (request_.probes != nullptr) take_rows(0, targets_.rows());
    if (!contains(part.ranks, rank)) return part;
    part.wall = walls_.factorised(part.group.window);
    for (const Index i : part.group.members) {
      if (footprints_[i].rank == rank) part.sources.push_back(i - first_own_);
    }
    std::vector<PlannedSums> lists(part.sources.size());
    for_each_capsule(std::ssize(lists), [&](Index k) {
      const Index own = part.sources[k];
      lists[k] = container_sampling(request_.surfaces[own], footprints_[first_own_ + own], walls_,
                                    part.group.window.accuracy, *part.wall, origin);
      for (PlannedSum& sum : lists[k]) sum.precision = request_.precision;
    });
    part.sampling = LayerPlan(std::move(lists));
    return part;
  }

  SourceSet coarse_sources_of(const Part& part, const Layers& layers) const {
    std::vector<SourceSet> sets;
    for (const Index i : part.sources) {
      const Layer& layer = layers.of_capsules[i];
      if (layer.empty()) continue;
      SourceSet& set = sets.emplace_back(coarse_sources(request_.surfaces[i], layers.kind, layer));
      set.points = translated(std::move(set.points), footprints_[first_own_ + i].shift);
    }
    return SourceSet::joined(sets);
  }

  Vectors samples(const Part& part, const std::vector<Layers>& all) const {
    std::vector<LayerPair> layers;
    for (const Index i : part.sources) layers.push_back(pair_of(all, i));
    Vectors result = zeros(part.wall->rings.points().rows());
    part.sampling.add_to(result, layers, direct_layers());
    return part.wall->rings.interpolated(result);
  }

  /// The inflow of each part, summed over the ranks; empty if this rank has nothing in its window.
  std::vector<Inflow> exchange(const std::vector<Layers>& all) const {
    std::vector<Inflow> inflows(parts_.size());
    for_each_sum(std::ssize(parts_), [&](Index k) {
      if (parts_[k].sources.empty()) return;
      inflows[k] = {k, samples(parts_[k], all), {}};
      if (!request_.with_direct && request_.probes == nullptr) return;
      for (const Layers& layers : all)
        inflows[k].sources.push_back(coarse_sources_of(parts_[k], layers));
    });
    if (communicator().size() == 1) return inflows;
    std::vector<std::vector<Inflow>> outgoing(communicator().size());
    for (std::size_t k = 0; k < parts_.size(); ++k) {
      const Inflow own = std::exchange(inflows[k], {});
      if (parts_[k].sources.empty()) continue;
      for (const int rank : parts_[k].ranks) outgoing[rank].push_back(own);
    }
    for (const std::vector<Inflow>& messages : communicator().all_to_all(std::move(outgoing))) {
      for (const Inflow& message : messages) {
        Inflow& total = inflows[message.part];
        if (total.samples.rows() == 0) total.samples = zeros(message.samples.rows());
        add_scaled(total.samples, 1, message.samples);
        total.sources.insert(total.sources.end(), message.sources.begin(), message.sources.end());
      }
    }
    return inflows;
  }

  /// `planned` keeps the plans, if the points are always the same.
  void add_direct(const Inflow& inflow, double factor, const Vectors& points, Vectors& flow,
                  std::vector<PlannedDirect>* planned = nullptr) const {
    for (const SourceSet& set : inflow.sources) {
      const PairSum sum{
          .sources = set.view(), .targets = points, .plain_precision = request_.precision};
      add_scaled(flow, factor,
                 (planned != nullptr ? plan_of(sum, *planned) : request_.backends->local)(sum));
    }
  }

  const Summation& plan_of(const PairSum& sum, std::vector<PlannedDirect>& planned) const {
    const Vectors& points = sum.sources.points;
    const bool has_normals = sum.sources.normals != nullptr;
    for (const PlannedDirect& own : planned) {
      if (own.has_normals == has_normals &&
          std::equal(points.data(), points.data() + points.size(), own.points.data(),
                     own.points.data() + own.points.size()))
        return own.sum;
    }
    planned.push_back({points, has_normals, request_.backends->plan_local(sum)});
    return planned.back().sum;
  }

  std::vector<Index> rows_beyond(const Part& part) const {
    std::vector<Index> rows;
    for (Index row = 0; row < targets_.rows(); ++row) {
      if (!std::binary_search(part.rows.begin(), part.rows.end(), row)) rows.push_back(row);
    }
    return rows;
  }

  /// Fills in the moments that only other ranks have.
  std::vector<Scalars> shared(std::vector<Scalars> moments) const {
    for (const std::vector<Scalars>& others : communicator().all_gather(moments)) {
      for (std::size_t k = 0; k < moments.size(); ++k) {
        if (moments[k].size() == 0) moments[k] = others[k];
      }
    }
    return moments;
  }

  void add_far_fields(const std::vector<Scalars>& moments, Vectors& total) const {
    for (std::size_t k = 0; k < parts_.size(); ++k) {
      const Group& group = parts_[k].group;
      Arena arena{Executor()};
      const HeleShawFlow far = walls_.far_field(group.window, moments[k].size(), arena);
      std::vector<Planar> inner(far.inner_terms);
      for (Index m = 0; m < far.inner_terms; ++m) inner[m] = far.inner_term(moments[k].data(), m);
      parallel_for(total.rows(), [&](Index i) {
        add_to_row(total, i,
                   far.velocity(at(targets_, i) - group.origin, moments[k].data(), inner.data()));
      });
    }
  }

  const WindowedWalls& walls_;
  Request request_;
  RowBlocks rows_;
  std::vector<Footprint> footprints_;  // of all ranks, one after the other
  Index first_own_ = 0;
  Vectors targets_;
  std::vector<Part> parts_;
};

}  // namespace pouflow::detail
