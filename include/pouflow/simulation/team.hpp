#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "pouflow/stokes/pair_sum.hpp"
#include "pouflow/support/bytes.hpp"

namespace pouflow::detail {

/// The processes that share a simulation; this base is a team of one.
/// Every member must make the same calls in the same order.
class Team {
 public:
  virtual ~Team() = default;

  virtual int rank() const { return 0; }
  virtual int size() const { return 1; }

  /// Sends one message to each rank, and returns one from each.
  virtual std::vector<Bytes> exchange(std::vector<Bytes> messages) const { return messages; }

  /// The sum of every rank's sources at this rank's targets.
  virtual Vectors sum(const Summation& backend, const PairSum& local) const {
    return backend(local);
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
    return trade(std::vector<T>(size(), value));
  }

  template <std::copyable T>
  T total(const T& value) const {
    const std::vector<T> values = gather(value);
    T sum = values.front();
    for (int r = 1; r < size(); ++r) sum += values[r];
    return sum;
  }

  /// NaN wins.
  double largest(double value) const {
    for (const double other : gather(value)) {
      if (std::isnan(other) || other > value) value = other;
    }
    return value;
  }

  /// The first message that is not empty, if any rank has one.
  std::string first_message(const std::string& own) const {
    for (const std::string& message : gather(own)) {
      if (!message.empty()) return message;
    }
    return {};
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
