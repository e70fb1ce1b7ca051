// The whole route: compile the device once, and answer each case in time linear in the graph.
#pragma once

#include "diagnosis/solution.hpp"

namespace diagnose {

// Whether the whole route can serve the theory at all, whatever the size of its graph.
bool suits_whole_route(const Theory& theory);

// Whether the theory is narrow enough for an attempt to be worth its time.
bool may_compile_whole(const Theory& theory, Budget& budget);

// The graph of all the models of one test.
Graph compile_whole(const Theory& theory, Budget& budget);

// Answers cases of one test each, many to a pass over the graph.
std::vector<Solution> solve_whole(const Theory& theory, const Graph& graph,
                                  const std::vector<Evidence>& cases, Budget& budget);

}  // namespace diagnose
