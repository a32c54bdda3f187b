#include <cstdlib>
#include <fstream>

#include "../../apps/launch.hpp"
#include "pouflow/io/case/spelling.hpp"
#include "pouflow/runtime/parallel.hpp"
#include "pouflow/spatial/ball_tree.hpp"
#include "support/catch.hpp"
#include "support/clouds.hpp"
#include "support/scratch.hpp"

namespace pouflow::testing {
namespace {

using Files = std::vector<std::pair<std::string, std::string>>;

class Variables {
 public:
  explicit Variables(Files values) : values_(std::move(values)) {
    for (const auto& [name, value] : values_) setenv(name.c_str(), value.c_str(), 1);
  }
  ~Variables() {
    for (const auto& entry : values_) unsetenv(entry.first.c_str());
  }

 private:
  Files values_;
};

std::pair<double, double> limits_in(const Files& files) {
  const Scratch root;
  for (const auto& [name, content] : files) {
    std::filesystem::create_directories((root.path / name).parent_path());
    std::ofstream(root.path / name) << content;
  }
  const auto limits = detail::JobLimits::read(root.path.string());
  return {limits.bytes, limits.cores};
}

/// The time for loops of 1 ms of work, over that on one thread. `on_two` gives that of a loop on
/// two threads, from the time now.
template <std::invocable<double> Cost>
double governed_time(int loops, const Cost& on_two) {
  detail::ThreadGovernor governor;
  double now = 100;
  for (int i = 0; i < loops; ++i) {
    const int threads = governor.threads(2, now);
    const double start = std::exchange(now, now + (threads == 2 ? on_two(now - 100) : 1e-3));
    if (threads == 2) governor.record({2, start, now, 1e-3, 5e-4});
  }
  return (now - 100) / (1e-3 * loops);
}

}  // namespace

TEST_CASE("a ball tree finds what a plain search finds") {
  const Vectors centers = 10 * random_vectors(500, 1);
  const Scalars radii = 2 * random_vectors(500, 2).col(0).array().pow(8);
  const detail::BallTree tree(centers, radii);
  const Vectors places = 12 * random_vectors(50, 3);
  for (Index k = 0; k < places.rows(); ++k) {
    const Scalars distances = (centers.rowwise() - places.row(k)).rowwise().norm() - radii;
    std::vector<Index> near;
    for (Index i = 0; i < centers.rows(); ++i) {
      if (distances[i] < 3) near.push_back(i);
    }
    CHECK(tree.within(detail::at(places, k), 3) == near);
    double least = INFINITY;
    int visits = 0;
    tree.search(detail::at(places, k), least, [&](Index i) {
      ++visits;
      return least = distances[i];
    });
    CHECK(least == distances.minCoeff());
    CHECK(visits < 15);
  }
  CHECK(detail::BallTree({}, {}).within(Vector3::Zero(), 1).empty());
}

TEST_CASE("a job's limits come from its control groups and from Slurm") {
  constexpr double none = INFINITY;
  CHECK(limits_in({}) == std::pair(none, none));
  CHECK(limits_in({{"proc/self/cgroup", "0::/job/step\n"},
                   {"sys/fs/cgroup/job/memory.max", "5000\n"},
                   {"sys/fs/cgroup/job/cpu.max", "max 100000\n"},
                   {"sys/fs/cgroup/job/step/memory.max", "max\n"},
                   {"sys/fs/cgroup/job/step/cpu.max", "150000 100000\n"}}) == std::pair(5e3, 1.5));
  // Version 1, in a container that sees its own group at the top.
  CHECK(limits_in({{"proc/self/cgroup", "5:memory:/docker/a\n4:cpu,cpuacct:/docker/a\n0::/\n"},
                   {"sys/fs/cgroup/memory/memory.limit_in_bytes", "7000\n"},
                   {"sys/fs/cgroup/cpu,cpuacct/docker/cpu.cfs_quota_us", "-1\n"},
                   {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "300000\n"},
                   {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n"}}) ==
        std::pair(7e3, 3.0));
  const Variables slurm(Files{{"SLURM_CPUS_ON_NODE", "4"}, {"SLURM_MEM_PER_CPU", "256"}});
  CHECK(limits_in({}) == std::pair(1024.0 * 1024 * 1024, 4.0));
}

TEST_CASE("the governor gives up threads that wait for a core, and takes them back") {
  CHECK(governed_time(1000, [](double) { return 5.5e-4; }) < 0.56);
  CHECK(governed_time(1000, [](double) { return 8e-3; }) < 1.1);
  CHECK(governed_time(30000, [](double t) { return t < 2 ? 8e-3 : 5.5e-4; }) < 0.65);
}

TEST_CASE("of several tasks that throw, the first is heard") {
  CHECK_THROWS_WITH(detail::parallel_tasks(50, [](Index i) { detail::require(i < 7, "task ", i); }),
                    "task 7");
}

TEST_CASE("a build without MPI refuses to be one of several ranks") {
  for (const char* name :
       {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS", "PMIX_RANK"}) {
    const Variables launcher(Files{{name, "2"}});
    CHECK_THROWS_WITH(detail::Launch(false).require_all_ranks(),
                      ContainsSubstring("no MPI") && ContainsSubstring(name));
    CHECK_NOTHROW(detail::Launch(true).require_all_ranks());
  }
  const Variables batch_script(Files{{"SLURM_NTASKS", "8"}, {"SLURM_PROCID", "0"}});
  CHECK_NOTHROW(detail::Launch(false).require_all_ranks());
}

TEST_CASE("respelling a value keeps each number and each other word") {
  CHECK(detail::as_toml("[-.5, 2.,08, +1.e-3]") == "[-0.5, 2,8, 0.001]");
  CHECK(detail::as_toml("True 1.2.3 2.stl 1e . -") == "true 1.2.3 2.stl 1e . -");
  const Vectors random = random_vectors(200, 1);
  for (Index i = 0; i < random.rows(); ++i) {
    const double value = random(i, 0) * std::pow(10, 100 * random(i, 1));
    CHECK(detail::parse_number(detail::as_toml(detail::text(std::setprecision(17), value))) ==
          value);
  }
}

}  // namespace pouflow::testing
