// Simplifies clauses before they are compiled, without changing their models over the shown atoms.
//
// The techniques are those of Lagniez and Marquis, "Preprocessing for Propositional Model Counting"
// (AAAI 2014): the backbone, equivalent literals, and vivification. Hidden atoms are also resolved
// away where that adds no clauses (Eén and Biere, SAT 2005). Each technique stops after a number
// of steps that is linear in the size of the clauses, and keeps what it has found until then.
#pragma once

#include "base/budget.hpp"
#include "base/literal.hpp"

namespace diagnose {

struct Preprocessed {
  static constexpr Literal kTrue = kNone - 1, kFalse = kNone;

  // Over new atoms, numbered from 0.
  Lists clauses;
  Lists implied;  // Of no use for finding components, but they speed up propagation.
  std::vector<uint8_t> shown;
  // For each old atom, the new literal or the constant that it equals. Only shown ones are sure to.
  std::vector<Literal> images;
};

Preprocessed preprocess(const Lists& clauses, const std::vector<uint8_t>& shown, Budget& budget);

}  // namespace diagnose
