#include "ddnnf/pipeline.hpp"

#include "ddnnf/compiler.hpp"
#include "ddnnf/definability.hpp"
#include "ddnnf/preprocess.hpp"

namespace diagnose {
namespace {

std::vector<Formula::Role> roles_of(const std::vector<uint8_t>& may_decide) {
  std::vector<Formula::Role> roles;
  for (uint8_t yes : may_decide) roles.push_back(yes ? Formula::kPlain : Formula::kHidden);
  return roles;
}

// Each leaf becomes the shown literals that it stands for, and the root gains the facts.
Graph restored(const Graph& graph, const Preprocessed& simple, const std::vector<uint8_t>& shown,
               Budget& budget) {
  const Reservation memory(budget, 2 * graph.bytes() + 16 * shown.size());
  std::vector<std::vector<Literal>> originals(simple.shown.size());
  Graph copy;
  std::vector<Node> conjuncts, below, copies;
  for (Atom atom = 0; atom < shown.size(); ++atom) {
    if (!shown[atom]) continue;
    if (const Literal image = simple.images[atom]; image < Preprocessed::kTrue) {
      originals[atom_of(image)].push_back(positive(atom) + is_negative(image));
    } else {
      conjuncts.push_back(copy.close(kLeaf, literal_of(atom, image == Preprocessed::kTrue)));
    }
  }
  const Node truth = copy.close(kAnd);
  for (Node node = 0; node < graph.size(); ++node) {
    const Literal label = graph.labels[node];
    below.clear();
    if (graph.kinds[node] == kLeaf)
      for (Literal original : originals[atom_of(label)])
        below.push_back(copy.close(kLeaf, original ^ is_negative(label)));
    for (Node child : graph.children[node])
      if (copies[child] != truth) below.push_back(copies[child]);
    budget.spend(1 + below.size());
    if (graph.kinds[node] != kOr) {
      copies.push_back(below.empty()       ? truth
                       : below.size() == 1 ? below[0]
                                           : copy.add(kAnd, below));
      continue;
    }
    assert(below.size() == graph.children[node].size() && "branches differ in a shown atom");
    const bool is_named = label != kNone && !originals[atom_of(label)].empty();
    copies.push_back(copy.add(kOr, below, is_named ? originals[atom_of(label)][0] & ~1u : kNone));
  }
  if (copies.back() != truth) conjuncts.push_back(copies.back());
  copy.add(kAnd, conjuncts);
  return copy;
}

}  // namespace

Graph preprocess_and_compile(const Lists& clauses, const std::vector<uint8_t>& shown,
                             uint64_t patience, Budget& budget) {
  if (patience) {
    try {
      const StepLimit limit(budget, patience);
      return compile(clauses, roles_of(shown), budget);
    } catch (const OutOfSteps&) {
    }
  }
  const Preprocessed simple = preprocess(clauses, shown, budget);
  const auto roles = roles_of(with_defined_atoms(simple.clauses, simple.shown, budget));
  return restored(compile(simple.clauses, roles, budget, simple.implied), simple, shown, budget);
}

}  // namespace diagnose
