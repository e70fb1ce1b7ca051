// The signals that are waiting to be worked on, taken in topological order or against it.
//
// It is a bit for each signal, so adding one is a single store, and taking them all is one scan.
#pragma once

#include "simulation/circuit.hpp"

namespace diagnose {

class Agenda {
 public:
  explicit Agenda(uint32_t signals) : words_(signals / 64 + 1) {}

  void add(Signal signal) {
    words_[signal / 64] |= uint64_t(1) << signal % 64;
    first_ = std::min(first_, signal / 64);
    end_ = std::max(end_, signal / 64 + 1);
  }

  // `visit` may add later signals, and returns false to drop the rest. Gives how many were visited.
  template <class Visit>
  uint64_t forwards(Visit visit) {
    uint64_t visits = 0;
    for (uint32_t word = first_; word < end_; ++word)
      while (const uint64_t waiting = words_[word]) {
        words_[word] = waiting & (waiting - 1);
        ++visits;
        if (visit(64 * word + lowest_bit(waiting))) continue;
        std::fill(words_.begin() + word, words_.begin() + end_, 0);
        end_ = 0;
      }
    first_ = kNone, end_ = 0;
    return visits;
  }

  // `visit` may add earlier signals.
  template <class Visit>
  uint64_t backwards(Visit visit) {
    uint64_t visits = 0;
    for (uint32_t word = end_; word > first_;)
      for (--word; words_[word]; ++visits) {
        const uint32_t bit = highest_bit(words_[word]);
        words_[word] ^= uint64_t(1) << bit;
        visit(64 * word + bit);
      }
    first_ = kNone, end_ = 0;
    return visits;
  }

 private:
  std::vector<uint64_t> words_;
  uint32_t first_ = kNone, end_ = 0;
};

}  // namespace diagnose
