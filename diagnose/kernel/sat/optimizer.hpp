// Core-guided MaxSAT (OLL): makes as few of some literals false as the solver's clauses allow.
#pragma once

#include "sat/solver.hpp"

namespace diagnose {

// The clauses that this adds are Horn in their new atoms. So once the given literals that are
// false are assigned, propagation without a conflict proves that the bound is kept, and no search
// ever has to decide a new atom.
class Optimizer {
 public:
  Optimizer(Solver& solver, Span wanted, Budget& budget);

  // Leaves a best model of `scope` in the solver, or returns false if there is no model.
  // It may be called again after clauses have been added.
  bool minimize(Span scope);
  uint32_t cost() const { return cost_; }
  // Excludes every model that costs more.
  void commit();

 private:
  // A node of a totalizer: `at_least[k]` follows from k + 1 of its inputs.
  struct Sum {
    uint32_t left, right, inputs;
    std::vector<Literal> at_least;
  };
  // An assumption. If it bounds a sum, it says that at most `allowed` of the inputs hold.
  struct Soft {
    Literal literal;
    uint32_t sum = kNone, allowed = 0;
  };

  std::vector<Literal> trimmed(std::vector<Literal> core, Span scope);
  void relax(const std::vector<Literal>& core);
  void add_postponed();
  uint32_t new_sum(Span core);
  void extend(uint32_t sum, uint32_t outputs);

  Solver& solver_;
  Budget& budget_;
  Reservation memory_;
  std::vector<Soft> softs_, loosened_;
  std::vector<Sum> sums_;
  std::vector<uint8_t> in_core_;
  Lists cores_;
  uint32_t cost_ = 0;
};

}  // namespace diagnose
