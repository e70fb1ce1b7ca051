// From any clauses to their d-DNNF: preprocess, compile, and put back the atoms that were removed.
//
// Easy clauses are compiled as they are, since preprocessing them would cost more than it saves.
// A hidden atom that the shown ones define may be decided like a shown one, because its two
// branches share no model of the shown atoms. Putting atoms back is one pass over the graph.
#pragma once

#include "ddnnf/graph.hpp"

namespace diagnose {

// Smooth over the shown atoms. An or-node that decided a hidden atom has no label.
// `patience` is the steps for which the clauses are tried as they are.
Graph preprocess_and_compile(const Lists& clauses, const std::vector<uint8_t>& shown,
                             uint64_t patience, Budget& budget);

}  // namespace diagnose
