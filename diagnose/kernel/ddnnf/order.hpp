// The compiler's branching order, from a tree decomposition of the clauses.
#pragma once

#include "base/budget.hpp"
#include "base/literal.hpp"

namespace diagnose {

// Ranks the atoms below `atoms`, 0 first, so that deciding them in order soon splits the clauses.
// The atoms that `early` marks are ranked before the others; it may be empty.
std::vector<uint32_t> branching_ranks(const Lists& clauses, uint32_t atoms,
                                      const std::vector<uint8_t>& early, Budget& budget);

// The atoms in the order in which the decomposition eliminates them.
std::vector<Atom> min_fill_order(const Lists& clauses, uint32_t atoms, Budget& budget);

// The width of that decomposition: the most atoms in one of its separators.
uint32_t min_fill_width(const Lists& clauses, uint32_t atoms, Budget& budget);

}  // namespace diagnose
