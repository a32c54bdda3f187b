#include <condition_variable>
#include <mutex>
#include <streambuf>

#include "pouflow/capsule.hpp"
#include "support/catch.hpp"
#include "support/scratch.hpp"

namespace pouflow::testing {
namespace {

/// Stands for stdout while it lives.
class WatchedOutput final : public std::streambuf {
 public:
  WatchedOutput() : replaced_(std::cout.rdbuf(this)) {}
  ~WatchedOutput() override { std::cout.rdbuf(replaced_); }

  /// Returns whether the words came. The limit only keeps a failure from hanging.
  bool wait_for(const std::string& words) {
    std::unique_lock lock(mutex_);
    return changed_.wait_for(lock, std::chrono::minutes(2),
                             [&] { return printed_.find(words) != std::string::npos; });
  }

 private:
  int overflow(int letter) override {
    const std::lock_guard lock(mutex_);
    printed_ += static_cast<char>(letter);
    changed_.notify_all();
    return letter;
  }

  std::streambuf* replaced_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::string printed_;
};

TEST_CASE("a run shows progress during its first evaluation") {
  const Scratch folder;
  std::optional<WatchedOutput> output;
  std::once_flag first;
  bool was_shown = false;
  const auto slow = [&](const Vector3& /*x*/, double /*t*/) {
    if (output && std::filesystem::exists(folder.path / "settings.toml"))
      std::call_once(first, [&] { was_shown = output->wait_for("time 0 of 0.1, "); });
    return Vector3(1, 0, 0);
  };
  Simulation simulation(Capsule{}, {slow}, {.resolution = 6, .estimate_error = false});
  output.emplace();
  run(simulation, {.end_time = 0.1, .directory = folder.path, .vtk_every = 0});
  output.reset();
  CHECK(was_shown);
}

TEST_CASE("the time left counts a stretch that is redone") {
  detail::RunProgress progress(2, 10);
  CHECK(progress.status(3) == "time 2 of 10, 3.0 s so far");
  progress.move_to(6);
  CHECK(progress.status(20) == "time 6 of 10, 20.0 s left");
  progress.move_to(0);
  CHECK(progress.status(20) == "time 0 of 10 (again), 50.0 s left");
  CHECK(progress.bar().find('#') == std::string::npos);
  progress.move_to(8);
  CHECK(progress.status(60) == "time 8 of 10, 10.0 s left");
}

TEST_CASE("a forecast starts anew when the time falls") {
  detail::Forecast forecast(0, {});
  Statistics counts;
  const auto advance = [&](double from, double step, int steps) {
    for (int i = 1; i <= steps; ++i) {
      ++counts.steps;
      counts.evaluations += 100;
      forecast.update(from + i * step, counts, 100);
    }
  };
  advance(0, 1, 20);
  CHECK_THAT(forecast.evaluations_to(100), WithinRel(8000, 1e-12));
  counts = {};
  advance(0, 0.5, 1);
  CHECK(forecast.evaluations_to(100) == 0);
  advance(0.5, 0.5, 20);
  CHECK_THAT(forecast.evaluations_to(100), WithinRel(17900, 1e-12));
}

}  // namespace
}  // namespace pouflow::testing
