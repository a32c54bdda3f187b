#pragma once

#include <mpi.h>

#include <climits>
#include <memory>
#include <utility>
#include <vector>

#include "pouflow/simulation/simulation.hpp"

#ifndef POUFLOW_PREBUILT
#include "pouflow/simulation/shared_sum.hpp"
#endif

namespace pouflow {
namespace detail {

/// A failed call ends the job, by MPI's default handler.
class MpiTeam final : public Team {
 public:
  /// `tolerance` is that of the sums over all ranks.
  MpiTeam(MPI_Comm communicator, double tolerance)
      : communicator_(communicator), tolerance_(tolerance) {
    MPI_Comm_rank(communicator, &rank_);
    MPI_Comm_size(communicator, &size_);
  }

  int rank() const override { return rank_; }
  int size() const override { return size_; }

  std::vector<Bytes> exchange(std::vector<Bytes> messages) const override {
    std::vector<int> sent(size_);
    std::vector<int> expected(size_);
    for (int r = 0; r < size_; ++r) {
      if (messages[r].size() > INT_MAX)
        throw std::length_error("a message exceeds 2 GB: use more ranks");
      sent[r] = static_cast<int>(messages[r].size());
    }
    MPI_Alltoall(sent.data(), 1, MPI_INT, expected.data(), 1, MPI_INT, communicator_);
    std::vector<Bytes> received(size_);
    std::vector<MPI_Request> requests(2 * messages.size());
    for (int r = 0; r < size_; ++r) {
      received[r].resize(expected[r]);
      MPI_Irecv(received[r].data(), expected[r], MPI_BYTE, r, 0, communicator_, &requests[r]);
      MPI_Isend(messages[r].data(), sent[r], MPI_BYTE, r, 0, communicator_, &requests[size_ + r]);
    }
    MPI_Waitall(2 * size_, requests.data(), MPI_STATUSES_IGNORE);
    return received;
  }

  Vectors sum(const Summation& backend, const PairSum& local) const override {
    return size_ == 1 ? backend(local) : shared_sum(local, tolerance_, *this);
  }

 private:
  MPI_Comm communicator_;
  double tolerance_;
  int rank_ = 0, size_ = 1;
};

}  // namespace detail

/// A simulation whose capsules are shared out over the ranks by position. All ranks pass the same
/// arguments and make the same calls; `diagnostics()` gives each its own capsules.
inline Simulation<> distribute(MPI_Comm communicator, std::vector<Capsule> capsules,
                               Fluid fluid = {}, const Numerics& numerics = {},
                               const Automatic& backend = {}) {
  return Simulation<>(detail::make_model(
      {std::move(capsules), std::move(fluid), numerics}, detail::validated(backend),
      std::make_shared<detail::MpiTeam>(communicator, backend.tolerance)));
}

}  // namespace pouflow
