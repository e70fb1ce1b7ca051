// Projects a graph's models onto some literals, in a form that can still be counted and weighed.
//
// Dropping the other leaves would lose determinism, so the sets are gathered in a zero-suppressed
// decision diagram (Minato, DAC 1993). Where models have weights, its edges have factors, and
// common factors move up, so that sets whose weights are in proportion share their nodes. Each edge
// of the graph costs one operation on two diagrams. The diagram is exponential in the members at
// worst.
#pragma once

#include <functional>

#include "ddnnf/graph.hpp"

namespace diagnose {

// The distinct sets of member literals that the models of a decomposable graph make true.
//
// The result's leaves are members, and a set lacks every member that its path does not name;
// counting that graph counts the sets.
Graph project_to_sets(const Graph& graph, const std::function<bool(Literal)>& is_member,
                      Budget& budget);

struct WeighedSets {
  Graph graph;
  // The literals of the further leaves that carry its weights, and their natural logarithms.
  std::vector<std::pair<Literal, double>> logs;
};

// The same for a smooth d-DNNF with finite weights. Each set weighs what its models do together.
WeighedSets weigh_sets(const Graph& graph, const std::function<bool(Literal)>& is_member,
                       const std::function<double(Literal)>& log_weight, Budget& budget);

}  // namespace diagnose
