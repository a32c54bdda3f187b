#pragma once

#include <algorithm>
#include <concepts>
#include <functional>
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

/// Items with equal keys keep their order.
template <std::destructible Items, std::invocable<const typename Items::value_type&> Key>
void sort_by(Items& items, const Key& key) {
  std::stable_sort(items.begin(), items.end(), [&](const auto& a, const auto& b) {
    return std::invoke(key, a) < std::invoke(key, b);
  });
}

template <std::equality_comparable Item>
bool contains(const std::vector<Item>& items, const Item& item) {
  return std::find(items.begin(), items.end(), item) != items.end();
}

}  // namespace pouflow::detail
