#include "ddnnf/counting.hpp"

namespace diagnose {
namespace {

template <class Number>
class CountingGraph {
 public:
  CountingGraph(const Graph& graph, Budget& budget)
      : graph_(graph), budget_(budget), memory_(budget, 2 * sizeof(Number) * graph.size()) {}

  template <class LeafValue>
  Evaluation<Number> evaluate(LeafValue leaf_value, Passes passes) {
    budget_.spend(graph_.size() + graph_.children.items.size());
    values_.reserve(graph_.size());
    for (Node node = 0; node < graph_.size(); ++node) {
      const bool is_and = graph_.kinds[node] == kAnd;
      Number value = graph_.kinds[node] == kLeaf ? leaf_value(graph_.labels[node]) : Number(is_and);
      for (Node child : graph_.children[node]) {
        if (is_and) {
          value = times(value, values_[child]);
        } else {
          add(value, values_[child]);
        }
      }
      if (value.limbs()) memory_.grow(4 * value.limbs());
      values_.push_back(std::move(value));
    }
    Evaluation<Number> result{values_.back(), {}};
    if (passes == Passes::kUpAndDown) differentiate(result.derivatives);
    return result;
  }

 private:
  Number times(const Number& a, const Number& b) {
    if (a.limbs() || b.limbs()) budget_.spend((1 + a.limbs()) * (1 + b.limbs()) / 8);
    return a * b;
  }

  void add(Number& sum, const Number& term) {
    const size_t before = sum.limbs();
    sum += term;
    if (sum.limbs() > before) memory_.grow(4 * (sum.limbs() - before));
    if (sum.limbs()) budget_.spend(sum.limbs() / 8);
  }

  void differentiate(std::vector<std::pair<Literal, Number>>& by_literal) {
    std::vector<Number> derivatives(graph_.size()), suffixes;
    derivatives.back() = Number(1);
    by_literal.reserve(std::count(graph_.kinds.begin(), graph_.kinds.end(), kLeaf));
    for (Node node = graph_.size(); node--;) {
      Number derivative = std::move(derivatives[node]);
      const Span children = graph_.children[node];
      if (graph_.kinds[node] == kLeaf) {
        by_literal.emplace_back(graph_.labels[node], std::move(derivative));
      } else if (derivative.is_zero()) {
        continue;
      } else if (graph_.kinds[node] == kOr) {
        for (Node child : children) add(derivatives[child], derivative);
      } else if (children.size() == 2) {
        add(derivatives[children[0]], times(derivative, values_[children[1]]));
        add(derivatives[children[1]], times(derivative, values_[children[0]]));
      } else {
        // The product of the other children, without division: a value is zero just when the
        // derivative says something that the count does not.
        const Reservation scratch(budget_, 2 * values_[node].limbs() * children.size());
        suffixes.assign(children.size() + 1, Number(1));
        for (size_t i = children.size(); i-- > 1;)
          suffixes[i] = times(suffixes[i + 1], values_[children[i]]);
        for (size_t i = 0; i < children.size(); ++i) {
          add(derivatives[children[i]], times(derivative, suffixes[i + 1]));
          if (i + 1 < children.size()) derivative = times(derivative, values_[children[i]]);
        }
      }
    }
    std::sort(by_literal.begin(), by_literal.end(),
              [](const auto& a, const auto& b) { return a.first < b.first; });
    // A graph from elsewhere may have several leaves for one literal.
    size_t kept = 0;
    for (size_t i = 0; i < by_literal.size(); ++i) {
      if (kept && by_literal[kept - 1].first == by_literal[i].first) {
        add(by_literal[kept - 1].second, by_literal[i].second);
      } else if (kept++ != i) {
        by_literal[kept - 1] = std::move(by_literal[i]);
      }
    }
    by_literal.resize(kept);
  }

  const Graph& graph_;
  Budget& budget_;
  Reservation memory_;
  std::vector<Number> values_;
};

}  // namespace

Evaluation<Natural> count(const Graph& graph, Span assumed, Passes passes, Budget& budget) {
  const auto agrees = [&](Literal literal) {
    return !std::binary_search(assumed.begin(), assumed.end(), negated(literal));
  };
  try {
    const Evaluation<Word> words =
        CountingGraph<Word>(graph, budget)
            .evaluate([&](Literal literal) { return Word(agrees(literal)); }, passes);
    Evaluation<Natural> result{Natural(words.value.value), {}};
    result.derivatives.reserve(words.derivatives.size());
    for (const auto& [literal, word] : words.derivatives)
      result.derivatives.emplace_back(literal, Natural(word.value));
    return result;
  } catch (Word::Overflow) {
    return CountingGraph<Natural>(graph, budget)
        .evaluate([&](Literal literal) { return Natural(agrees(literal)); }, passes);
  }
}

Evaluation<Scaled> weigh(const Graph& graph, const std::function<double(Literal)>& weight,
                         Budget& budget) {
  return CountingGraph<Scaled>(graph, budget)
      .evaluate([&](Literal literal) { return Scaled(weight(literal)); }, Passes::kUpAndDown);
}

}  // namespace diagnose
