#pragma once

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/simulation/observation.hpp"
#include "pouflow/simulation/resumption.hpp"
#include "pouflow/simulation/trajectory.hpp"
#include "pouflow/simulation/warnings.hpp"
#include "pouflow/support/search.hpp"

namespace pouflow::detail {

/// A *companion* of the main trajectory, with coarser grids and a looser tolerance. Its distance
/// from the main one estimates the error in space and time, by Richardson extrapolation. It is
/// built and advanced only when the estimate is asked for.
class ErrorEstimate {
 public:
  /// It does not keep the main states of the records.
  ErrorEstimate(const Context& context, SavedState saved)
      : context_(&context), saved_(std::move(saved)) {
    for (CapsuleRecord& record : saved_.capsules) record.main = {};
  }

  /// All but the main trajectory and the warnings.
  SavedState save() const {
    SavedState saved = saved_;
    if (!companion_) return saved;
    saved.run.coarse = companion_->stepper();
    for (Index i = 0; i < std::ssize(saved.capsules); ++i)
      saved.capsules[i].coarse = companion_->saved(i);
    return saved;
  }

  /// Local capsule i has had this resolution until now, and is about to get another.
  void note_change(Index i, const PastResolution& past) {
    if (is_running()) saved_.capsules[i].past_resolutions.push_back(past);
  }

  /// Takes one step, if it lags. Returns whether it did. It is collective.
  bool catch_up(const Trajectory& main, Warnings& warnings) {
    if (!is_running()) return false;
    try {
      if (!companion_) {
        companion_.emplace(*context_, states_in(saved_.capsules, &CapsuleRecord::coarse),
                           saved_.run.coarse, saved_.run.first_format,
                           std::min(0.1, 5 * setup().numerics.tolerance));
      }
      if (companion_->time() >= main.time()) return false;
      if (companion_->stepper().evaluations > 20 * main.stepper().evaluations + 5000)
        throw RunError(text("at time ", companion_->time(), " its steps have collapsed"));
      follow_resolutions(main);
      // A stabilised method errs more at the same tolerance, which would say nothing of this run.
      if (!main.stepper().has_stabilized()) companion_->defer_stabilization();
      companion_->step(main.time());
      return true;
    } catch (const RunError& error) {
      give_up(error.what(), main.time(), warnings);
    } catch (const InputError& error) {
      give_up(error.what(), main.time(), warnings);
    }
    return false;
  }

  /// Gives the local capsules' rows their errors, once it has caught up. It is collective.
  void fill_in(std::vector<Diagnostics>& rows, const CapsuleModels& models, Warnings& warnings) {
    if (!setup().numerics.estimate_error) return;
    for_each_capsule(std::ssize(rows), [&](Index i) {
      CapsuleRecord& record = saved_.capsules[i];
      record.latest_error =
          is_running() ? record.inherited_error + error_of(i, models[i], rows[i]) : 1;
      record.largest_error = std::max(record.largest_error, record.latest_error);
      rows[i].spatial_error = record.latest_error;
      rows[i].estimated_error = record.largest_error;
    });
    if (!is_running()) return;
    const auto worst = least_by(rows, [](const Diagnostics& row) { return -row.spatial_error; });
    warnings.add(Warning::unresolved, worst != rows.end() ? complaint(*worst) : "",
                 context_->communicator());
  }

 private:
  const Setup& setup() const { return context_->setup; }
  int order() const { return context_->problem.discretizations->convergence_order(); }
  bool is_running() const {
    return setup().numerics.estimate_error && saved_.run.coarse_failed == 0;
  }

  /// Each capsule takes the companion of the resolution that the main one had at this time.
  void follow_resolutions(const Trajectory& main) {
    std::vector<int> wanted;
    for (Index i = 0; i < std::ssize(saved_.capsules); ++i) {
      std::vector<PastResolution>& past = saved_.capsules[i].past_resolutions;
      std::erase_if(past, [&](const PastResolution& p) { return p.until <= companion_->time(); });
      const int now = main.models()[i].discretization->resolution();
      wanted.push_back(
          stable_companion(i, past.empty() ? now : static_cast<int>(past[0].resolution)));
    }
    companion_->change_resolutions(wanted);
  }

  /// At a coarse accuracy, a shape may be too much for the usual companion of resolution m.
  int stable_companion(Index i, int m) const {
    const CapsuleModel& model = companion_->models()[i];
    int result = companion_resolution(setup(), model.number, m);
    if (!setup().adapts(model.number)) return result;
    const SchemeParameters& scheme = context_->problem.discretizations->parameters();
    const int present = model.discretization->resolution();
    const Vectors state = companion_->state(i);
    for (; result <= present && result < m - 1; ++result) {
      // Going down takes a smaller tail than staying does, or it would go to and fro.
      const double bearable = (result < present ? 0.5 : 1) * companion_tail * model.radius;
      if (Harmonics::tail(state, scheme.degree(result)) <= bearable) break;
    }
    return result;
  }

  double error_of(Index i, const CapsuleModel& model, const Diagnostics& fine) const {
    const double m = fine.resolution;
    const double coarse = companion_->models()[i].discretization->resolution();
    // Where the resolution has changed, no order holds. The gain is then a cautious measured one.
    const double gain =
        setup().adapts(model.number)
            ? 1 + std::clamp(m - coarse, 1.0, 3.0)
            : std::pow(m / companion_resolution(setup(), model.number, fine.resolution), order());
    return difference(fine, companion_->measures(i), model.radius,
                      setup().capsules[model.number].center) /
           std::abs(gain - 1);
  }

  /// Empty if the error is as it should be.
  std::string complaint(const Diagnostics& row) const {
    const double accuracy = setup().numerics.accuracy;
    // The estimate is often several times too large.
    const double large = accuracy > 0 ? 10 * accuracy : 1e-3;
    if (!(row.spatial_error > large)) return {};
    const std::string fact = text("error of capsule ", row.capsule, " is about ", row.spatial_error,
                                  " at time ", row.time);
    if (setup().adapts(row.capsule)) {
      return text("the ", fact, ", above the accuracy ", accuracy,
                  ". Errors add up over a long run, and grow where the motion is sensitive. Unless "
                  "another warning names the cause, try accuracy = ",
                  std::setprecision(1),
                  std::max(finest_accuracy, accuracy * accuracy / row.spatial_error));
    }
    const double factor = std::pow(3 * row.spatial_error / large, 1.0 / order());
    const double better = std::ceil(row.resolution * std::min(factor, 2.0) / 4) * 4;
    return text("the spatial ", fact, ". Try resolution ",
                std::min<double>(better, most_resolution),
                setup().numerics.tolerance > large / 30 ? ", or a lower tolerance" : "");
  }

  void give_up(const std::string& cause, double time, Warnings& warnings) {
    saved_.run.coarse_failed = 1;
    warnings.add(Warning::lost_estimate,
                 text("the coarser copy that estimates the error has failed, so from time ", time,
                      " spatial_error reads 1, as does estimated_error. Try a higher resolution",
                      setup().numerics.accuracy > 0 ? " or a finer accuracy" : "",
                      ". In that copy, ", cause),
                 context_->communicator());
  }

  const Context* context_;
  SavedState saved_;
  std::optional<Trajectory> companion_;
};

}  // namespace pouflow::detail
