#include "backbone.hpp"

#include <algorithm>

#include "tune.hpp"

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
  if (TUNE("BREV", 0)) std::reverse(candidates.begin(), candidates.end());
  if (TUNE("CHUNK", 0) && accept) {
    while (true) {
      solver.retract_to(0);
      candidates.erase(std::remove_if(candidates.begin(), candidates.end(), [&](Literal l) { return solver.is_fact(l); }), candidates.end());
      if (candidates.empty()) break;
      const size_t n = std::min<size_t>(TUNE("CHUNK", 0), candidates.size());
      const Literal act = positive(solver.add_atom());
      std::vector<Literal> clause{negated(act)};
      for (size_t i = 0; i < n; ++i) clause.push_back(negated(candidates[candidates.size() - 1 - i]));
      solver.add_clause(clause);
      if (TUNE("FAR", 1)) for (Literal other : candidates) solver.prefer(negated(other));
      if (find_model(act)) {
        candidates.erase(std::remove_if(candidates.begin(), candidates.end(), [&](Literal other) { return !solver.holds(other); }), candidates.end());
      } else {
        for (size_t i = 1; i <= n; ++i) solver.add_clause({negated(clause[i])});
      }
      solver.add_clause({negated(act)});
      solver.propagate(budget);
    }
  }
  bool fresh_model = true;
  uint64_t st[2][3] = {}; size_t nc = candidates.size();
  while (!candidates.empty()) {
    const Literal candidate = candidates.back();
    candidates.pop_back();
    if (solver.is_fact(candidate)) continue;
    solver.retract_to(0);
    // A model far from the last one clears many candidates at once.
    if (TUNE("FAR", 1) && std::exchange(fresh_model, false))
      for (Literal other : candidates) solver.prefer(negated(other));
    const auto s0 = budget.steps(), c0 = solver.conflicts();
    const bool sat = find_model(negated(candidate));
    st[sat][0]++, st[sat][1] += budget.steps() - s0, st[sat][2] += solver.conflicts() - c0;
    if (sat) {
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
  if (TUNE("DEEP", 0)) fprintf(stderr, "\n  [open %zu cand %zu unsat %lu %luk %luc sat %lu %luk %luc] ", open.size(), nc, st[0][0], st[0][1] / 1000, st[0][2], st[1][0], st[1][1] / 1000, st[1][2]);
}

}  // namespace diagnose
