#pragma once

#include <span>
#include <vector>

#include "pouflow/parallel/communicator.hpp"
#include "pouflow/runtime/executor/executor.hpp"

namespace pouflow::detail {

/// One capsule's part of a vector, and its weight in inner products.
struct Segment {
  Index first, size;
  double weight;
};

/// As many vectors as one launch takes.
struct VectorList {
  static constexpr int capacity = 16;
  const double* vectors[capacity];
  double factors[capacity];
  int count;
};

/// An item is a segment. It sets `to` to `base` plus a combination of vectors.
struct CombineVectors {
  const Segment* segments;
  double* to;
  const double* base;
  VectorList terms;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const auto [first, size, weight] = segments[item];
    for (int k = 0; k < terms.count; ++k) {
      set_sum(team, size, to + first, (k == 0 ? base : to) + first, terms.factors[k],
              terms.vectors[k] + first);
    }
  }
};

/// An item is a segment. It gives its part of the inner product of one vector with each of others.
struct MultiplyVectors {
  const Segment* segments;
  Index segment_count;
  const double* vector;
  VectorList others;
  double* parts;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const auto [first, size, weight] = segments[item];
    for (int k = 0; k < others.count; ++k) {
      store(team, parts + k * segment_count + item,
            weight * inner(team, size, vector + first, others.vectors[k] + first));
    }
  }
};

/// An item is a row of `width` numbers.
struct AddRows {
  const double* rows;
  Index width;
  double* sums;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    store(team, sums + item, team.sum(width, [&](Index i) { return rows[item * width + i]; }));
  }
};

/// Vectors in an executor's memory that have a segment for each local capsule.
class VectorSpace {
 public:
  using Vector = Array<double>;

  /// The segments follow each other. The communicator must outlive the space.
  VectorSpace(const Executor& executor, const std::vector<Segment>& segments,
              const Communicator& communicator)
      : executor_(executor),
        communicator_(&communicator),
        segments_(executor.upload(segments)),
        size_(segments.empty() ? 0 : segments.back().first + segments.back().size) {}

  const Executor& executor() const { return executor_; }
  const Array<Segment>& segments() const { return segments_; }

  /// It has no values yet.
  Vector blank() const { return executor_.array(size_); }
  Vector zero() const { return executor_.zeros(size_); }

  /// Adds a combination of vectors to another.
  void add(const Vector& to, std::span<const double> factors, std::span<const Vector> terms) const {
    for_each_list(terms, [&](VectorList list, Index first) {
      std::copy_n(&factors[first], list.count, list.factors);
      executor_.run(segments_.size(), 0,
                    CombineVectors{segments_.data(), to.data(), to.data(), list});
    });
  }

  void add(const Vector& to, double factor, const Vector& term) const {
    add(to, {&factor, 1}, {&term, 1});
  }

  /// base + factor * term
  Vector sum(const Vector& base, double factor, const Vector& term) const {
    Vector result = blank();
    executor_.run(
        segments_.size(), 0,
        CombineVectors{segments_.data(), result.data(), base.data(), {{term.data()}, {factor}, 1}});
    return result;
  }

  /// The inner products over all ranks of one vector with each of others. It is collective.
  Scalars products(const Vector& vector, std::span<const Vector> others) const {
    const Index count = std::ssize(others), width = segments_.size();
    const Vector parts = executor_.array(count * width), sums = executor_.array(count);
    for_each_list(others, [&](const VectorList& list, Index first) {
      executor_.run(width, 0,
                    MultiplyVectors{segments_.data(), width, vector.data(), list,
                                    parts.data() + first * width});
    });
    executor_.run(count, 0, AddRows{parts.data(), width, sums.data()});
    return communicator_->sum(executor_.download<1>(sums));
  }

  /// It is collective.
  double norm(const Vector& vector) const { return std::sqrt(products(vector, {&vector, 1})[0]); }

 private:
  template <std::invocable<VectorList, Index> Use>
  static void for_each_list(std::span<const Vector> vectors, const Use& use) {
    for (Index first = 0; first < std::ssize(vectors); first += VectorList::capacity) {
      VectorList list{};
      for (; list.count < VectorList::capacity && first + list.count < std::ssize(vectors);
           ++list.count)
        list.vectors[list.count] = vectors[first + list.count].data();
      use(list, first);
    }
  }

  Executor executor_;
  const Communicator* communicator_;
  Array<Segment> segments_;
  Index size_;
};

}  // namespace pouflow::detail
