// The solver's search: propagation, decisions and assumptions.
//
// Propagation watches two literals of each clause (Moskewicz and others, DAC 2001), so an
// assignment costs only the clauses that watch its negation, and taking it back costs no clause at
// all.
#include "sat/solver.hpp"

#include <algorithm>

namespace diagnose {

Atom Solver::add_atom() {
  if (atoms() >= kMaxAtoms) throw LimitReached("the problem has too many atoms");
  for (int sign = 0; sign < 2; ++sign) {
    values_.push_back(0);
    watch_lists_.emplace_back();
  }
  phases_.push_back(0);
  marks_.push_back(0);
  reasons_.emplace_back();
  heap_.add_atom();
  return atoms() - 1;
}

size_t Solver::bytes() const {
  return bytes_of(watch_lists_, watches_, arena_, learned_clauses_) + size_t(atoms()) * 64;
}

void Solver::add_clause(Span clause) {
  retract_to(0);
  clause_.clear();
  bool satisfied = false;
  for (Literal literal : clause) {
    uint8_t& mark = marks_[atom_of(literal)];
    const uint8_t sign = 1 + is_negative(literal);
    satisfied = satisfied || holds(literal) || mark == 3 - sign;
    if (mark || values_[literal]) continue;
    mark = sign;
    clause_.push_back(literal);
  }
  for (Literal literal : clause_) marks_[atom_of(literal)] = 0;
  if (satisfied) return;
  if (clause_.empty()) {
    contradictory_ = true;
  } else if (clause_.size() == 1) {
    assign(clause_[0], kNone);
  } else {
    attach(clause_, 0);
  }
}

void Solver::watch(Literal literal, Watch watch) {
  WatchList& list = watch_lists_[literal];
  if (list.size == list.capacity) {
    const size_t start = watches_.size();
    list.capacity = std::max(4u, 2 * list.capacity);
    if (start + list.capacity >= kBinary) throw LimitReached("the problem has too many clauses");
    watches_.resize(start + list.capacity);
    std::copy_n(watches_.begin() + list.start, list.size, watches_.begin() + start);
    list.start = uint32_t(start);
  }
  watches_[list.start + list.size++] = watch;
}

// Returns the clause as a reason for its first literal.
Solver::Clause Solver::attach(Span literals, uint32_t glue) {
  if (literals.size() == 2) {
    watch(literals[0], {literals[1], kBinary});
    watch(literals[1], {literals[0], kBinary});
    return kBinary | literals[1];
  }
  if (arena_.size() + literals.size() + kHeaderWords >= kBinary)
    throw LimitReached("the problem has too many clauses");
  const auto clause = Clause(arena_.size());
  arena_.insert(arena_.end(), {uint32_t(literals.size()), glue, 2});
  arena_.insert(arena_.end(), literals.begin(), literals.end());
  watch(literals[0], {literals[1], clause});
  watch(literals[1], {literals[0], clause});
  if (glue) learned_clauses_.push_back(clause);
  return clause;
}

void Solver::assign(Literal literal, Clause reason) {
  assert(!values_[literal] && "an atom is assigned once");
  values_[literal] = 1;
  values_[negated(literal)] = -1;
  reasons_[atom_of(literal)] = {level(), reason};
  trail_.push_back(literal);
}

void Solver::decide(Literal literal) {
  assert(propagated_ == trail_.size() && "a decision follows full propagation");
  levels_.push_back({uint32_t(trail_.size()), next_assumption_, next_in_scope_});
  assign(literal, kNone);
}

void Solver::backtrack(uint32_t target) {
  if (target >= level()) return;
  const Level first = levels_[target];
  for (size_t i = first.trail; i < trail_.size(); ++i) {
    const Literal literal = trail_[i];
    values_[literal] = values_[negated(literal)] = 0;
    prefer(literal);
    heap_.unassigned(atom_of(literal));
  }
  trail_.resize(first.trail);
  levels_.resize(target);
  propagated_ = first.trail;
  next_assumption_ = first.assumption;
  next_in_scope_ = first.assumption < assumptions_.size() ? 0 : first.scope;
}

uint32_t Solver::assumed_levels() const {
  const auto assumed = [&](const Level& level) { return level.assumption < assumptions_.size(); };
  if (levels_.empty() || assumed(levels_.back())) return level();
  return uint32_t(std::partition_point(levels_.begin(), levels_.end(), assumed) - levels_.begin());
}

void Solver::retract_to(size_t count) {
  assert(count <= assumptions_.size());
  assumptions_.resize(count);
  backtrack(assumed_levels());
  next_assumption_ = std::min(next_assumption_, uint32_t(count));
}

void Solver::assume(Literal literal) {
  backtrack(assumed_levels());
  assumptions_.push_back(literal);
}

// Unit propagation with two watched literals. Leaves a falsified clause in `conflict_`.
bool Solver::find_conflict(Budget& budget) {
  uint64_t steps = 1;
  bool found = false;
  const int8_t* const values = values_.data();
  while (!found && propagated_ < trail_.size()) {
    const Literal falsified = negated(trail_[propagated_++]);
    WatchList& list = watch_lists_[falsified];
    Watch* watches = watches_.data() + list.start;
    const uint32_t size = list.size;
    uint32_t next = 0, kept = 0;
    steps += 1 + size;
    while (next < size) {
      const Watch current = watches[kept++] = watches[next++];
      if (values[current.blocker] > 0) continue;
      if (current.clause == kBinary) {
        if (values[current.blocker] == 0) {
          assign(current.blocker, kBinary | falsified);
          continue;
        }
        conflict_.assign({falsified, current.blocker});
        found = true;
        break;
      }
      uint32_t* const header = &arena_[current.clause];
      Literal* const literals = header + kHeaderWords;
      const Literal other = literals[0] ^ literals[1] ^ falsified;
      watches[kept - 1].blocker = other;
      if (values[other] > 0) continue;
      // Resuming where the last search ended keeps a very long clause from costing its square.
      const uint32_t length = header[kSize], resume = header[kResume];
      uint32_t k = resume;
      while (k < length && values[literals[k]] < 0) ++k;
      if (k == length) {
        for (k = 2; k < resume && values[literals[k]] < 0;) ++k;
        if (k == resume) k = length;
      }
      steps += (k >= resume ? k - resume : length - resume + k) / 4;
      literals[0] = other;
      literals[1] = falsified;
      if (k < length) {
        header[kResume] = k;
        std::swap(literals[1], literals[k]);
        --kept;
        watch(literals[1], {other, current.clause});
        watches = watches_.data() + list.start;
      } else if (values[other] == 0) {
        assign(other, current.clause);
      } else {
        conflict_.assign(literals, literals + length);
        found = true;
        break;
      }
    }
    while (next < size) watches[kept++] = watches[next++];
    list.size = kept;
  }
  steps_since_simplified_ += steps;
  budget.spend(steps);
  return found;
}

// Atoms of this call's conflicts come first, then the scope in its order.
Literal Solver::next_decision(Span scope) {
  while (next_in_scope_ < scope.size() && is_assigned(scope[next_in_scope_])) ++next_in_scope_;
  if (next_in_scope_ == scope.size()) return kNone;
  while (!heap_.empty()) {
    const Atom atom = heap_.pop();
    if (!is_assigned(atom)) return positive(atom) + phases_[atom];
  }
  return positive(scope[next_in_scope_]) + phases_[scope[next_in_scope_]];
}

Solver::Result Solver::solve(Span scope, Budget& budget, uint64_t conflicts) {
  backtrack(assumed_levels());
  core_.clear();
  next_in_scope_ = 0;
  const uint64_t started = conflicts_;
  const size_t bytes_before = bytes();
  Reservation growth(budget);
  uint64_t restarted = conflicts_;
  while (!contradictory_) {
    if (find_conflict(budget)) {
      if (level() == 0) {
        contradictory_ = true;
        break;
      }
      const uint32_t glue = learn();
      recent_glue_ += (glue - recent_glue_) / 32;
      usual_glue_ += (glue - usual_glue_) / double(std::min<uint64_t>(conflicts_, 4096));
    } else if (level() == 0 && !late_facts_.empty()) {
      for (Literal fact : std::exchange(late_facts_, {})) {
        contradictory_ = contradictory_ || holds(negated(fact));
        if (!values_[fact]) assign(fact, kNone);
      }
    } else if (conflicts_ - started >= conflicts) {
      return Result::kUnknown;
    } else if (level() == 0 && steps_since_simplified_ > 2 * (arena_.size() + atoms()) &&
               trail_.size() > facts_when_simplified_ + (atoms() - trail_.size()) / 16) {
      simplify();
    } else if (learned_clauses_.size() > most_learned_) {
      forget();
      growth.resize(bytes() - std::min(bytes(), bytes_before));
    } else if (next_assumption_ < assumptions_.size()) {
      const Literal assumption = assumptions_[next_assumption_];
      if (values_[assumption] < 0) {
        find_core(assumption);
        return Result::kUnsatisfiable;
      }
      if (!holds(assumption)) decide(assumption);
      // Most assumptions hold already, and need no turn of this loop.
      do ++next_assumption_;
      while (propagated_ == trail_.size() && next_assumption_ < assumptions_.size() &&
             holds(assumptions_[next_assumption_]));
    } else if (conflicts_ - restarted >= 32 && recent_glue_ > 1.1 * usual_glue_) {
      restarted = conflicts_;
      backtrack(assumed_levels());
    } else {
      const Literal decision = next_decision(scope);
      if (decision == kNone) return Result::kSatisfiable;
      decide(decision);
    }
  }
  return Result::kUnsatisfiable;
}

Solver solver_of(const Lists& clauses, uint32_t atoms, Budget& budget) {
  Solver solver;
  for (Atom atom = 0; atom < atoms; ++atom) {
    solver.add_atom();
    budget.spend(1);
  }
  for (uint32_t c = 0; c < clauses.size(); ++c) {
    solver.add_clause(clauses[c]);
    budget.spend(1 + clauses[c].size());
  }
  return solver;
}

}  // namespace diagnose
