// `distribute` on real ranks. Usage: mpirun -n 2 distribute_test SCRATCH_FOLDER
#include <atomic>
#include <iostream>
#include <string>

#include "devices.hpp"
#include "packaging/consumer/own_parts.hpp"
#include "pouflow/simulation/mpi.hpp"

namespace {
int all_to_all_calls = 0;
}

// MPI's profiling interface lets a program stand before any call.
// NOLINTNEXTLINE(readability-identifier-naming): MPI's name
extern "C" int MPI_Alltoall(const void* from, int count, MPI_Datatype type, void* to, int to_count,
                            MPI_Datatype to_type, MPI_Comm communicator) {
  ++all_to_all_calls;
  return PMPI_Alltoall(from, count, type, to, to_count, to_type, communicator);
}

namespace pouflow::testing::ranks {

using detail::require;

const Fluid fluid{.flow = Shear{1}, .wall = 0};
const Numerics numerics{.resolution = 8, .estimate_error = false, .repulsion_range = 2.5};

std::vector<Capsule> pair() {
  return {{.center = {0, 4, 0}, .viscosity_ratio = 3}, {.center = {4.2, 4, 0}}};
}

void the_owner_alone_takes_snapshots(int rank) {
  Simulation shared = distribute(MPI_COMM_WORLD, pair(), fluid, numerics);
  Simulation alone(pair(), fluid, numerics);
  require(shared.own_capsules() == std::vector<Index>{rank}, "each rank owns one capsule");
  for (const double time : {0.0, 0.05}) {
    shared.advance_to(time);
    alone.advance_to(time);
    if (rank == 0) continue;
    require((shared.snapshot(1).velocity - alone.snapshot(1).velocity).norm() < 1e-4,
            "a snapshot differs from that of one process");
  }
  require(shared.diagnostics()[0].repulsion_time > 0, "the repulsion must reach the other rank");
}

void the_callers_messages_stay_apart(int rank) {
  int received = 0;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Irecv(&received, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &request);
  distribute(MPI_COMM_WORLD, pair(), fluid, numerics).advance_to(0.01);
  const int sent = 7;
  MPI_Send(&sent, 1, MPI_INT, 1 - rank, 5, MPI_COMM_WORLD);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  require(received == sent, "the caller got a message of the library");
}

void files_hold_all_the_ranks_that_name_them(int rank, const std::filesystem::path& folder) {
  Simulation shared = distribute(MPI_COMM_WORLD, pair(), fluid, numerics);
  const auto pieces = [&](const std::string& name) {
    write_surface(shared, folder / name);
    const std::string file = detail::read_file(folder / name, 10);
    return file.find("<Piece") == file.rfind("<Piece") ? 1 : 2;
  };
  require(pieces("both.vtp") == 2, "a common file must hold both capsules");
  require(pieces(detail::text(rank, ".vtp")) == 1, "a rank's own file must hold its capsule");
  for (int i = 0; i < 5; ++i)
    write_fluid(shared, {{0, 1, 0}, {1, 2, 0}, {2, 2, 1}}, folder / "a.vti");
  require(detail::read_file(folder / "a.vti", 1).ends_with("</VTKFile>\n"), "a whole image");
}

void the_chosen_backend_sums_between_capsules() {
  std::atomic<Index> most_sources = 0;
  const auto watching = [&](const PairSum& sum) {
    if (sum.widths == nullptr && sum.heights != nullptr)
      most_sources = std::max(most_sources.load(), sum.sources.points.rows());
    return Cpu{}(sum);
  };
  Simulation shared = distribute(MPI_COMM_WORLD, pair(), fluid, numerics, watching);
  const Diagnostics own = shared.diagnostics().front();
  const Index on_ranks = most_sources.exchange(0);
  const auto all = Simulation(pair(), fluid, numerics, watching).diagnostics();
  require(on_ranks == most_sources, "the backend must see all the sources");
  require((own.velocity - all[own.capsule].velocity).norm() < 1e-10, "a direct sum must be exact");
}

void own_parts_run_on_ranks() {
  // Rounding may grow up to the tolerance of the linear solve, so that must be below the bound.
  const Numerics settings{.tolerance = 1e-10, .estimate_error = false};
  Simulation shared = distribute(MPI_COMM_WORLD, pair(), fluid, own::method(12), settings);
  Simulation alone(pair(), fluid, own::method(12), settings);
  shared.advance_to(0.01);
  alone.advance_to(0.01);
  const Index mine = shared.own_capsules().front();
  require((shared.snapshot(mine).velocity - alone.snapshot(mine).velocity).norm() < 1e-8,
          "own parts give another flow on ranks");
}

#ifdef POUFLOW_HAS_THRUST
void a_device_on_each_rank_gives_the_same_flow() {
  const std::vector<Capsule> capsules{{.inflation = 0.1, .viscosity_ratio = 3},
                                      {.center = {2.4, 0.3, 0}}};
  const Numerics settings{.resolution = 8, .tolerance = 1e-7, .estimate_error = false};
  for (const Fluid& around : {Fluid{.flow = Shear{1}}, Fluid{.flow = Still{}, .wall = -1.2},
                              Fluid{.flow = Shear{1}, .domain = Periodic{{5, 4, 4}}},
                              Fluid{.flow = PressureDriven{.mean_speed = 1}, .domain = Tube{3}}}) {
    Simulation shared =
        distribute(MPI_COMM_WORLD, capsules, around, settings, detail::thrust_summation());
    Simulation alone(capsules, around, settings);
    const Index mine = shared.own_capsules().front();
    require((shared.snapshot(mine).velocity - alone.snapshot(mine).velocity).norm() < 1e-5,
            "devices give another flow on ranks");
  }
}
#endif

void scalars_are_reduced(int rank) {
  const detail::MpiCommunicator communicator(MPI_COMM_WORLD);
  all_to_all_calls = 0;
  require(communicator.sum(rank + 1.0) == 3 && communicator.max(-rank - 1.0) == -1,
          "a sum and a maximum");
  require(std::isnan(communicator.max(rank == 1 ? NAN : 1)), "NaN must win");
  require(communicator.first_message(rank == 1 ? "late" : "") == "late", "the first message");
  require(communicator.all_gather(std::string(rank, 'x')) == std::vector<std::string>{"", "x"},
          "a gather");
  require(all_to_all_calls == 0, "these need no all-to-all exchange");
  communicator.all_to_all_bytes({"a", "b"});
  require(all_to_all_calls == 1, "the count must see an exchange");
}

void ranks_share_the_machine() {
  const detail::MpiCommunicator communicator(MPI_COMM_WORLD);
  require(communicator.rank_count().on_machine == 2, "both ranks are on this machine");
  require(2 * detail::core_share() <= std::thread::hardware_concurrency(), "half the cores each");
  // Each half of it would fit into the machine.
  const detail::SchemeParameters scheme = detail::parameters_of(Scheme::standard);
  const double each = scheme.capsule_memory(256);
  const std::vector<Capsule> many(static_cast<std::size_t>(1.5 * detail::memory_share(1) / each));
  try {
    distribute(MPI_COMM_WORLD, many, {}, {.resolution = 256});
  } catch (const InputError& error) {
    if (std::string_view(error.what()).find("memory on each rank") != std::string::npos) return;
  }
  require(false, "a case for one and a half machines must be refused");
}

}  // namespace pouflow::testing::ranks

int main(int argc, char** argv) {
  using namespace pouflow::testing::ranks;
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  try {
    require(argc == 2, "the argument is a scratch folder");
    the_owner_alone_takes_snapshots(rank);
    the_callers_messages_stay_apart(rank);
    files_hold_all_the_ranks_that_name_them(rank, argv[1]);
    the_chosen_backend_sums_between_capsules();
    own_parts_run_on_ranks();
#ifdef POUFLOW_HAS_THRUST
    a_device_on_each_rank_gives_the_same_flow();
#endif
    scalars_are_reduced(rank);
    ranks_share_the_machine();
  } catch (const std::exception& error) {
    std::cerr << "rank " << rank << ": " << error.what() << '\n';
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
  MPI_Finalize();
  return 0;
}
