// Projects a graph's models onto some literals, in a form that can still be counted.
#pragma once

#include <functional>

#include "ddnnf/graph.hpp"

namespace diagnose {

// The distinct sets of member literals that the models of a decomposable graph make true.
//
// Dropping the other leaves would lose determinism, so the sets are gathered in a zero-suppressed
// decision diagram. It is returned as a graph whose leaves are members, where a set lacks every
// member that its path does not name; counting that graph counts the sets.
Graph project_to_sets(const Graph& graph, const std::function<bool(Literal)>& is_member,
                      Budget& budget);

}  // namespace diagnose
