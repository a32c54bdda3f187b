#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <string>
#include <vector>

#include "pouflow/runtime/machine.hpp"
#include "pouflow/support/bytes.hpp"

namespace pouflow::detail {

/// The ranks that share a simulation. This base class is a single process, and needs no MPI.
/// All calls are collective: every rank must make the same calls in the same order.
class Communicator {
 public:
  virtual ~Communicator() = default;

  virtual int rank() const { return 0; }
  virtual int size() const { return 1; }
  virtual RankCount rank_count() const { return {size(), size()}; }

  /// Sends one message to each rank, and returns one from each.
  virtual std::vector<Bytes> all_to_all_bytes(std::vector<Bytes> messages) const {
    return messages;
  }

  /// Every rank's message, on every rank.
  virtual std::vector<Bytes> all_gather_bytes(const Bytes& message) const {
    return all_to_all_bytes(std::vector<Bytes>(size(), message));
  }

  /// The message of one rank, on every rank.
  virtual Bytes broadcast(const Bytes& message, int from) const {
    return all_gather_bytes(message)[from];
  }

  enum class Reduction { sum, maximum };

  /// Combines each value over the ranks. All get the same bits.
  virtual void all_reduce(std::span<double> values, Reduction reduction) const {
    if (size() == 1) return;
    const auto parts = all_gather(std::vector<double>(values.begin(), values.end()));
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i] = parts[0][i];
      for (int r = 1; r < size(); ++r) {
        values[i] = reduction == Reduction::sum ? values[i] + parts[r][i]
                                                : std::max(values[i], parts[r][i]);
      }
    }
  }

  /// Sends value r to rank r, and returns what each rank sent to this one.
  template <std::copyable T>
  std::vector<T> all_to_all(std::vector<T> values) const {
    if (size() == 1) return values;
    std::vector<Bytes> messages(size());
    for (int r = 0; r < size(); ++r) {
      if (r != rank()) messages[r] = pack(values[r]);
    }
    messages = all_to_all_bytes(std::move(messages));
    for (int r = 0; r < size(); ++r) {
      if (r != rank()) values[r] = unpack<T>(messages[r]);
    }
    return values;
  }

  template <std::copyable T>
  std::vector<T> all_gather(const T& value) const {
    if (size() == 1) return {value};
    const std::vector<Bytes> messages = all_gather_bytes(pack(value));
    std::vector<T> values(size());
    std::transform(messages.begin(), messages.end(), values.begin(), unpack<T>);
    return values;
  }

  template <int Components>
  Field<Components> sum(Field<Components> field) const {
    all_reduce({field.data(), static_cast<std::size_t>(field.size())}, Reduction::sum);
    return field;
  }

  double sum(double value) const {
    all_reduce({&value, 1}, Reduction::sum);
    return value;
  }

  /// The maximum over the ranks; NaN if any rank has NaN.
  double max(double value) const {
    std::array pair{std::isnan(value) ? 0 : value, std::isnan(value) ? 1.0 : 0.0};
    all_reduce(pair, Reduction::maximum);
    return pair[1] > 0 ? NAN : pair[0];
  }

  bool any(bool condition) const { return max(condition ? 1 : 0) > 0; }

  /// The first message that is not empty, if any rank has one.
  std::string first_message(const std::string& own) const {
    const int first = -static_cast<int>(max(own.empty() ? -size() : -rank()));
    return first < size() ? broadcast(own, first) : std::string();
  }

  /// Does local work; if it fails on any rank, all throw that error.
  template <std::derived_from<std::exception> Error, std::invocable Work>
  void collectively(const Work& work) const {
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
  void on_root(const Work& work) const {
    collectively<Error>([&] {
      if (rank() == 0) work();
    });
  }
};

}  // namespace pouflow::detail
