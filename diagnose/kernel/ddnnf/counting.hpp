// The counting graph (Darwiche, "On the Tractable Counting of Theory Models"): a smooth d-DNNF read
// as a polynomial in its literals. One pass up gives its value, and one pass down gives every
// partial derivative. Counts, exact weighted counts and probabilities are the same two passes in
// different numbers. Each takes a few sums and products for each edge.
#pragma once

#include <functional>

#include "base/numbers.hpp"
#include "ddnnf/graph.hpp"

namespace diagnose {

template <class Number>
struct Evaluation {
  Number value;
  // With respect to each literal that has a leaf, in the order of the literals.
  std::vector<std::pair<Literal, Number>> derivatives;
};

enum class Passes { kUp, kUpAndDown };

// Counts the models of a smooth d-DNNF that agree with the assumed literals, which are sorted.
Evaluation<Natural> count(const Graph& graph, Span assumed, Passes passes, Budget& budget);

// The sum, over the models, of the product of their literals' weights.
Evaluation<Scaled> weigh(const Graph& graph, const std::function<Scaled(Literal)>& weight,
                         Passes passes, Budget& budget);
Evaluation<Integer> weigh(const Graph& graph, const std::function<Integer(Literal)>& weight,
                          Passes passes, Budget& budget);

inline Evaluation<Scaled> weigh(const Graph& graph, const std::function<double(Literal)>& weight,
                                Budget& budget) {
  return weigh(graph, [&](Literal l) { return Scaled(weight(l)); }, Passes::kUpAndDown, budget);
}

}  // namespace diagnose
