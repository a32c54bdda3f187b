#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "pouflow/parallel/communicator.hpp"
#include "pouflow/stokes/device/ewald_sums.hpp"
#include "pouflow/stokes/ewald/long_range.hpp"
#include "pouflow/stokes/ewald/short_range.hpp"
#include "pouflow/support/search.hpp"

namespace pouflow::detail {

/// The flow of every rank's point sources and of all their periodic images, at this rank's targets.
/// Its mean over the cell is zero, and a coincident pair gives zero. All its calls are collective.
///
/// It is a particle-mesh Ewald sum on slabs of constant z, one for each rank. The points go to the
/// slabs that they touch, and the mesh is transposed for its transform along z. So a rank holds
/// only its share of the mesh and of the points.
class DistributedEwald {
 public:
  /// The points may lie in any cell. The communicator must outlive the sum. A device takes the
  /// whole sum on one rank, and its short-range part on several.
  DistributedEwald(const Lattice& lattice, const EwaldParameters& parameters, Vectors sources,
                   Vectors targets, const Communicator& communicator, Precision precision,
                   const Executor& executor = {})
      : communicator_(communicator),
        mesh_(mesh_axes(lattice, parameters)),
        target_count_(targets.rows()),
        targets_(lattice.homes(std::move(targets))) {
    sources = lattice.homes(std::move(sources));
    const bool is_alone = communicator.size() == 1;
    if (!is_alone) send_to_slabs(sources, parameters.cutoff);
    const Vectors inner = is_alone ? targets_ : gather(targets_, inside_);
    const bool has_device = executor.device() != nullptr;
    if (has_device) {
      const DeviceEwald::Request request{lattice, parameters, precision, Bounds::around(inner, {}),
                                         is_alone};
      on_device_.emplace(executor, request, executor.upload(sources), executor.upload(inner));
      if (is_alone) return;
    }
    CellLists lists(lattice, parameters.cutoff, sources, has_device ? Vectors() : inner);
    plan_ = std::make_shared<EwaldPlan>(
        EwaldPlan{{parameters.bandwidth, parameters.degree}, std::move(sources), std::move(lists)});
    solver_.emplace(mesh_, plan_->split, parameters.cutoff);
    if (precision == Precision::single) {
      short_range_ = ShortRangeSum<float>(plan_);
    } else {
      short_range_ = ShortRangeSum<double>(plan_);
    }
  }

  Vectors operator()(const EwaldStrengths& own) const {
    if (!own.has_forces && !own.has_stresslets) return zeros(target_count_);
    if (communicator_.size() == 1) {
      if (on_device_) return (*on_device_)(own);
      Vectors flow = long_range(own);
      parallel_add(flow, 1, short_range_(own));
      return flow;
    }
    const EwaldStrengths strengths = in_slab(own);
    Vectors flow = long_range(strengths);
    scatter_add(on_device_ ? (*on_device_)(strengths) : short_range_(strengths), inside_, flow);
    std::vector<Vectors> parts;
    Index first = 0;
    for (const Index count : target_counts_)
      parts.push_back(row_range(flow, std::exchange(first, first + count), count));
    parts = communicator_.all_to_all(std::move(parts));
    Vectors result = zeros(target_count_);
    for (std::size_t r = 0; r < parts.size(); ++r) scatter_add(parts[r], target_routes_[r], result);
    return result;
  }

 private:
  using Spectrum = LongRangeSolver::Spectrum;
  /// For each rank, the rows that it needs.
  using Routes = std::vector<std::vector<Index>>;

  Index share(Index count, int rank) const { return count * rank / communicator_.size(); }
  int first_plane(int rank) const { return static_cast<int>(share(mesh_.size[2], rank)); }

  /// The plane below a point. Its stencil has order / 2 planes on each side.
  int plane_of(const Vectors& points, Index i) const {
    return mesh_.wrapped(static_cast<int>(std::floor(mesh_.coordinate(&points(i, 0), 2))), 2);
  }

  int owner_of(int plane) const {
    return static_cast<int>(((plane + Index{1}) * communicator_.size() - 1) / mesh_.size[2]);
  }

  /// Routes each point to the owners of the mesh planes within `halo` of its own plane.
  Routes routes(const Vectors& points, int halo) const {
    std::vector<std::vector<int>> ranks(mesh_.size[2]);
    for (int plane = 0; plane < std::ssize(ranks); ++plane) {
      for (int other = plane - halo; other <= plane + halo; ++other) {
        const int rank = owner_of(mesh_.wrapped(other, 2));
        if (!contains(ranks[plane], rank)) ranks[plane].push_back(rank);
      }
    }
    Routes result(communicator_.size());
    for (Index i = 0; i < points.rows(); ++i) {
      for (const int rank : ranks[plane_of(points, i)]) result[rank].push_back(i);
    }
    return result;
  }

