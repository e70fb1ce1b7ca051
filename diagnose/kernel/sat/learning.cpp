// The solver's analysis of conflicts: learned clauses, cores, and forgetting.
//
// A conflict is resolved back to its first unique implication point, in time linear in the part of
// the trail that led to it. Clauses are kept by their glue, the number of levels that they span
// (Audemard and Simon, IJCAI 2009).
#include <algorithm>

#include "sat/solver.hpp"

namespace diagnose {
namespace {

enum Mark : uint8_t { kUnmarked, kInClause, kRedundant, kNeeded };

}  // namespace

// The false literals that forced the atom's value.
Span Solver::antecedents(Atom atom, Literal& scratch) const {
  const Clause clause = reasons_[atom].clause;
  if (clause == kLateFact) return {};
  if (clause & kBinary) {
    scratch = clause ^ kBinary;
    return {&scratch, 1};
  }
  return {&arena_[clause + kHeaderWords + 1], arena_[clause + kSize] - 1};
}

// Whether the rest of the clause being learned implies this literal of it.
bool Solver::is_redundant(Literal literal) {
  constexpr size_t kDeepest = 64;
  if (reasons_[atom_of(literal)].clause == kNone) return false;
  pending_.assign(1, atom_of(literal));
  while (!pending_.empty()) {
    const Atom atom = pending_.back();
    Atom unexplored = kNone;
    Literal scratch;
    for (Literal antecedent : antecedents(atom, scratch)) {
      const Atom cause = atom_of(antecedent);
      const Reason& reason = reasons_[cause];
      if (reason.level == 0 || marks_[cause] == kInClause || marks_[cause] == kRedundant) continue;
      if (marks_[cause] == kNeeded || reason.clause == kNone ||
          level_stamps_[reason.level] != 2 * conflicts_ || pending_.size() > kDeepest) {
        for (size_t i = 1; i < pending_.size(); ++i) {
          marks_[pending_[i]] = kNeeded;
          marked_.push_back(pending_[i]);
        }
        return false;
      }
      unexplored = cause;
      break;
    }
    if (unexplored != kNone) {
      pending_.push_back(unexplored);
      continue;
    }
    pending_.pop_back();
    if (!pending_.empty()) {
      marks_[atom] = kRedundant;
      marked_.push_back(atom);
    }
  }
  return true;
}

// Learns the first-UIP clause of `conflict_`, jumps back and asserts it. Returns its glue.
uint32_t Solver::learn() {
  assert(level() > 0 && "a conflict at the root teaches nothing");
  ++conflicts_;
  level_stamps_.resize(std::max<size_t>(level_stamps_.size(), level() + 1));
  clause_.assign(1, kNone);
  marked_.clear();
  Span literals = conflict_;
  Literal scratch;
  size_t place = trail_.size();
  for (uint32_t open = 0;;) {
    for (Literal literal : literals) {
      const Atom atom = atom_of(literal);
      const uint32_t at = reasons_[atom].level;
      if (marks_[atom] || at == 0) continue;
      marks_[atom] = kInClause;
      heap_.bump(atom);
      if (at == level()) {
        ++open;
      } else {
        clause_.push_back(literal);
        marked_.push_back(atom);
        level_stamps_[at] = 2 * conflicts_;
      }
    }
    while (!marks_[atom_of(trail_[--place])]) continue;
    const Atom atom = atom_of(trail_[place]);
    marks_[atom] = kUnmarked;
    if (--open == 0) break;
    const Clause reason = reasons_[atom].clause;
    if (!(reason & kBinary) && arena_[reason + kGlue]) arena_[reason + kGlue] |= kUsed;
    literals = antecedents(atom, scratch);
  }
  clause_[0] = negated(trail_[place]);
  clause_.erase(std::remove_if(clause_.begin() + 1, clause_.end(),
                               [&](Literal literal) { return is_redundant(literal); }),
                clause_.end());
  for (Atom atom : marked_) marks_[atom] = kUnmarked;

  // Each assumption has a level of its own, which says nothing about a clause's worth.
  const uint32_t assumed = assumed_levels();
  uint32_t glue = 1, target = 0;
  for (size_t i = 1; i < clause_.size(); ++i) {
    const uint32_t at = reasons_[atom_of(clause_[i])].level;
    glue += at > assumed && level_stamps_[at] == 2 * conflicts_;
    level_stamps_[at] = 2 * conflicts_ + 1;
    if (at > target) {
      target = at;
      std::swap(clause_[1], clause_[i]);
    }
  }
  // A jump back over a great many assumptions would only redo them, each time, which is quadratic
  // in a large device. The price of staying is that the clause may later be unit unnoticed.
  constexpr uint32_t kLongestJump = 8000;
  const uint32_t nearby = std::min(level() - 1, assumed);
  if (nearby > target && levels_[nearby].trail - levels_[target].trail > kLongestJump)
    target = nearby;
  backtrack(target);
  if (clause_.size() == 1 && level() > 0) late_facts_.push_back(clause_[0]);
  assign(clause_[0], clause_.size() == 1 ? kLateFact : attach(clause_, glue | kUsed));
  heap_.decay();
  return glue;
}

void Solver::find_core(Literal failed) {
  core_.assign(1, failed);
  marked_.clear();
  const auto reach = [&](Atom atom) {
    if (marks_[atom] || reasons_[atom].level == 0) return;
    marks_[atom] = kInClause;
    marked_.push_back(atom);
  };
  reach(atom_of(failed));
  for (size_t i = 0; i < marked_.size(); ++i) {
    const Atom atom = marked_[i];
    Literal scratch;
    if (reasons_[atom].clause == kNone) {
      core_.push_back(value(atom));
    } else {
      for (Literal antecedent : antecedents(atom, scratch)) reach(atom_of(antecedent));
    }
  }
  for (Atom atom : marked_) marks_[atom] = kUnmarked;
}

// Rewrites the clauses without what the facts settle. Most of a healthy gate's become binary.
void Solver::simplify() {
  assert(level() == 0 && propagated_ == trail_.size());
  const std::vector<uint32_t> arena = std::exchange(arena_, {});
  std::vector<Watch> watches;
  watches.reserve(watches_.size());
  for (Literal literal = 0; literal < watch_lists_.size(); ++literal) {
    WatchList& list = watch_lists_[literal];
    const auto start = uint32_t(watches.size());
    if (values_[literal]) {
      list = {};
      continue;
    }
    for (uint32_t i = list.start; i < list.start + list.size; ++i)
      if (watches_[i].clause == kBinary && !values_[watches_[i].blocker])
        watches.push_back(watches_[i]);
    list = {start, uint32_t(watches.size()) - start, list.size + 2};
    watches.resize(start + list.capacity);
  }
  watches_ = std::move(watches);
  learned_clauses_.clear();
  for (Clause clause = 0; clause < arena.size(); clause += kHeaderWords + arena[clause + kSize]) {
    const Span literals(&arena[clause + kHeaderWords], arena[clause + kSize]);
    if (std::any_of(literals.begin(), literals.end(), [&](Literal l) { return holds(l); }))
      continue;
    clause_.clear();
    for (Literal literal : literals)
      if (!values_[literal]) clause_.push_back(literal);
    attach(clause_, arena[clause + kGlue]);
  }
  for (size_t i = facts_when_simplified_; i < trail_.size(); ++i)
    reasons_[atom_of(trail_[i])].clause = kNone;
  facts_when_simplified_ = trail_.size();
  steps_since_simplified_ = 0;
}

// Drops the less useful half of the learned clauses and packs the arena.
void Solver::forget() {
  assert(propagated_ == trail_.size());
  constexpr uint32_t kDropped = kNone;
  const auto is_reason = [&](Clause clause) {
    const Literal first = arena_[clause + kHeaderWords];
    return holds(first) && reasons_[atom_of(first)].clause == clause;
  };
  const auto badness = [&](Clause clause) {
    return std::make_pair(arena_[clause + kGlue] ^ kUsed, arena_[clause + kSize]);
  };
  const auto middle = learned_clauses_.begin() + learned_clauses_.size() / 2;
  std::nth_element(learned_clauses_.begin(), middle, learned_clauses_.end(),
                   [&](Clause a, Clause b) { return badness(a) < badness(b); });
  for (auto clause = middle; clause != learned_clauses_.end(); ++clause)
    if (!is_reason(*clause)) arena_[*clause + kGlue] = kDropped;

  std::vector<uint32_t> packed;
  packed.reserve(arena_.size());
  learned_clauses_.clear();
  for (Clause clause = 0; clause < arena_.size(); clause += kHeaderWords + arena_[clause + kSize]) {
    uint32_t* const header = &arena_[clause];
    if (header[kGlue] == kDropped) continue;
    const auto moved = Clause(packed.size());
    header[kGlue] &= ~kUsed;
    if (header[kGlue]) learned_clauses_.push_back(moved);
    packed.insert(packed.end(), header, header + kHeaderWords + header[kSize]);
    header[kResume] = moved;
  }
  for (WatchList& list : watch_lists_) {
    Watch* const watches = watches_.data() + list.start;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < list.size; ++i) {
      Watch watch = watches[i];
      if (watch.clause != kBinary) {
        if (arena_[watch.clause + kGlue] == kDropped) continue;
        watch.clause = arena_[watch.clause + kResume];
      }
      watches[kept++] = watch;
    }
    list.size = kept;
  }
  for (Literal literal : trail_) {
    Clause& reason = reasons_[atom_of(literal)].clause;
    if (!(reason & kBinary)) reason = arena_[reason + kResume];
  }
  arena_ = std::move(packed);
  most_learned_ = std::max(most_learned_, learned_clauses_.size()) + 300;
}

}  // namespace diagnose
