#include "diagnosis/solution.hpp"

#include "ddnnf/families.hpp"

namespace diagnose {
namespace {

// In one test a faulty gate gives the wrong value, so known inputs and a diagnosis settle all.
bool has_one_model_each(const Solution& solution, const Theory& theory, const Evidence& evidence) {
  if (!theory.is_combinational || evidence.tests.size() > 1 || !evidence.known.empty())
    return false;
  return std::all_of(solution.shares.begin(), solution.shares.end(), [&](const auto& share) {
    return theory.drivers[share.atom] != kNone || theory.owners[share.atom] != kNone;
  });
}

}  // namespace

void count_models(Solution& solution, const Theory& theory, const Evidence& evidence,
                  Budget& budget) {
  const Graph& graph = *solution.graph;
  Evaluation<Natural> counts = count(graph, {}, Passes::kUpAndDown, budget);
  Evaluation<Scaled> weights;
  const auto weight = [&](Literal l) { return l < theory.weights.size() ? theory.weights[l] : 1; };
  if (!theory.weights.empty()) weights = weigh(graph, weight, budget);

  auto& literals = counts.derivatives;
  const auto probability = [&](size_t i) {
    if (theory.weights.empty()) return 0.0;
    const Scaled joint = weights.derivatives[i].second * Scaled(weight(literals[i].first));
    return joint.share_of(weights.value);
  };
  for (size_t i = 0; i < literals.size(); ++i) {
    const Literal literal = literals[i].first;
    const Atom atom = atom_of(literal);
    if (atom >= solution.values.size()) break;
    if (literals[i].second.is_zero()) continue;
    if (i + 1 < literals.size() && literals[i + 1].first == negated(literal) &&
        !literals[i + 1].second.is_zero()) {
      solution.shares.push_back(
          {atom, std::move(literals[i].second), probability(i), probability(i + 1)});
      ++i;
    } else {
      solution.values[atom] = !is_negative(literal);
    }
  }
  solution.models = solution.diagnoses = counts.value;
  if (!has_one_model_each(solution, theory, evidence)) {
    const auto is_fault = [&](Literal l) {
      return atom_of(l) < theory.atoms && theory.is_fault[l];
    };
    solution.diagnoses =
        count(project_to_sets(graph, is_fault, budget), {}, Passes::kUp, budget).value;
  }
}

}  // namespace diagnose
