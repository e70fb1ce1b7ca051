// The backbone: the literals that hold in every model.
//
// Each literal of one model is tested by assuming its opposite (Janota, Lynce and Marques-Silva,
// 2015). That is a SAT call for each at worst, but any model that turns up spares the calls of all
// the literals that it denies.
#pragma once

#include <functional>

#include "sat/solver.hpp"

namespace diagnose {

// The literals that are known to hold in some model.
class Witnesses {
 public:
  bool has(Literal literal) const { return literal < seen_.size() && seen_[literal]; }
  void add(Literal literal) {
    if (literal >= seen_.size()) seen_.resize(2 * size_t(literal) + 2);
    seen_[literal] = true;
  }

 private:
  std::vector<uint8_t> seen_;
};

// Makes a fact of each of `atoms` that has one value in all the solver's models of `scope`.
// `accept` sees each model; it may instead add clauses that exclude it, and return false.
// `explore` then may add to the witnesses.
void fix_backbone(Solver& solver, Span atoms, const std::vector<Atom>& scope, Witnesses& witnesses,
                  Budget& budget, const std::function<bool()>& accept,
                  const std::function<void()>& explore);

inline void fix_backbone(Solver& solver, Span atoms, const std::vector<Atom>& scope,
                         Budget& budget) {
  Witnesses witnesses;
  fix_backbone(solver, atoms, scope, witnesses, budget, [] { return true; }, [] {});
}

}  // namespace diagnose
