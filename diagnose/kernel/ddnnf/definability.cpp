#include "ddnnf/definability.hpp"

#include <numeric>

#include "sat/solver.hpp"

namespace diagnose {

std::vector<uint8_t> with_defined_atoms(const Lists& clauses, std::vector<uint8_t> shown,
                                        Budget& budget) {
  constexpr uint64_t kNearConflicts = 20, kFarConflicts = 1000;
  const auto atoms = uint32_t(shown.size());
  std::vector<Atom> doubtful;
  for (Atom atom = 0; atom < atoms; ++atom)
    if (!shown[atom]) doubtful.push_back(atom);
  if (doubtful.empty() || doubtful.size() == atoms) return shown;

  const Reservation memory(budget, size_t(atoms) * 240 + clauses.items.size() * 64);
  Lists copies = clauses;
  for (uint32_t c = 0; c < clauses.size(); ++c) {
    for (Literal literal : clauses[c])
      copies.items.push_back(shown[atom_of(literal)] ? literal : literal + 2 * atoms);
    copies.close();
  }
  Solver solver = solver_of(copies, 2 * atoms, budget);
  const Lists occurrences = clauses.inverted(atoms, atom_of);
  std::vector<Atom> everything(2 * size_t(atoms)), nearby, pending;
  std::iota(everything.begin(), everything.end(), 0);
  std::vector<uint8_t> is_free(atoms), is_pending(atoms);

  const auto differ = [&](Atom atom, Span scope, uint64_t conflicts) {
    solver.retract_to(0);
    solver.forget_focus();
    solver.assume(positive(atom));
    solver.assume(negative(atom + atoms));
    const Solver::Result result = solver.solve(scope, budget, conflicts);
    if (result != Solver::Result::kUnsatisfiable) return result;
    shown[atom] = true;
    solver.add_clause({negative(atom), positive(atom + atoms)});
    solver.add_clause({positive(atom), negative(atom + atoms)});
    for (uint32_t c : occurrences[atom])
      for (Literal literal : clauses[c])
        if (!std::exchange(is_pending[atom_of(literal)], true)) pending.push_back(atom_of(literal));
    return result;
  };

  const uint64_t last_step = budget.steps() + 100'000'000 + 200 * clauses.items.size();
  pending.assign(doubtful.rbegin(), doubtful.rend());
  for (size_t next = 0; budget.steps() < last_step;) {
    // A gate is defined once its inputs are, which a search among its neighbours shows.
    if (!pending.empty()) {
      const Atom atom = pending.back();
      pending.pop_back();
      is_pending[atom] = false;
      if (shown[atom] || is_free[atom]) continue;
      nearby.clear();
      for (uint32_t c : occurrences[atom])
        for (Literal literal : clauses[c])
          if (shown[atom_of(literal)]) nearby.push_back(atom_of(literal));
      budget.spend(nearby.size() + occurrences[atom].size());
      differ(atom, nearby, kNearConflicts);
    } else if (next == doubtful.size()) {
      break;
    } else if (const Atom atom = doubtful[next++]; !shown[atom] && !is_free[atom]) {
      if (differ(atom, everything, kFarConflicts) != Solver::Result::kSatisfiable) continue;
      for (Atom other : doubtful)
        is_free[other] |= solver.holds(positive(other)) != solver.holds(positive(other + atoms));
      budget.spend(doubtful.size());
    }
  }
  return shown;
}

}  // namespace diagnose
