// A hash table from sequences of numbers to a number.
//
// Open addressing with linear probing, at most half full, so a look-up is linear in its key.
#pragma once

#include <algorithm>

#include "base/budget.hpp"
#include "base/literal.hpp"

namespace diagnose {

// Keys are kept whole and compared whole: a collision of hashes cannot give a wrong answer.
class Table {
 public:
  // The entry of a key. A new entry has the value kNone.
  uint32_t entry(Span key) {
    if (2 * values_.size() >= slots_.size()) grow();
    assert(values_.size() < slots_.size() && "probing ends at an empty slot");
    const uint32_t hash = hash_of(key);
    size_t place = hash & (slots_.size() - 1);
    for (; slots_[place].entry != kNone; place = (place + 1) & (slots_.size() - 1)) {
      if (slots_[place].hash != hash) continue;
      const Span known = keys_[slots_[place].entry];
      if (std::equal(key.begin(), key.end(), known.begin(), known.end()))
        return slots_[place].entry;
    }
    if (keys_.items.size() + key.size() >= kNone) throw LimitReached("the cache is too large");
    slots_[place] = {hash, keys_.size()};
    keys_.add(key);
    values_.push_back(kNone);
    return keys_.size() - 1;
  }

  uint32_t entry(std::initializer_list<uint32_t> key) {
    return entry(Span(key.begin(), key.size()));
  }

  uint32_t& value(uint32_t entry) { return values_[entry]; }
  size_t bytes() const { return bytes_of(keys_.items, keys_.starts, values_, slots_); }

 private:
  struct Slot {
    uint32_t hash = 0, entry = kNone;
  };

  static uint32_t hash_of(Span key) {
    uint64_t hash = key.size();
    for (uint32_t word : key) hash = ((hash << 23 | hash >> 41) ^ word) * 0x9e3779b97f4a7c15;
    return uint32_t(hash >> 32);
  }

  void grow() {
    std::vector<Slot> slots(std::max<size_t>(256, 2 * slots_.size()));
    for (const Slot& slot : slots_) {
      if (slot.entry == kNone) continue;
      size_t place = slot.hash & (slots.size() - 1);
      while (slots[place].entry != kNone) place = (place + 1) & (slots.size() - 1);
      slots[place] = slot;
    }
    slots_ = std::move(slots);
  }

  Lists keys_;
  std::vector<uint32_t> values_;
  std::vector<Slot> slots_;
};

}  // namespace diagnose
