#pragma once

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <string>

namespace pouflow::detail {

/// What Linux control groups and Slurm allow this job on this machine; infinite where they say
/// nothing. All the job's ranks on the machine share it.
struct JobLimits {
  double bytes = INFINITY;
  double cores = INFINITY;

  /// `root` is a prefix for the paths /proc and /sys.
  static JobLimits read(const std::string& root = {}) {
    JobLimits limits;
    std::ifstream groups(root + "/proc/self/cgroup");
    // Each line reads id:controllers:path, with no controllers in version 2.
    for (std::string id, controllers, path; std::getline(groups, id, ':') &&
                                            std::getline(groups, controllers, ':') &&
                                            std::getline(groups, path);) {
      limits.include_group(root + "/sys/fs/cgroup/" += controllers, path);
    }
    const double cpus = variable("SLURM_CPUS_ON_NODE");
    const double megabytes =
        std::min(variable("SLURM_MEM_PER_NODE"), variable("SLURM_MEM_PER_CPU") * cpus);
    limits.bytes = std::min(limits.bytes, 1024 * 1024 * megabytes);
    limits.cores = std::min(limits.cores, cpus);
    return limits;
  }

  static const JobLimits& current() {
    static const JobLimits limits = read();
    return limits;
  }

 private:
  // "max", -1, 0 and nothing all mean that there is no limit.
  static double limit(const char* word) {
    const long long value = word != nullptr ? std::strtoll(word, nullptr, 10) : 0;
    return value > 0 ? static_cast<double>(value) : INFINITY;
  }

  static double variable(const char* name) { return limit(std::getenv(name)); }

  static double in_file(const std::string& path, int place = 0) {
    std::ifstream in(path);
    std::string word;
    for (int i = 0; i <= place; ++i) in >> word;
    return in ? limit(word.c_str()) : INFINITY;
  }

  // A group is bound by all groups above it. In a container only the top one may be there.
  void include_group(const std::string& mount, std::string path) {
    while (true) {
      const std::string folder = mount + path + '/';
      bytes = std::min(
          {bytes, in_file(folder + "memory.max"), in_file(folder + "memory.limit_in_bytes")});
      include_quota(in_file(folder + "cpu.max"), in_file(folder + "cpu.max", 1));
      include_quota(in_file(folder + "cpu.cfs_quota_us"), in_file(folder + "cpu.cfs_period_us"));
      const std::size_t slash = path.rfind('/');
      if (slash == std::string::npos) return;
      path.erase(slash);
    }
  }

  void include_quota(double quota, double period) {
    if (std::isfinite(period)) cores = std::min(cores, quota / period);
  }
};

}  // namespace pouflow::detail