  std::vector<Vectors> send(const Vectors& field, const Routes& to) const {
    std::vector<Vectors> parts;
    for (const std::vector<Index>& rows : to) parts.push_back(gather(field, rows));
    return communicator_.all_to_all(std::move(parts));
  }

  /// Replaces this rank's sources and targets with those that touch its slab.
  void send_to_slabs(Vectors& sources, double cutoff) {
    const int half = mesh_.order / 2;
    const int halo = std::max(half, static_cast<int>(std::ceil(cutoff * mesh_.gradients[2][2])));
    source_routes_ = routes(sources, halo);
    target_routes_ = routes(targets_, half);
    sources = stacked(send(sources, source_routes_), std::identity{});
    const std::vector<Vectors> received = send(targets_, target_routes_);
    for (const Vectors& part : received) target_counts_.push_back(part.rows());
    targets_ = stacked(received, std::identity{});
    for (Index i = 0; i < targets_.rows(); ++i) {
      if (owner_of(plane_of(targets_, i)) == communicator_.rank()) inside_.push_back(i);
    }
  }

  EwaldStrengths in_slab(const EwaldStrengths& own) const {
    const auto moved = [&](bool is_present, const Vectors& field) {
      return is_present ? stacked(send(field, source_routes_), std::identity{}) : Vectors();
    };
    return {own.has_forces, own.has_stresslets, moved(own.has_forces, own.forces),
            moved(own.has_stresslets, own.densities), moved(own.has_stresslets, own.normals)};
  }

  Vectors long_range(const EwaldStrengths& strengths) const {
    const int rank = communicator_.rank();
    const ParticleMesh mesh(mesh_);
    const LongRangeSolver& solver = *solver_;
    const Index pencils = solver.pencil_count();
    MeshSlab slab = mesh.slab(first_plane(rank), first_plane(rank + 1));
    mesh.spread(plan_->sources, strengths, slab);
    Spectrum spectrum = transposed_spectrum(solver.to_pencils(slab), pencils, true);
    solver.solve(spectrum, share(pencils, rank));
    solver.from_pencils(transposed_spectrum(std::move(spectrum), pencils, false), slab);
    return mesh.interpolate(slab, targets_);
  }

  /// From this rank's planes of all pencils to all planes of its own pencils, or back.
  Spectrum transposed_spectrum(Spectrum from, Index pencils, bool to_own_pencils) const {
    const int ranks = communicator_.size();
    if (ranks == 1) return from;
    const auto column = [&](int r) { return LongRangeSolver::pencil_width * share(pencils, r); };
    const auto block = [&](Spectrum& spectrum, int r, bool of_pencils) {
      return of_pencils ? spectrum.block(0, column(r), spectrum.rows(), column(r + 1) - column(r))
                        : spectrum.block(first_plane(r), 0, first_plane(r + 1) - first_plane(r),
                                         spectrum.cols());
    };
    const int rank = communicator_.rank();
    std::vector<Bytes> messages(ranks);
    for (int r = 0; r < ranks; ++r) {
      const auto part = block(from, r, to_own_pencils);
      if (r == rank || part.cols() == 0) continue;
      messages[r].reserve(8 * part.size());
      for (Index i = 0; i < part.rows(); ++i)
        messages[r].append(reinterpret_cast<const char*>(part.row(i).data()), 8 * part.cols());
    }
    messages = communicator_.all_to_all_bytes(std::move(messages));
    Spectrum to = to_own_pencils
                      ? Spectrum(mesh_.size[2], column(rank + 1) - column(rank))
                      : Spectrum(first_plane(rank + 1) - first_plane(rank), column(ranks));
    block(to, rank, !to_own_pencils) = block(from, rank, to_own_pencils);
    for (int r = 0; r < ranks; ++r) {
      auto part = block(to, r, !to_own_pencils);
      if (r == rank || part.cols() == 0) continue;
      for (Index i = 0; i < part.rows(); ++i)
        messages[r].copy(reinterpret_cast<char*>(&part(i, 0)), 8 * part.cols(),
                         8 * part.cols() * i);
    }
    return to;
  }

  const Communicator& communicator_;
  MeshAxes mesh_;
  Index target_count_;
  Routes source_routes_, target_routes_;
  // The members below describe the points in this rank's slab.
  Vectors targets_;
  std::vector<Index> target_counts_;  // from each rank
  std::vector<Index> inside_;         // the targets whose short-range sum this rank computes
  std::shared_ptr<const EwaldPlan> plan_;
  std::function<Vectors(const EwaldStrengths&)> short_range_;
  std::optional<LongRangeSolver> solver_;
  std::optional<DeviceEwald> on_device_;
};

}  // namespace pouflow::detail
