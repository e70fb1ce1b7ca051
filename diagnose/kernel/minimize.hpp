// Σ-minimization of a smooth d-DNNF, for one set of evidence or for many at once.
#pragma once

#include <array>
#include <optional>

#include "graph.hpp"

namespace diagnose {

// The minimum cardinality of every node, in `Lanes` independent cases. The lanes of a node lie
// side by side, so that the compiler turns each step of the pass into one vector instruction.
template <class Cost, size_t Lanes>
class Cardinalities {
 public:
  // Small enough that the sum of two does not wrap. No cardinality may reach it.
  static constexpr Cost kImpossible = std::numeric_limits<Cost>::max() / 2;
  using Costs = std::array<Cost, Lanes>;

  Cardinalities(const Graph& graph, Budget& budget)
      : graph_(graph),
        budget_(budget),
        memory_(budget, (sizeof(Costs) + 32) * graph.size()),
        costs_(graph.size()),
        copies_(graph.size(), kNone) {}

  // `leaf_costs(literal)` is, in each lane, 1 for a literal of Σ, kImpossible for one that the
  // evidence denies, and else 0.
  template <class LeafCosts>
  void evaluate(LeafCosts leaf_costs) {
    for (Node node = 0; node < graph_.size(); ++node) {
      Costs costs;
      if (graph_.kinds[node] == kLeaf) {
        costs = leaf_costs(graph_.labels[node]);
      } else if (graph_.kinds[node] == kAnd) {
        costs.fill(0);
        for (Node child : graph_.children[node])
          for (size_t i = 0; i < Lanes; ++i)
            costs[i] = std::min(Cost(costs[i] + costs_[child][i]), kImpossible);
      } else {
        costs.fill(kImpossible);
        for (Node child : graph_.children[node])
          for (size_t i = 0; i < Lanes; ++i) costs[i] = std::min(costs[i], costs_[child][i]);
      }
      costs_[node] = costs;
      budget_.spend(1 + graph_.children[node].size());
    }
  }

  // Nothing if the lane has no model.
  std::optional<uint32_t> cardinality(size_t lane) const {
    const Cost cost = costs_.back()[lane];
    return cost == kImpossible ? std::nullopt : std::optional<uint32_t>(cost);
  }

  // The graph of the lane's minimum models. It costs its own size, not that of the whole graph.
  Graph minimized(size_t lane) {
    if (!cardinality(lane)) return Graph::constant(false);
    const auto is_kept = [&](Node parent, Node child) {
      return graph_.kinds[parent] == kAnd || costs_[child][lane] == costs_[parent][lane];
    };
    Graph result;
    std::vector<Node> visited;
    std::vector<std::pair<Node, uint32_t>> path{{graph_.root(), 0}};
    while (!path.empty()) {
      auto& [node, next] = path.back();
      const Span children = graph_.children[node];
      while (next < children.size() &&
             (copies_[children[next]] != kNone || !is_kept(node, children[next])))
        ++next;
      if (next < children.size()) {
        path.emplace_back(children[next], 0);
        continue;
      }
      std::vector<Node>& items = result.children.items;
      for (Node child : children)
        if (is_kept(node, child)) items.push_back(copies_[child]);
      if (items.size() == result.children.starts.back() + 1) {
        copies_[node] = items.back();
        items.pop_back();
      } else {
        copies_[node] = result.close(Kind(graph_.kinds[node]), graph_.labels[node]);
      }
      visited.push_back(node);
      path.pop_back();
    }
    for (Node node : visited) copies_[node] = kNone;
    budget_.spend(result.children.items.size());
    return result;
  }

 private:
  const Graph& graph_;
  Budget& budget_;
  Reservation memory_;
  std::vector<Costs> costs_;
  std::vector<Node> copies_;
};

}  // namespace diagnose
