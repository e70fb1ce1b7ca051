// The compiler's branching order, from a tree decomposition of the clauses.
//
// The decomposition is that of the min-fill heuristic, which eliminates next the atom that joins
// the fewest others for the first time. For n atoms and width w it has up to n w edges, and costs w
// steps for each.
#pragma once

#include "base/budget.hpp"
#include "base/literal.hpp"

namespace diagnose {

struct Ranking {
  std::vector<uint32_t> ranks;  // By atom, 0 first.
  // How many times its width the decomposition has atoms. The more, the more the ranks are worth.
  double slenderness = 0;
  uint32_t width = 0;
};

// Ranks the atoms below `atoms`, so that deciding them in order soon splits the clauses.
// The atoms that `early` marks are ranked before the others; it may be empty.
Ranking branching_ranks(const Lists& clauses, uint32_t atoms, const std::vector<uint8_t>& early,
                        Budget& budget);

// The atoms in the order in which the decomposition eliminates them.
std::vector<Atom> min_fill_order(const Lists& clauses, uint32_t atoms, Budget& budget);

// The width of that decomposition: the most atoms in one of its separators.
uint32_t min_fill_width(const Lists& clauses, uint32_t atoms, Budget& budget);

}  // namespace diagnose
