#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <functional>
#include <utility>
#include <vector>

// Searches by a key. They stand in for std::ranges, whose algorithms libc++ has only from 16.
namespace pouflow::detail {

/// The first item with the least key; the end if there is no item.
template <std::destructible Items, std::invocable<const typename Items::value_type&> Key>
auto least_by(Items& items, const Key& key) {
  return std::min_element(items.begin(), items.end(), [&](const auto& a, const auto& b) {
    return std::invoke(key, a) < std::invoke(key, b);
  });
}

/// Sorts numbers by their keys, and equal keys by number. All callers share one sort of pairs.
template <std::invocable<std::ptrdiff_t> Key>
void sort_by(std::vector<std::ptrdiff_t>& numbers, const Key& key) {
  std::vector<std::pair<double, std::ptrdiff_t>> keyed(numbers.size());
  for (std::size_t i = 0; i < numbers.size(); ++i)
    keyed[i] = {static_cast<double>(key(numbers[i])), numbers[i]};
  std::sort(keyed.begin(), keyed.end());
  for (std::size_t i = 0; i < numbers.size(); ++i) numbers[i] = keyed[i].second;
}

template <std::equality_comparable Item>
bool contains(const std::vector<Item>& items, const Item& item) {
  return std::find(items.begin(), items.end(), item) != items.end();
}

}  // namespace pouflow::detail
