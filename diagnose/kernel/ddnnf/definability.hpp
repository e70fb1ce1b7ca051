// Finds the hidden atoms whose values follow from those of the shown ones.
//
// By Padoa's method, as in Lagniez, Lonca and Marquis, "Improving Model Counting by Leveraging
// Definability" (IJCAI 2016): an atom is defined if two copies of the clauses that agree on the
// shown atoms cannot differ on it. That takes a SAT call an atom, within an allowance of steps.
#pragma once

#include "base/budget.hpp"
#include "base/literal.hpp"

namespace diagnose {

// `shown`, with the atoms that were proved to be defined marked as well.
std::vector<uint8_t> with_defined_atoms(const Lists& clauses, std::vector<uint8_t> shown,
                                        Budget& budget);

}  // namespace diagnose
