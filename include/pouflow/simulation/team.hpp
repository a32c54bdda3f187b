#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "pouflow/stokes/pair_sum.hpp"
#include "pouflow/support/bytes.hpp"
#include "pouflow/support/machine.hpp"

namespace pouflow::detail {

/// The processes that share a simulation; this base is a team of one.
/// Every member must make the same calls in the same order.
class Team {
 public:
  virtual ~Team() = default;

  virtual int rank() const { return 0; }
  virtual int size() const { return 1; }
  virtual RankCount rank_count() const { return {size(), size()}; }

  /// Sends one message to each rank, and returns one from each.
  virtual std::vector<Bytes> exchange(std::vector<Bytes> messages) const { return messages; }

  /// Every rank's message, on every rank.
  virtual std::vector<Bytes> all_gather(const Bytes& message) const {
    return exchange(std::vector<Bytes>(size(), message));
  }

  /// The message of one rank, on every rank.
  virtual Bytes broadcast(const Bytes& message, int from) const {
    return all_gather(message)[from];
  }

  enum class Reduction { sum, maximum };

  /// Combines each value over the ranks. All get the same bits.
  virtual void all_reduce(Eigen::Ref<Eigen::VectorXd> values, Reduction reduction) const {
    if (size() == 1) return;
    const std::vector<Scalars> parts = gather(Scalars(values));
    values = parts.front();
    for (int r = 1; r < size(); ++r) {
      values = reduction == Reduction::sum ? Scalars(values + parts[r]) : values.cwiseMax(parts[r]);
    }
  }

  /// The plain sum of every rank's sources at this rank's targets.
  virtual Vectors sum(const Summation& backend, const PairSum& local) const {
    if (size() == 1) return backend(local);
    const Sources& own = local.sources;
    const SourceSet all = SourceSet::joined(gather(
        SourceSet{own.points, own.strengths, own.normals != nullptr ? *own.normals : Vectors()}));
    return backend({.sources = all.view(), .targets = local.targets, .heights = local.heights});
  }

  template <std::copyable T>
  std::vector<T> trade(std::vector<T> values) const {
    if (size() == 1) return values;
    std::vector<Bytes> messages(size());
    std::transform(values.begin(), values.end(), messages.begin(), pack<T>);
    messages = exchange(std::move(messages));
    std::transform(messages.begin(), messages.end(), values.begin(), unpack<T>);
    return values;
  }

  template <std::copyable T>
  std::vector<T> gather(const T& value) const {
    if (size() == 1) return {value};
    const std::vector<Bytes> messages = all_gather(pack(value));
    std::vector<T> values(size());
    std::transform(messages.begin(), messages.end(), values.begin(), unpack<T>);
    return values;
  }

  template <int Components>
  Field<Components> total(Field<Components> field) const {
    all_reduce(Eigen::Map<Eigen::VectorXd>(field.data(), field.size()), Reduction::sum);
    return field;
  }

  double total(double value) const { return total<1>(Scalars::Constant(1, value))[0]; }

  /// NaN wins.
  double largest(double value) const {
    Eigen::Vector2d pair(std::isnan(value) ? 0 : value, std::isnan(value) ? 1 : 0);
    all_reduce(pair, Reduction::maximum);
    return pair[1] > 0 ? NAN : pair[0];
  }

  /// Of values that are not negative; zero if no rank has any.
  double largest(const std::vector<double>& values) const {
    return largest(values.empty() ? 0 : *std::max_element(values.begin(), values.end()));
  }

  bool any(bool condition) const { return largest(condition ? 1 : 0) > 0; }

  /// The first message that is not empty, if any rank has one.
  std::string first_message(const std::string& own) const {
    const int first = -static_cast<int>(largest(own.empty() ? -size() : -rank()));
    return first < size() ? broadcast(own, first) : std::string();
  }

  /// Does local work; if it fails on any rank, all throw that error.
  template <std::derived_from<std::exception> Error, std::invocable Work>
  void together(const Work& work) const {
    std::string message;
    try {
      work();
    } catch (const Error& error) {
      message = error.what();
    }
    message = first_message(message);
    if (!message.empty()) throw Error(message);
  }

  template <std::derived_from<std::exception> Error, std::invocable Work>
  void on_first_rank(const Work& work) const {
    together<Error>([&] {
      if (rank() == 0) work();
    });
  }
};

#ifdef POUFLOW_PREBUILT
Vectors shared_sum(const PairSum& local, double tolerance, const Team& team);
#endif

}  // namespace pouflow::detail
