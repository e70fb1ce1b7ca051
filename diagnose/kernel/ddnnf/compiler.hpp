// The top-down compiler from CNF to smooth d-DNNF.
//
// The graph is the trace of a search that decides an atom, splits the rest into components and
// caches each (Huang and Darwiche, "The Language of Search", JAIR 2007). Decisions follow a tree
// decomposition, mixed with clause and conflict counts as in Korhonen and Järvisalo (CP 2021).
// Where the decomposition decides alone, the graph is exponential only in its width.
#pragma once

#include "ddnnf/graph.hpp"
#include "sat/solver.hpp"

namespace diagnose {

// Clauses over atoms numbered densely, and how those atoms are known elsewhere.
struct Formula {
  enum Role : uint8_t {
    kPlain,
    kHealth,  // Σ: models with more of these false than need be are left out.
    kHidden,  // Projected away.
  };

  Lists clauses;  // No atom is in one clause twice.
  std::vector<Role> roles;
  std::vector<Atom> in_solver, in_graph;

  uint32_t atoms() const { return uint32_t(roles.size()); }
};

// Compiles the formula's models with the fewest false health atoms; with none, all its models.
//
// The solver is the compiler's oracle: no branch is entered that has no such model. It must hold
// the clauses, and, where there are health atoms, a bound that excludes every other model and that
// unit propagation enforces once the false ones are known (see `Optimizer`).
Graph compile(const Formula& formula, Solver& solver, Budget& budget);

// Compiles any clauses over the atoms below `roles.size()`, none of them a health atom. Clauses
// that they imply may be given as well, to speed up propagation.
Graph compile(const Lists& clauses, std::vector<Formula::Role> roles, Budget& budget,
              const Lists& implied = {});

}  // namespace diagnose
