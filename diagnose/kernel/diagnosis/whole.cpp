#include "diagnosis/whole.hpp"

#include "ddnnf/compiler.hpp"
#include "ddnnf/counting.hpp"
#include "ddnnf/families.hpp"
#include "ddnnf/minimize.hpp"
#include "ddnnf/order.hpp"
#include "simulation/lanes.hpp"

namespace diagnose {
namespace {

constexpr size_t kCases = 16;
using Pass = Cardinalities<int16_t, kCases>;

// Counts the minimum models of all lanes without picking them out, in floats while those are exact.
//
// The way down carries each node's flow, which is its derivative times its value: the models that
// pass through it. An and-node hands that on, and an or-node shares it out.
class Flows {
 public:
  static constexpr float kExact = 1 << 24;

  Flows(const Graph& graph, uint32_t atoms, Budget& budget)
      : graph_(graph),
        memory_(budget, 2 * sizeof(Floats) * graph.size()),
        values_(graph.size()),
        flows_(graph.size()),
        by_literal_(2 * size_t(atoms)),
        is_reached_(graph.size()) {}

  float models(size_t lane) const { return values_.back().lanes[lane]; }
  float models_with(Literal literal, size_t lane) const { return by_literal_[literal].lanes[lane]; }

  void evaluate(const Pass& pass) {
    reach(pass);
    for (size_t i = reached_.size(); i--;) {
      const Node node = reached_[i];
      Floats value = Floats::all(graph_.kinds[node] != kOr);
      for (Node child : graph_.children[node])
        if (graph_.kinds[node] == kAnd) {
          value.each(values_[child], [](float a, float b) { return a * b; });
        } else if (is_reached_[child]) {
          value.each(kept(pass, node, child), [](float a, float b) { return a + b; });
        }
      // What is too large stays so, and never becomes infinite.
      values_[node] = value.each(value, [](float a, float) { return a < kExact ? a : kExact; });
      flows_[node] = Floats::all(0);
    }
    std::fill(by_literal_.begin(), by_literal_.end(), Floats::all(0));
    flows_.back() = values_.back();
    const auto add = [](float a, float b) { return a + b; };
    for (Node node : reached_) {
      Floats flow = flows_[node];
      if (graph_.kinds[node] == kLeaf) by_literal_[graph_.labels[node]].each(flow, add);
      if (graph_.kinds[node] == kOr)
        flow.each(values_[node], [](float a, float b) { return a / (b > 1 ? b : 1); });
      for (Node child : graph_.children[node])
        if (graph_.kinds[node] == kAnd) {
          flows_[child].each(flow, add);
        } else if (is_reached_[child]) {
          flows_[child].each(
              kept(pass, node, child).each(flow, [](float a, float b) { return a * b; }), add);
        }
    }
  }

 private:
  struct alignas(64) Floats {
    float lanes[kCases];

    static Floats all(float value) {
      Floats result;
      std::fill_n(result.lanes, kCases, value);
      return result;
    }
    template <class Operation>
    Floats& each(const Floats& with, Operation operation) {
      const Floats other = with;
      for (size_t i = 0; i < kCases; ++i) lanes[i] = operation(lanes[i], other.lanes[i]);
      return *this;
    }
  };

  // The child's value in the lanes where minimizing keeps it.
  Floats kept(const Pass& pass, Node node, Node child) const {
    Floats result = values_[child];
    const Pass::Costs above = pass.costs(node), below = pass.costs(child);
    for (size_t i = 0; i < kCases; ++i) result.lanes[i] *= float(above[i] == below[i]);
    return result;
  }

