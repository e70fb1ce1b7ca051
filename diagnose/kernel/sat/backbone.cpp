#include "sat/backbone.hpp"

#include <algorithm>

namespace diagnose {

void fix_backbone(Solver& solver, Span atoms, const std::vector<Atom>& scope, Witnesses& witnesses,
                  Budget& budget, const std::function<bool()>& accept,
                  const std::function<void()>& explore) {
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
      if (accept()) break;
      gather_open();
    }
    for (Atom atom : open) witnesses.add(solver.value(atom));
    budget.spend(open.size());
    explore();
    return true;
  };
  gather_open();
  const auto is_seen = [&](Atom atom) {
    return witnesses.has(positive(atom)) || witnesses.has(negative(atom));
  };
  if (!std::all_of(open.begin(), open.end(), is_seen) && !find_model(kNone))
    throw std::logic_error("a backbone needs a model");
  std::vector<Literal> candidates;
  for (size_t i = atoms.size(); i--;)
    if (!solver.is_fact(positive(atoms[i])) && !solver.is_fact(negative(atoms[i])))
      candidates.push_back(literal_of(atoms[i], witnesses.has(positive(atoms[i]))));
  const auto is_denied = [&](Literal literal) { return witnesses.has(negated(literal)); };
  for (bool is_fresh = true;;) {
    if (is_fresh)
      candidates.erase(std::remove_if(candidates.begin(), candidates.end(), is_denied),
                       candidates.end());
    if (candidates.empty()) break;
    const Literal candidate = candidates.back();
    candidates.pop_back();
    if (solver.is_fact(candidate)) continue;
    solver.retract_to(0);
    // A model far from the last one clears many candidates at once.
    if (is_fresh)
      for (Literal other : candidates) solver.prefer(negated(other));
    is_fresh = find_model(negated(candidate));
    if (is_fresh) continue;
    solver.add_clause({candidate});
    solver.propagate(budget);
  }
  solver.retract_to(0);
  solver.propagate(budget);
}

}  // namespace diagnose
