#include "ddnnf/components.hpp"

#include <algorithm>
#include <numeric>

namespace diagnose {

Components::Components(const Lists& clauses, uint32_t atoms)
    : clauses_(clauses),
      values_(2 * size_t(atoms)),
      stack_{{0, atoms, atoms, kNone}},
      store_(atoms),
      owners_(atoms),
      counts_(atoms),
      atom_visits_(atoms),
      clause_visits_(clauses.size()) {
  std::iota(store_.begin(), store_.end(), 0);
  const Lists all = clauses.inverted(atoms, atom_of);
  for (Atom atom = 0; atom < atoms; ++atom) {
    for (uint32_t c : all[atom]) {
      const Span clause = clauses[c];
      if (clause.size() > 2) occurrences_.items.push_back(c);
      if (clause.size() == 2) partners_.items.push_back(atom_of(clause[0] ^ clause[1]) ^ atom);
    }
    occurrences_.close();
    partners_.close();
  }
}

Span Components::atoms(uint32_t component) const {
  const Component& found = stack_[component];
  return {store_.data() + found.atoms, found.shortened - found.atoms};
}

void Components::pop_to(uint32_t size) {
  stack_.resize(size);
  store_.resize(stack_.back().end);
}

inline void Components::visit(Atom atom, uint32_t component) {
  ++counts_[atom];
  if (atom_visits_[atom] == visit_) return;
  counts_[atom] = 1;
  atom_visits_[atom] = visit_;
  owners_[atom] = component;
  queue_.push_back(atom);
}

void Components::split(uint32_t parent, std::vector<Atom>& free, Budget& budget) {
  ++visit_;
  free.clear();
  const uint32_t first = stack_[parent].atoms, last = stack_[parent].shortened;
  uint64_t steps = last - first;
  for (uint32_t place = first; place < last; ++place) {
    const Atom seed = store_[place];
    if (is_assigned(seed)) continue;
    if (atom_visits_[seed] != visit_) {
      const uint32_t component = size();
      uint32_t open_clauses = 0, open_clause = kNone;
      queue_.clear();
      shortened_.clear();
      visit(seed, component);
      for (size_t i = 0; i < queue_.size(); ++i) {
        const Atom atom = queue_[i];
        for (Atom partner : partners_[atom]) {
          if (is_assigned(partner)) continue;
          visit(partner, component);
          open_clauses = 2;
        }
        steps += partners_[atom].size() + occurrences_[atom].size();
        for (uint32_t c : occurrences_[atom]) {
          if (std::exchange(clause_visits_[c], visit_) == visit_) continue;
          const Span clause = clauses_[c];
          int8_t highest = -1, lowest = 0;
          for (Literal literal : clause) {
            highest = std::max(highest, values_[literal]);
            lowest = std::min(lowest, values_[literal]);
          }
          if (highest > 0) continue;
          assert(std::count_if(clause.begin(), clause.end(),
                               [&](Literal l) { return !values_[l]; }) > 1 &&
                 "units have been propagated");
          if (lowest < 0) shortened_.push_back(c);
          for (Literal literal : clause)
            if (!values_[literal]) visit(atom_of(literal), component);
          ++open_clauses;
          open_clause = c;
        }
      }
      if (queue_.size() == 1) {
        free.push_back(seed);
        continue;
      }
      std::sort(shortened_.begin(), shortened_.end());
      if (store_.size() + queue_.size() + shortened_.size() >= kNone)
        throw LimitReached("the search is too deep");
      const auto start = uint32_t(store_.size());
      store_.resize(start + queue_.size());
      store_.insert(store_.end(), shortened_.begin(), shortened_.end());
      // `shortened` moves up to its place as the atoms arrive, in the parent's order.
      stack_.push_back(
          {start, start, uint32_t(store_.size()), open_clauses == 1 ? open_clause : kNone});
    }
    store_[stack_[owners_[seed]].shortened++] = seed;
  }
  budget.spend(steps);
}

// The number of shortened clauses, those clauses, then the atoms as (word, 32 bits) pairs.
Span Components::key(uint32_t component) {
  const Component& found = stack_[component];
  key_.assign(1, found.end - found.shortened);
  key_.insert(key_.end(), store_.begin() + found.shortened, store_.begin() + found.end);
  uint32_t word = kNone;
  for (Atom atom : atoms(component)) {
    if (atom / 32 != word) key_.insert(key_.end(), {word = atom / 32, 0});
    key_.back() |= 1u << atom % 32;
  }
  return key_;
}

}  // namespace diagnose
