#include "sat/optimizer.hpp"

#include <algorithm>

namespace diagnose {

Optimizer::Optimizer(Solver& solver, Span wanted, Budget& budget)
    : solver_(solver), budget_(budget), memory_(budget) {
  for (Literal literal : wanted) softs_.push_back({literal});
}

// Cores are relaxed only once the remaining assumptions can all hold. Until then they are
// disjoint, and finding the next one reuses most of the propagation that led to the last.
bool Optimizer::minimize(Span scope) {
  solver_.retract_to(0);
  while (true) {
    for (size_t i = solver_.assumptions(); i < softs_.size(); ++i)
      solver_.assume(softs_[i].literal);
    budget_.spend(softs_.size() / 8);
    if (!solver_.satisfiable(scope, budget_)) {
      if (solver_.core().empty()) return false;
      relax(trimmed(solver_.core(), scope));
    } else if (cores_.size() > 0) {
      add_postponed();
    } else {
      return true;
    }
  }
}

// Assumed alone and in another order, a core often turns out to hold a smaller one, and each
// literal dropped is a candidate that never has to be refuted. Dropping them one by one costs more
// than it saves.
std::vector<Literal> Optimizer::trimmed(std::vector<Literal> core, Span scope) {
  constexpr uint64_t kRounds = 3, kConflicts = 100;
  // Trimming undoes the assumptions, and in a huge device a small core is not worth redoing them.
  if (core.size() < 3 || core.size() < softs_.size() / 200) return core;
  for (uint64_t round = 0; round < kRounds; ++round) {
    solver_.retract_to(0);
    for (Literal literal : core) solver_.assume(literal);
    if (solver_.solve(scope, budget_, kConflicts) != Solver::Result::kUnsatisfiable) break;
    if (solver_.core().size() == core.size() || solver_.core().empty()) break;
    core = solver_.core();
  }
  solver_.retract_to(0);
  return core;
}

void Optimizer::relax(const std::vector<Literal>& core) {
  ++cost_;
  in_core_.resize(solver_.atoms());
  for (Literal literal : core) in_core_[atom_of(literal)] = true;
  size_t kept = 0, first_dropped = softs_.size();
  for (size_t i = 0; i < softs_.size(); ++i) {
    const Soft soft = softs_[i];
    if (!std::exchange(in_core_[atom_of(soft.literal)], false)) {
      softs_[kept++] = soft;
      continue;
    }
    first_dropped = std::min(first_dropped, i);
    cores_.items.push_back(negated(soft.literal));
    if (soft.sum != kNone) loosened_.push_back({kNone, soft.sum, soft.allowed + 1});
  }
  cores_.close();
  softs_.resize(kept);
  solver_.retract_to(std::min(first_dropped, solver_.assumptions()));
}

void Optimizer::add_postponed() {
  for (uint32_t i = 0; i < cores_.size(); ++i) {
    solver_.add_clause(cores_[i]);
    loosened_.push_back({kNone, new_sum(cores_[i]), 1});
  }
  for (Soft soft : loosened_) {
    if (soft.allowed >= sums_[soft.sum].inputs) continue;
    extend(soft.sum, soft.allowed + 1);
    soft.literal = negated(sums_[soft.sum].at_least[soft.allowed]);
    softs_.push_back(soft);
  }
  cores_ = {};
  loosened_.clear();
}

void Optimizer::commit() {
  for (const Soft& soft : softs_) solver_.add_clause({soft.literal});
}

// These two recurse on a balanced tree, so to a depth of 32 at most.
uint32_t Optimizer::new_sum(Span inputs) {
  const size_t half = inputs.size() / 2;
  if (half == 0) {
    sums_.push_back({kNone, kNone, 1, {inputs[0]}});
  } else {
    const uint32_t left = new_sum({inputs.begin(), half});
    const uint32_t right = new_sum({inputs.begin() + half, inputs.size() - half});
    sums_.push_back({left, right, uint32_t(inputs.size()), {}});
  }
  return uint32_t(sums_.size() - 1);
}

void Optimizer::extend(uint32_t index, uint32_t outputs) {
  Sum& sum = sums_[index];
  outputs = std::min(outputs, sum.inputs);
  if (sum.at_least.size() >= outputs) return;
  extend(sum.left, outputs);
  extend(sum.right, outputs);
  const std::vector<Literal>&left = sums_[sum.left].at_least, &right = sums_[sum.right].at_least;
  for (size_t total = sum.at_least.size() + 1; total <= outputs; ++total) {
    const Literal output = positive(solver_.add_atom());
    sum.at_least.push_back(output);
    if (total <= left.size()) solver_.add_clause({negated(left[total - 1]), output});
    if (total <= right.size()) solver_.add_clause({negated(right[total - 1]), output});
    for (size_t i = 1; i < total && i <= left.size(); ++i)
      if (total - i <= right.size())
        solver_.add_clause({negated(left[i - 1]), negated(right[total - i - 1]), output});
    budget_.spend(total);
    memory_.grow(200 + 64 * total);
  }
}

}  // namespace diagnose
