#include <barrier>
#include <thread>

#include "devices.hpp"
#include "pouflow/parallel/global_sum.hpp"
#include "pouflow/parallel/partitioning.hpp"
#include "pouflow/stokes/backends/cpu.hpp"
#include "support/catch.hpp"
#include "support/clouds.hpp"

namespace pouflow::testing {
namespace {

/// Threads stand in for ranks.
class ThreadCommunicator final : public detail::Communicator {
 public:
  struct Post {
    explicit Post(int ranks) : outboxes(ranks), meeting(ranks) {}

    std::vector<std::vector<detail::Bytes>> outboxes;
    std::barrier<> meeting;
  };

  ThreadCommunicator(Post& post, int rank) : post_(&post), rank_(rank) {}

  int rank() const override { return rank_; }
  int size() const override { return static_cast<int>(post_->outboxes.size()); }
  Index received_bytes() const { return received_bytes_; }

  std::vector<detail::Bytes> all_to_all_bytes(std::vector<detail::Bytes> messages) const override {
    post_->outboxes[rank_] = messages;
    post_->meeting.arrive_and_wait();
    for (int r = 0; r < size(); ++r) {
      messages[r] = post_->outboxes[r][rank_];
      received_bytes_ += std::ssize(messages[r]);
    }
    post_->meeting.arrive_and_wait();
    return messages;
  }

 private:
  Post* post_;
  int rank_;
  mutable Index received_bytes_ = 0;
};

struct SharedFlow {
  Vectors flow;
  Index received_bytes = 0;
};

using MakeExecutor = detail::Executor (*)();

detail::Executor host() { return {}; }

/// Each rank's targets are the points of its sources, or their mirror images. The plan is made
/// with other strengths.
std::vector<SharedFlow> sum_on_ranks(const std::vector<detail::SourceSet>& parts, bool images,
                                     MakeExecutor executor = host) {
  const auto ranks = static_cast<int>(parts.size());
  ThreadCommunicator::Post post(ranks);
  std::vector<SharedFlow> results(ranks);
  const auto work = [&](int rank) {
    const ThreadCommunicator communicator(post, rank);
    const Vectors targets = parts[rank].points * Vector3(1, images ? -1 : 1, 1).asDiagonal();
    const Scalars heights = parts[rank].points.col(1);
    detail::SourceSet sources = parts[rank];
    const PairSum sum{
        .sources = sources.view(), .targets = targets, .heights = images ? &heights : nullptr};
    sources.strengths.setZero();
    const detail::Summation planned =
        detail::plan_distributed_fmm(sum, 1e-6, communicator, executor());
    sources.strengths = parts[rank].strengths;
    results[rank].flow = planned(sum);
    results[rank].received_bytes = communicator.received_bytes();
  };
  std::vector<std::thread> threads;
  threads.reserve(ranks);
  for (int rank = 0; rank < ranks; ++rank) threads.emplace_back(work, rank);
  for (std::thread& thread : threads) thread.join();
  return results;
}

/// The last rank gets nothing.
std::vector<detail::SourceSet> shares(const detail::SourceSet& all, int ranks) {
  const std::vector<int> owners =
      detail::owners_by_position(all.points, Scalars::Ones(all.points.rows()), ranks - 1);
  std::vector<std::vector<Index>> rows(ranks);
  for (Index i = 0; i < all.points.rows(); ++i) rows[owners[i]].push_back(i);
  std::vector<detail::SourceSet> parts(ranks);
  for (int r = 0; r < ranks; ++r) {
    parts[r] = {detail::gather(all.points, rows[r]), detail::gather(all.strengths, rows[r]),
                all.normals.rows() > 0 ? detail::gather(all.normals, rows[r]) : Vectors()};
  }
  return parts;
}

double shared_error(const detail::SourceSet& all, int ranks, bool images,
                    MakeExecutor executor = host) {
  const std::vector<detail::SourceSet> parts = shares(all, ranks);
  const Vectors flow = detail::stacked(sum_on_ranks(parts, images, executor), &SharedFlow::flow);
  const Vectors points = every(37, detail::SourceSet::joined(parts).points);
  const Vectors targets = points * Vector3(1, images ? -1 : 1, 1).asDiagonal();
  const Scalars heights = points.col(1);
  const Vectors direct =
      Cpu{}({.sources = all.view(), .targets = targets, .heights = images ? &heights : nullptr});
  return (every(37, flow) - direct).norm() / direct.norm();
}

}  // namespace

TEST_CASE("a sum over several ranks meets its tolerance") {
  detail::SourceSet rod = points_on_spheres(1, 30000, 0.2);
  rod.points = rod.normals * Vector3(30, 0.5, 0.4).asDiagonal();
  for (detail::SourceSet stresslets :
       {rod, points_on_spheres(80, 400, 0.25), points_on_spheres(5, 4000, 1e-3)}) {
    stresslets.points.col(1).array() += 1.05;
    const detail::SourceSet forces{stresslets.points, stresslets.strengths};
    for (const bool images : {false, true}) {
      CAPTURE(forces.points.rows(), images);
      CHECK(shared_error(forces, 6, images) < 1e-6);
      CHECK(shared_error(stresslets, 3, images) < 1e-6);
    }
  }
}

TEST_CASE("a rank receives only a summary of distant sources") {
  std::vector<detail::SourceSet> parts(2, {random_vectors(50000, 1), random_vectors(50000, 2)});
  parts[1].points.col(0).array() += 20;
  const Index whole = std::ssize(detail::pack(parts[1]));
  CHECK(sum_on_ranks(parts, false)[0].received_bytes < whole / 20);
}

#ifdef POUFLOW_HAS_THRUST
TEST_CASE("with a device on each rank the sum meets its tolerance, and no rank gets all sources") {
  const MakeExecutor device = [] { return detail::thrust_summation().executor(); };
  detail::SourceSet stresslets = points_on_spheres(4, 2500, 1e-3);
  stresslets.points.col(1).array() += 1.05;
  for (const bool images : {false, true}) {
    const double error = shared_error({stresslets.points, stresslets.strengths}, 4, images, device);
    CHECK((error < 1e-6 && error > 1e-12));
  }
  CHECK(shared_error(stresslets, 3, false, device) < 1e-6);
  std::vector<detail::SourceSet> parts(2, {random_vectors(10000, 1), random_vectors(10000, 2)});
  parts[1].points.col(0).array() += 20;
  CHECK(sum_on_ranks(parts, false, device)[0].received_bytes <
        std::ssize(detail::pack(parts[1])) / 4);
}
#endif

TEST_CASE("a NaN on one rank spoils the sum on all") {
  std::vector<detail::SourceSet> parts(2, {random_vectors(9, 1), random_vectors(9, 2)});
  parts[1].points(4, 2) = NAN;
  CHECK(sum_on_ranks(parts, false)[0].flow.array().isNaN().all());
}

TEST_CASE("ranks get equal costs, not equal counts") {
  const Vectors centers = random_vectors(300, 1);
  const Scalars costs = (3 * centers.col(0)).array().exp();
  for (const int ranks : {2, 5}) {
    const std::vector<int> owners = detail::owners_by_position(centers, costs, ranks);
    Scalars shares = Scalars::Zero(ranks);
    for (Index i = 0; i < costs.size(); ++i) shares[owners[i]] += costs[i];
    CHECK(shares.maxCoeff() < costs.sum() / ranks + costs.maxCoeff());
  }
}

}  // namespace pouflow::testing
