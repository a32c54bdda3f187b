#pragma once

#include <mpi.h>

#include <algorithm>
#include <climits>
#include <span>
#include <thread>
#include <utility>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

#include "pouflow/parallel/communicator.hpp"
#include "pouflow/runtime/parallel.hpp"

namespace pouflow::detail {

/// A `Communicator` on a duplicate of an MPI communicator, so that its messages never meet the
/// caller's. A failed MPI call ends the job. All ranks must construct it together.
class MpiCommunicator final : public Communicator {
 public:
  explicit MpiCommunicator(MPI_Comm communicator) {
    int started = 0;
    MPI_Initialized(&started);
    require(started != 0 && communicator != MPI_COMM_NULL,
            "distribute needs MPI_Init first, and a communicator that holds this rank");
    int level = 0;
    MPI_Query_thread(&level);
    allows_threads() = level >= MPI_THREAD_FUNNELED;
    MPI_Comm_dup(communicator, &communicator_);
    MPI_Comm_set_errhandler(communicator_, MPI_ERRORS_ARE_FATAL);
    MPI_Comm_rank(communicator_, &rank_);
    MPI_Comm_size(communicator_, &count_.total);
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_split_type(communicator_, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_rank(machine, &rank_on_machine_);
    MPI_Comm_size(machine, &count_.on_machine);
    // Ranks that each took every core would spend their time waiting for each other.
    core_share() = std::min(JobLimits::current().cores, usable_cores(machine)) / count_.on_machine;
    MPI_Comm_free(&machine);
  }

  ~MpiCommunicator() override {
    int finished = 0;
    MPI_Finalized(&finished);
    if (finished == 0) MPI_Comm_free(&communicator_);
  }

  MpiCommunicator(const MpiCommunicator&) = delete;
  MpiCommunicator& operator=(const MpiCommunicator&) = delete;

  int rank() const override { return rank_; }
  int size() const override { return count_.total; }
  RankCount rank_count() const override { return count_; }
  int rank_on_machine() const { return rank_on_machine_; }

  std::vector<Bytes> all_to_all_bytes(std::vector<Bytes> messages) const override {
    std::vector<Bytes> received(size());
    std::swap(received[rank()], messages[rank()]);
    std::vector<int> sent(size());
    std::vector<int> expected(size());
    for (int r = 0; r < size(); ++r) sent[r] = as_count(messages[r].size());
    MPI_Alltoall(sent.data(), 1, MPI_INT, expected.data(), 1, MPI_INT, communicator_);
    std::vector<MPI_Request> requests(2 * messages.size(), MPI_REQUEST_NULL);
    for (int r = 0; r < size(); ++r) {
      if (r == rank()) continue;
      received[r].resize(expected[r]);
      if (expected[r] > 0)
        MPI_Irecv(received[r].data(), expected[r], MPI_BYTE, r, 0, communicator_, &requests[r]);
      if (sent[r] > 0)
        MPI_Isend(messages[r].data(), sent[r], MPI_BYTE, r, 0, communicator_,
                  &requests[size() + r]);
    }
    MPI_Waitall(2 * size(), requests.data(), MPI_STATUSES_IGNORE);
    return received;
  }

  std::vector<Bytes> all_gather_bytes(const Bytes& message) const override {
    const int length = as_count(message.size());
    std::vector<int> lengths(size());
    MPI_Allgather(&length, 1, MPI_INT, lengths.data(), 1, MPI_INT, communicator_);
    std::vector<int> starts{0};
    for (const int next : lengths)
      starts.push_back(as_count(std::size_t{0} + starts.back() + next));
    Bytes all(starts.back(), '\0');
    MPI_Allgatherv(message.data(), length, MPI_BYTE, all.data(), lengths.data(), starts.data(),
                   MPI_BYTE, communicator_);
    std::vector<Bytes> messages(size());
    for (int r = 0; r < size(); ++r) messages[r] = all.substr(starts[r], lengths[r]);
    return messages;
  }

  Bytes broadcast(const Bytes& own, int from) const override {
    Bytes message = own;
    int length = as_count(message.size());
    MPI_Bcast(&length, 1, MPI_INT, from, communicator_);
    message.resize(length);
    MPI_Bcast(message.data(), length, MPI_BYTE, from, communicator_);
    return message;
  }

  void all_reduce(std::span<double> values, Reduction reduction) const override {
    const int count = as_count(values.size());
    if (reduction == Reduction::maximum) {
      MPI_Allreduce(MPI_IN_PLACE, values.data(), count, MPI_DOUBLE, MPI_MAX, communicator_);
      return;
    }
    // Ranks branch on these sums, and MPI_Allreduce may round them differently on each.
    MPI_Reduce(rank_ == 0 ? MPI_IN_PLACE : values.data(), rank_ == 0 ? values.data() : nullptr,
               count, MPI_DOUBLE, MPI_SUM, 0, communicator_);
    MPI_Bcast(values.data(), count, MPI_DOUBLE, 0, communicator_);
  }

 private:
  static int as_count(std::size_t size) {
    if (size > INT_MAX) throw std::length_error("a message exceeds 2 GB: use more ranks");
    return static_cast<int>(size);
  }

  /// The cores on which any rank of the machine may run.
  static double usable_cores([[maybe_unused]] MPI_Comm machine) {
#ifdef __linux__
    cpu_set_t cores;
    CPU_ZERO(&cores);
    sched_getaffinity(0, sizeof cores, &cores);
    MPI_Allreduce(MPI_IN_PLACE, &cores, sizeof cores, MPI_BYTE, MPI_BOR, machine);
    if (CPU_COUNT(&cores) > 0) return CPU_COUNT(&cores);
#endif
    return std::thread::hardware_concurrency();
  }

  MPI_Comm communicator_ = MPI_COMM_NULL;
  RankCount count_;
  int rank_ = 0, rank_on_machine_ = 0;
};

}  // namespace pouflow::detail
