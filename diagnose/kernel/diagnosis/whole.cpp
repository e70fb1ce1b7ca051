#include "diagnosis/whole.hpp"

#include "ddnnf/compiler.hpp"
#include "ddnnf/minimize.hpp"
#include "ddnnf/order.hpp"

namespace diagnose {
namespace {

Lists without_lemmas(const Theory& theory) {
  Lists clauses;
  for (const Theory::Part& part : theory.parts)
    for (uint32_t c = part.first_clause; c < part.first_lemma; ++c) clauses.add(theory.clauses[c]);
  return clauses;
}

template <class Cost, size_t Lanes>
std::vector<Solution> solve_in_lanes(const Theory& theory, const Graph& graph,
                                     const std::vector<Evidence>& cases, Budget& budget) {
  using Pass = Cardinalities<Cost, Lanes>;
  std::vector<typename Pass::Costs> unobserved(2 * size_t(theory.atoms)), costs;
  for (const Theory::Part& part : theory.parts)
    if (part.can_fail()) unobserved[negative(part.first)].fill(1);
  Pass pass(graph, budget);
  std::vector<Solution> solutions(cases.size());
  for (size_t first = 0; first < cases.size(); first += Lanes) {
    const size_t lanes = std::min(Lanes, cases.size() - first);
    const double started = budget.elapsed();
    costs = unobserved;
    for (size_t lane = 0; lane < lanes; ++lane)
      for (Span literals : {cases[first + lane].tests[0], Span(cases[first + lane].known)})
        for (Literal literal : literals) costs[negated(literal)][lane] = Pass::kImpossible;
    pass.evaluate([&](Literal literal) { return costs[literal]; });
    for (size_t lane = 0; lane < lanes; ++lane) {
      Solution& solution = solutions[first + lane];
      solution.values.assign(theory.atoms, kOpen);
      solution.cardinality = pass.cardinality(lane);
      solution.is_consistent = solution.cardinality.has_value();
      if (!solution.is_consistent) continue;
      solution.graph = std::make_shared<Graph>(pass.minimized(lane));
      count_models(solution, theory, cases[first + lane], budget);
    }
    for (size_t lane = 0; lane < lanes; ++lane)
      solutions[first + lane].seconds = (budget.elapsed() - started) / double(lanes);
  }
  return solutions;
}

}  // namespace

bool suits_whole_route(const Theory& theory) {
  return theory.delays.empty() &&
         theory.parts.size() < size_t(Cardinalities<int16_t, 1>::kImpossible);
}

bool may_compile_whole(const Theory& theory, Budget& budget) {
  constexpr uint32_t kWidest = 22;
  return min_fill_width(without_lemmas(theory), theory.atoms, budget) <= kWidest;
}

Graph compile_whole(const Theory& theory, Budget& budget) {
  return compile(without_lemmas(theory), std::vector(theory.atoms, Formula::kPlain), budget);
}

std::vector<Solution> solve_whole(const Theory& theory, const Graph& graph,
                                  const std::vector<Evidence>& cases, Budget& budget) {
  // Narrower costs make for more lanes in the same bytes.
  if (theory.parts.size() < Cardinalities<uint8_t, 1>::kImpossible)
    return solve_in_lanes<uint8_t, 32>(theory, graph, cases, budget);
  return solve_in_lanes<int16_t, 16>(theory, graph, cases, budget);
}

}  // namespace diagnose
