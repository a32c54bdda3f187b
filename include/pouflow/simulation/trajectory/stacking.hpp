#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "pouflow/simulation/context.hpp"
#include "pouflow/solver/capsule_model.hpp"

namespace pouflow::detail {

/// The layout of the local capsules' states in one vector, and the norms of such vectors.
class Stacking {
 public:
  Stacking() = default;

  Stacking(const Context& context, const CapsuleModels& models) : context_(&context) {
    for (const CapsuleModel& model : models) {
      first_rows_.push_back(first_rows_.back() + model.start.rows());
      units_.push_back(model.radius / std::sqrt(model.discretization->mean_square_factor()));
      adapts_.push_back(context.setup.adapts(model.number));
    }
  }

  Vectors part(const State& y, Index i) const {
    return vectors_at(y.data() + 3 * first_rows_[i], first_rows_[i + 1] - first_rows_[i]);
  }

  std::vector<Vectors> split(const State& y) const {
    std::vector<Vectors> parts(units_.size());
    for (Index i = 0; i < std::ssize(parts); ++i) parts[i] = part(y, i);
    return parts;
  }

  /// The norm of a state of capsule i whose root mean square is one radius.
  double unit(Index i) const { return units_[i]; }

  /// The root mean square of a state of capsule i, in radii.
  double size(Index i, const Vectors& state) const { return frobenius_norm(state) / units_[i]; }

  /// The largest `size` of any capsule on any rank. It is collective.
  double norm(const State& change) const { return largest(change, false); }

  /// The norm of a step's error, in which capsules that adapt give less weight to the high degrees.
  /// An accuracy refers to the measures, which depend mostly on the low degrees. Errors in the high
  /// ones decay, as do the transients after a change of resolution.
  double error_norm(const State& change) const { return largest(change, true); }

  /// As `error_norm`, but the root mean square over all capsules. It is collective.
  double typical_error(const State& change) const {
    double squares = 0;
    for (Index i = 0; i < std::ssize(units_); ++i) squares += std::pow(size_in(change, i, true), 2);
    return std::sqrt(context_->communicator().sum(squares) /
                     static_cast<double>(context_->setup.size()));
  }

 private:
  double size_in(const State& change, Index i, bool weighs_degrees) const {
    const auto weight = [](double l) { return 1 / (1 + l * l / 16); };
    const Vectors own = part(change, i);
    return size(i, weighs_degrees && adapts_[i] ? Harmonics::scaled_by_degree(own, weight) : own);
  }

  double largest(const State& change, bool weighs_degrees) const {
    double result = 0;
    for (Index i = 0; i < std::ssize(units_); ++i)
      result = std::max(result, size_in(change, i, weighs_degrees));
    return context_->communicator().max(all_finite(change) ? result : NAN);
  }

  const Context* context_ = nullptr;
  std::vector<Index> first_rows_{0};  // each capsule's first row, and then the total
  std::vector<double> units_;
  std::vector<bool> adapts_;
};

}  // namespace pouflow::detail