  // Lists the nodes that some lane keeps, from the root down.
  void reach(const Pass& pass) {
    std::fill(is_reached_.begin(), is_reached_.end(), 0);
    reached_.clear();
    is_reached_.back() = UINT16_MAX;
    for (Node node = graph_.size(); node--;) {
      if (!is_reached_[node]) continue;
      reached_.push_back(node);
      for (Node child : graph_.children[node]) {
        uint16_t lanes = UINT16_MAX;
        if (graph_.kinds[node] == kOr) {
          static constexpr uint16_t kBits[kCases] = {
              1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
          const Pass::Costs above = pass.costs(node), below = pass.costs(child);
          lanes = 0;
          for (size_t i = 0; i < kCases; ++i) lanes |= uint16_t(-(above[i] == below[i])) & kBits[i];
        }
        is_reached_[child] |= lanes & is_reached_[node];
      }
    }
  }

  const Graph& graph_;
  Reservation memory_;
  std::vector<Floats> values_, flows_, by_literal_;
  std::vector<uint16_t> is_reached_;  // A bit for each lane.
  std::vector<Node> reached_;
};

void count_alone(const Theory& theory, const Graph& minimized, Span asked, Counts& counts,
                 Budget& budget) {
  Evaluation<Natural> found = count(minimized, {}, Passes::kUpAndDown, budget);
  for (Literal literal : asked) counts.by_literal[literal] = Natural();
  for (auto& [literal, models] : found.derivatives) counts.by_literal[literal] = std::move(models);
  counts.models = std::move(found.value);
  const auto is_fault = [&](Literal literal) { return bool(theory.is_fault[literal]); };
  counts.diagnoses =
      count(project_to_sets(minimized, is_fault, budget), {}, Passes::kUp, budget).value;
}

}  // namespace

std::optional<Graph> compile_whole(const Theory& theory, Budget& budget) {
  constexpr uint32_t kWidest = 22;
  if (!theory.delays.empty() || theory.parts.size() >= size_t(Pass::kImpossible))
    return std::nullopt;
  Lists clauses;
  for (const Theory::Part& part : theory.parts)
    for (uint32_t c = part.first_clause; c < part.first_lemma; ++c) clauses.add(theory.clauses[c]);
  if (min_fill_width(clauses, theory.atoms, budget) > kWidest) return std::nullopt;
  return compile(clauses, std::vector(theory.atoms, Formula::kPlain), budget);
}

void count_whole(const Theory& theory, const Graph& graph, const Lists& cases, Span asked,
                 Budget& budget, const std::function<void(const Counts&)>& take) {
  std::vector<Pass::Costs> unobserved(2 * size_t(theory.atoms)), costs;
  for (const Theory::Part& part : theory.parts)
    if (part.can_fail()) unobserved[negative(part.first)].fill(1);
  Pass pass(graph, budget);
  Flows flows(graph, theory.atoms, budget);
  Counts counts;
  counts.by_literal.resize(unobserved.size());
  for (size_t first = 0; first < cases.size(); first += kCases) {
    costs = unobserved;
    // Spare lanes repeat the last case, so that they keep no node of their own.
    for (size_t lane = 0; lane < kCases; ++lane)
      for (Literal reading : cases[std::min<size_t>(first + lane, cases.size() - 1)])
        costs[negated(reading)][lane] = Pass::kImpossible;
    vectorized(widest_vectors(), [&] {
      pass.evaluate([&](Literal literal) { return costs[literal]; });
      flows.evaluate(pass);
    });
    for (size_t lane = 0; lane < kCases && first + lane < cases.size(); ++lane) {
      counts.cardinality = pass.cardinality(lane);
      const auto is_open = [&](Atom atom) {
        return flows.models_with(positive(atom), lane) > 0 &&
               flows.models_with(negative(atom), lane) > 0;
      };
      if (counts.cardinality && flows.models(lane) < Flows::kExact &&
          theory.has_one_model_each(is_open)) {
        counts.models = counts.diagnoses = Natural(uint64_t(flows.models(lane)));
        for (Literal literal : asked)
          counts.by_literal[literal] = Natural(uint64_t(flows.models_with(literal, lane)));
      } else if (counts.cardinality) {
        count_alone(theory, pass.minimized(lane), asked, counts, budget);
      }
      take(counts);
    }
  }
}

}  // namespace diagnose
