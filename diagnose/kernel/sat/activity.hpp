// The atoms of recent conflicts, most active first (VSIDS; Moskewicz and others, DAC 2001).
//
// A binary heap, as in MiniSat, but of only the atoms that have been in a conflict of this round,
// so that a small search in a large problem stays small. Each change is logarithmic in their
// number.
#pragma once

#include "base/literal.hpp"

namespace diagnose {

class ActivityHeap {
 public:
  void add_atom() { entries_.emplace_back(); }
  bool empty() const { return heap_.empty(); }

  // Forgets which atoms are of interest, so that a search near one spot stays there.
  void start_round() {
    for (Atom atom : heap_) entries_[atom].place = kNone;
    heap_.clear();
    ++round_;
  }

  void bump(Atom atom) {
    Entry& entry = entries_[atom];
    entry.round = round_;
    ++entry.bumps;
    if ((entry.activity += increment_) > 1e100) {
      for (Entry& other : entries_) other.activity *= 1e-100;
      increment_ *= 1e-100;
    }
    if (entry.place != kNone) rise(entry.place, atom);
  }

  // How many conflicts the atom has had a part in.
  uint32_t bumps(Atom atom) const { return entries_[atom].bumps; }

  void halve_bumps() {
    for (Entry& entry : entries_) entry.bumps /= 2;
  }

  void decay() { increment_ /= 0.88; }

  void unassigned(Atom atom) {
    if (entries_[atom].round != round_ || entries_[atom].place != kNone) return;
    heap_.push_back(atom);
    rise(uint32_t(heap_.size() - 1), atom);
  }

  Atom pop() {
    assert(!heap_.empty() && entries_[heap_[0]].place == 0);
    const Atom top = heap_[0], last = heap_.back();
    heap_.pop_back();
    entries_[top].place = kNone;
    if (heap_.empty()) return top;
    uint32_t place = 0;
    for (uint32_t child = 1; child < heap_.size(); child = 2 * place + 1) {
      if (child + 1 < heap_.size() && above(heap_[child + 1], heap_[child])) ++child;
      if (!above(heap_[child], last)) break;
      put(place, heap_[child]);
      place = child;
    }
    put(place, last);
    return top;
  }

 private:
  struct Entry {
    double activity = 0;
    uint32_t place = kNone, round = 0, bumps = 0;
  };

  bool above(Atom a, Atom b) const { return entries_[a].activity > entries_[b].activity; }

  void put(uint32_t place, Atom atom) {
    heap_[place] = atom;
    entries_[atom].place = place;
  }

  void rise(uint32_t place, Atom atom) {
    for (; place > 0 && above(atom, heap_[(place - 1) / 2]); place = (place - 1) / 2)
      put(place, heap_[(place - 1) / 2]);
    put(place, atom);
  }

  std::vector<Entry> entries_;
  std::vector<Atom> heap_;
  double increment_ = 1;
  uint32_t round_ = 1;
};

}  // namespace diagnose
