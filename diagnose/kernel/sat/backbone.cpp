#include "sat/backbone.hpp"

#include <algorithm>

namespace diagnose {

void fix_backbone(Solver& solver, Span atoms, const std::vector<Atom>& scope, Budget& budget,
                  const std::function<bool()>& accept) {
  std::vector<Atom> open;
  const auto gather_open = [&] {
    solver.retract_to(0);
    solver.propagate(budget);
    open.clear();
    for (Atom atom : scope)
      if (!solver.is_assigned(atom)) open.push_back(atom);
  };
  const auto find_model = [&](Literal assumption) {
    while (true) {
      if (assumption != kNone) solver.assume(assumption);
      if (!solver.satisfiable(open, budget)) return false;
      if (!accept || accept()) return true;
      gather_open();
    }
  };
  gather_open();
  if (!find_model(kNone)) throw std::logic_error("a backbone needs a model");
  std::vector<Literal> candidates;
  for (size_t i = atoms.size(); i--;)
    if (!solver.is_fact(solver.value(atoms[i]))) candidates.push_back(solver.value(atoms[i]));
  bool fresh_model = true;
  while (!candidates.empty()) {
    const Literal candidate = candidates.back();
    candidates.pop_back();
    if (solver.is_fact(candidate)) continue;
    solver.retract_to(0);
    // A model far from the last one clears many candidates at once.
    if (std::exchange(fresh_model, false))
      for (Literal other : candidates) solver.prefer(negated(other));
    if (find_model(negated(candidate))) {
      budget.spend(candidates.size());
      candidates.erase(std::remove_if(candidates.begin(), candidates.end(),
                                      [&](Literal other) { return !solver.holds(other); }),
                       candidates.end());
      fresh_model = true;
    } else {
      solver.add_clause({candidate});
      solver.propagate(budget);
    }
  }
  solver.retract_to(0);
  solver.propagate(budget);
}

}  // namespace diagnose
