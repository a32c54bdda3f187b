// Preloaded into a run, it logs each sync and rename to the file SPY_LOG. With SPY_FLOCK it plays a
// cluster's file system: "none" has no locks, and "local" grants every one.
#include <dlfcn.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string>

namespace {

void spy_on(const char* call, const std::string& path) {
  if (const char* log = std::getenv("SPY_LOG"))
    std::ofstream(log, std::ios::app) << call << ' ' << path << '\n';
}

}  // namespace

extern "C" int fsync(int handle) {
  spy_on("sync", std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(handle)));
  return reinterpret_cast<decltype(&fsync)>(dlsym(RTLD_NEXT, "fsync"))(handle);
}

extern "C" int rename(const char* from, const char* to) noexcept {
  spy_on("rename", to);
  return reinterpret_cast<decltype(&rename)>(dlsym(RTLD_NEXT, "rename"))(from, to);
}

extern "C" int flock(int handle, int operation) noexcept {
  const char* kind = std::getenv("SPY_FLOCK");
  if (kind == nullptr)
    return reinterpret_cast<int (*)(int, int)>(dlsym(RTLD_NEXT, "flock"))(handle, operation);
  errno = ENOSYS;
  return std::string(kind) == "local" ? 0 : -1;
}
