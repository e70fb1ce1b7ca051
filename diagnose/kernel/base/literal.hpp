// Atoms, literals, and lists of lists in flat storage.
//
// A literal indexes arrays directly, and a list of lists is two arrays however many lists it has.
#pragma once

#include <algorithm>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <initializer_list>
#include <vector>

namespace diagnose {

using Atom = uint32_t;     // From 0. DIMACS, and so Python, calls it one more.
using Literal = uint32_t;  // Twice the atom, plus one when negated.

constexpr uint32_t kNone = UINT32_MAX;
constexpr uint32_t kMaxAtoms = 1u << 29;

constexpr Literal positive(Atom atom) { return 2 * atom; }
constexpr Literal negative(Atom atom) { return 2 * atom + 1; }
constexpr Literal literal_of(Atom atom, bool value) { return 2 * atom + !value; }
constexpr Literal negated(Literal literal) { return literal ^ 1; }
constexpr Atom atom_of(Literal literal) { return literal >> 1; }
constexpr bool is_negative(Literal literal) { return literal & 1; }

constexpr int32_t to_dimacs(Literal literal) {
  const auto number = int32_t(atom_of(literal) + 1);
  return is_negative(literal) ? -number : number;
}

// A view of consecutive numbers: literals, atoms or nodes.
class Span {
 public:
  Span() = default;
  Span(const uint32_t* first, size_t size) : first_(first), size_(size) {}
  Span(const std::vector<uint32_t>& all) : Span(all.data(), all.size()) {}
  const uint32_t* begin() const { return first_; }
  const uint32_t* end() const { return first_ + size_; }
  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  uint32_t operator[](size_t i) const {
    assert(i < size_);
    return first_[i];
  }

 private:
  const uint32_t* first_ = nullptr;
  size_t size_ = 0;
};

struct Lists {
  std::vector<uint32_t> items;
  std::vector<uint32_t> starts{0};

  uint32_t size() const { return uint32_t(starts.size() - 1); }
  Span operator[](size_t i) const { return {items.data() + starts[i], starts[i + 1] - starts[i]}; }
  // Ends the list made of the items pushed since the last one ended.
  void close() { starts.push_back(uint32_t(items.size())); }
  // Ends a list of literals: sorted, without repeats, and dropped if it is a tautology.
  void close_clause() {
    const auto first = items.begin() + starts.back();
    std::sort(first, items.end());
    const auto last = std::unique(first, items.end());
    const auto clash = [](Literal a, Literal b) { return a == negated(b); };
    const bool is_tautology = std::adjacent_find(first, last, clash) != last;
    items.erase(is_tautology ? first : last, items.end());
    if (!is_tautology) close();
  }
  void add(Span list) {
    items.insert(items.end(), list.begin(), list.end());
    close();
  }

  // For each key below `keys`, the lists that have an item with that key.
  template <class Key>
  Lists inverted(size_t keys, Key key) const {
    Lists result;
    result.starts.assign(keys + 2, 0);
    for (uint32_t item : items) ++result.starts[key(item) + 2];
    for (size_t k = 2; k < keys + 2; ++k) result.starts[k] += result.starts[k - 1];
    result.items.resize(items.size());
    for (uint32_t list = 0; list < size(); ++list)
      for (uint32_t item : (*this)[list]) result.items[result.starts[key(item) + 1]++] = list;
    result.starts.pop_back();
    return result;
  }
};

}  // namespace diagnose
