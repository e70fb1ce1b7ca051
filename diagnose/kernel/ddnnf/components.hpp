// Splits clauses into components that share no unassigned atom, and names each for the cache.
//
// A split is a breadth-first search, linear in the clauses of the component that is split. A key
// lists atoms and clauses by number, as in Thurley's sharpSAT (SAT 2006).
#pragma once

#include "base/budget.hpp"
#include "base/literal.hpp"

namespace diagnose {

// Ranges of `Components::store`: sorted atoms, then the sorted clauses that have lost a literal.
// A clause that has lost none is in a component just when all its atoms are, so it need not be
// named.
struct Component {
  uint32_t atoms, shortened, end;
  uint32_t only_clause;  // kNone unless the component is a single long clause.
};

// A stack: the components of a split lie above the component that was split.
class Components {
 public:
  // The stack starts with one entry that holds all the atoms.
  Components(const Lists& clauses, uint32_t atoms);

  // Pushes the components of the unassigned atoms of `parent`, and lists those in no clause.
  // The assignment must be closed under unit propagation.
  void split(uint32_t parent, std::vector<Atom>& free, Budget& budget);
  void pop_to(uint32_t size);

  uint32_t size() const { return uint32_t(stack_.size()); }
  Span atoms(uint32_t component) const;
  uint32_t only_clause(uint32_t component) const { return stack_[component].only_clause; }
  // In how many open clauses the atom was when its component was found.
  uint32_t occurrences(Atom atom) const { return counts_[atom]; }
  // Equal keys mean equal remaining clauses.
  Span key(uint32_t component);

  void assign(Literal literal) { values_[literal] = 1, values_[negated(literal)] = -1; }
  void unassign(Literal literal) { values_[literal] = values_[negated(literal)] = 0; }
  bool is_assigned(Atom atom) const { return values_[positive(atom)] != 0; }
  size_t bytes() const { return bytes_of(store_, stack_); }

 private:
  void visit(Atom atom, uint32_t component);

  const Lists& clauses_;
  Lists partners_;     // For each atom, the other atom of each of its binary clauses.
  Lists occurrences_;  // For each atom, its longer clauses.
  std::vector<int8_t> values_;
  std::vector<Component> stack_;
  std::vector<uint32_t> store_, owners_, counts_, queue_, shortened_, key_;
  std::vector<uint64_t> atom_visits_, clause_visits_;
  uint64_t visit_ = 0;
};

}  // namespace diagnose
