#pragma once

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <thread>

#include "pouflow/simulation/team.hpp"
#include "pouflow/support/parallel.hpp"

#ifdef POUFLOW_HAS_MPI
#include "pouflow/simulation/mpi.hpp"
#endif

namespace pouflow::detail {

/// Joins the other ranks if a launcher started this process. A plain run never starts MPI.
class Launch {
 public:
  Launch() {
    for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_RANK", "PMIX_RANK"}) {
      launched_ = launched_ || std::getenv(name) != nullptr;
    }
#ifdef POUFLOW_HAS_MPI
    if (!launched_) return;
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    share_cores();
#else
    const char* size = std::getenv("OMPI_COMM_WORLD_SIZE");
    require(size == nullptr || std::string(size) == "1",
            "this build has no MPI: install it and build again");
#endif
  }

  Launch(const Launch&) = delete;
  Launch& operator=(const Launch&) = delete;

#ifdef POUFLOW_HAS_MPI
  ~Launch() {
    if (launched_) MPI_Finalize();
  }

  std::shared_ptr<const Team> team(double tolerance = 1e-6) const {
    return launched_ ? std::make_shared<MpiTeam>(MPI_COMM_WORLD, tolerance)
                     : std::make_shared<Team>();
  }

  /// For a failure that the other ranks do not know of.
  void abort(int status) const {
    if (launched_) MPI_Abort(MPI_COMM_WORLD, status);
  }
#else
  static std::shared_ptr<const Team> team(double /*tolerance*/ = 0) {
    return std::make_shared<Team>();
  }
  static void abort(int /*status*/) {}
#endif

 private:
#ifdef POUFLOW_HAS_MPI
  // Ranks that each took every core would spend their time waiting for each other.
  static void share_cores() {
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    int neighbours = 1;
    MPI_Comm_size(machine, &neighbours);
    MPI_Comm_free(&machine);
#ifdef _OPENMP
    if (std::getenv("OMP_NUM_THREADS") != nullptr) return;
    omp_set_num_threads(std::clamp(
        static_cast<int>(std::thread::hardware_concurrency()) / neighbours, 1, thread_count()));
#endif
  }
#endif

  bool launched_ = false;
};

}  // namespace pouflow::detail
