// The counting graph: one pass up for values, one pass down for partial derivatives.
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

// The same two passes with a weight on each literal.
Evaluation<Scaled> weigh(const Graph& graph, const std::function<double(Literal)>& weight,
                         Budget& budget);

}  // namespace diagnose
