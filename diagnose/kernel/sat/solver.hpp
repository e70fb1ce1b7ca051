// A CDCL SAT solver made for very many small, related calls.
//
// Assumptions are a stack whose consequences stay in place between calls, a call decides only the
// atoms that it is told to, and all storage is flat, so that copying a prepared solver is cheap.
// The design is MiniSat's (Eén and Sörensson, SAT 2003). Search is exponential at worst.
#pragma once

#include "base/budget.hpp"
#include "base/literal.hpp"
#include "sat/activity.hpp"

namespace diagnose {

class Solver {
 public:
  enum class Result { kSatisfiable, kUnsatisfiable, kUnknown };

  Atom add_atom();
  uint32_t atoms() const { return uint32_t(reasons_.size()); }

  // Drops all assumptions first.
  void add_clause(Span clause);
  void add_clause(std::initializer_list<Literal> clause) {
    add_clause(Span(clause.begin(), clause.size()));
  }

  void assume(Literal literal);
  size_t assumptions() const { return assumptions_.size(); }
  // Keeps the first `count` assumptions, and undoes the last search.
  void retract_to(size_t count);

  // Satisfiable means: every atom of `scope` has a value, and propagation finds no conflict.
  // Those values can be read until the assumptions next change.
  Result solve(Span scope, Budget& budget, uint64_t conflicts = Budget::kUnbounded);
  bool satisfiable(Span scope, Budget& budget) {
    return solve(scope, budget) == Result::kSatisfiable;
  }
  // Draws the consequences of the assumptions. False if they include a conflict.
  bool propagate(Budget& budget) { return satisfiable({}, budget); }

  // After an unsatisfiable call: assumptions that cannot all hold.
  const std::vector<Literal>& core() const { return core_; }

  bool holds(Literal literal) const { return values_[literal] > 0; }
  bool is_assigned(Atom atom) const { return values_[positive(atom)] != 0; }
  // Whether the literal holds whatever is assumed.
  bool is_fact(Literal literal) const {
    return holds(literal) && reasons_[atom_of(literal)].level == 0;
  }
  // The literal of an assigned atom that holds.
  Literal value(Atom atom) const { return literal_of(atom, holds(positive(atom))); }
  // The next decision on this atom will try this literal.
  void prefer(Literal literal) { phases_[atom_of(literal)] = is_negative(literal); }

  // Later searches start with the atoms of earlier conflicts, until this is called.
  void forget_focus() { heap_.start_round(); }

  uint64_t conflicts() const { return conflicts_; }
  uint32_t conflicts_of(Atom atom) const { return heap_.bumps(atom); }
  void halve_conflict_counts() { heap_.halve_bumps(); }

  size_t bytes() const;

 private:
  // A clause is an offset into the arena, where a header comes before its literals.
  // A binary clause has no storage: it is kBinary plus its other literal.
  using Clause = uint32_t;
  static constexpr uint32_t kBinary = 1u << 31;
  static constexpr Clause kLateFact = kNone - 1;  // The reason of a unit learned above level 0.
  enum Header { kSize, kGlue, kResume, kHeaderWords };
  static constexpr uint32_t kUsed = 1u << 31;  // In the glue word, which is 0 for a given clause.

  struct Watch {
    Literal blocker;
    Clause clause;
  };
  struct WatchList {
    uint32_t start = 0, size = 0, capacity = 0;
  };
  struct Reason {
    uint32_t level = 0;
    Clause clause = kNone;
  };
  // Where the trail, the assumptions and the scope stood when a level was opened.
  struct Level {
    uint32_t trail, assumption, scope;
  };

  uint32_t level() const { return uint32_t(levels_.size()); }
  void assign(Literal literal, Clause reason);
  void decide(Literal literal);
  void backtrack(uint32_t level);
  void watch(Literal literal, Watch watch);
  Clause attach(Span clause, uint32_t glue);
  bool find_conflict(Budget& budget);
  Literal next_decision(Span scope);
  uint32_t assumed_levels() const;

  // learning.cpp
  Span antecedents(Atom atom, Literal& scratch) const;
  uint32_t learn();
  bool is_redundant(Literal literal);
  void find_core(Literal failed);
  void forget();
  void simplify();

  std::vector<int8_t> values_;
  std::vector<uint8_t> phases_, marks_;
  std::vector<Reason> reasons_;
  std::vector<WatchList> watch_lists_;
  std::vector<Watch> watches_;
  std::vector<uint32_t> arena_;
  std::vector<Clause> learned_clauses_;
  std::vector<Literal> trail_, assumptions_, late_facts_, core_, conflict_, clause_;
  std::vector<Atom> marked_, pending_;
  std::vector<Level> levels_;
  std::vector<uint64_t> level_stamps_;
  ActivityHeap heap_;
  uint32_t propagated_ = 0, next_assumption_ = 0, next_in_scope_ = 0;
  uint64_t conflicts_ = 0;
  uint64_t steps_since_simplified_ = 0;
  size_t most_learned_ = 2000, facts_when_simplified_ = 0;
  double recent_glue_ = 0, usual_glue_ = 0;
  bool contradictory_ = false;
};

Solver solver_of(const Lists& clauses, uint32_t atoms, Budget& budget);

}  // namespace diagnose
