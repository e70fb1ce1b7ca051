// The backbone: the literals that hold in every model.
#pragma once

#include <functional>

#include "sat/solver.hpp"

namespace diagnose {

// Makes a fact of each of `atoms` that has one value in all the solver's models of `scope`.
// `accept` sees each model; it may instead add clauses that exclude it, and return false.
void fix_backbone(Solver& solver, Span atoms, const std::vector<Atom>& scope, Budget& budget,
                  const std::function<bool()>& accept = {});

}  // namespace diagnose
