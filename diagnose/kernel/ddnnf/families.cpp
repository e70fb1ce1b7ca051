#include "ddnnf/families.hpp"

#include <cassert>
#include <cmath>
#include <cstring>

#include "base/table.hpp"

namespace diagnose {
namespace {

constexpr uint32_t kNoSet = 0, kEmptySet = 1;

// The sets of a decision, each with its weight times a factor.
struct Family {
  uint32_t top;
  double log = 0;
};

class Diagram {
 public:
  // Members are numbered from 1, and higher ones lie nearer the root.
  struct Decision {
    uint32_t member, with;
    Family without;
  };

  // Without weights every factor is 1, and a set that is found twice counts once.
  Diagram(bool has_weights, Budget& budget)
      : has_weights_(has_weights), budget_(budget), memory_(budget) {}

  const Decision& operator[](uint32_t top) const { return decisions_[top]; }

  Family decision(uint32_t member, Family without, Family with) {
    assert(member > decisions_[without.top].member && member > decisions_[with.top].member &&
           "members fall along every path");
    if (with.top == kNoSet) return without;
    without.log = without.top == kNoSet ? 0 : without.log - with.log;
    uint32_t& top = unique_.value(entry(unique_, member, with.top, without));
    if (top == kNone) {
      top = uint32_t(decisions_.size());
      decisions_.push_back({member, with.top, without});
    }
    return {top, with.log};
  }

  // For kOr the union. For kAnd every union of a set from each, which must share no member.
  Family apply(Kind kind, Family left, Family right) {
    calls_.assign(1, {left, right});
    results_.clear();
    while (!calls_.empty()) {
      Call call = calls_.back();
      calls_.pop_back();
      budget_.spend(8);
      if (call.entry == kNone) {
        start(kind, call);
        continue;
      }
      const Family with = results_.back();
      results_.pop_back();
      results_.back() = decision(decisions_[call.left.top].member, results_.back(), with);
      computed_.value(call.entry) = uint32_t(known_.size());
      known_.push_back(results_.back());
      results_.back().log += call.left.log;
      memory_.resize(unique_.bytes() + computed_.bytes() + bytes_of(decisions_, known_));
    }
    return results_[0];
  }

 private:
  // With an entry, the two halves are done and only their decision is left to make.
  struct Call {
    Family left, right;
    uint32_t entry = kNone;
  };

  // Factors that agree to twelve digits are taken to be equal: the rest is rounding.
  uint32_t entry(Table& table, uint32_t first, uint32_t second, Family last) const {
    if (!has_weights_) return table.entry({first, second, last.top});
    const double rounded = std::nearbyint(std::ldexp(last.log, 40)) + 0.0;
    uint32_t key[] = {first, second, last.top, 0, 0};
    std::memcpy(key + 3, &rounded, sizeof rounded);
    return table.entry({key, 5});
  }

  void start(Kind kind, Call call) {
    Family &left = call.left, &right = call.right;
    if (std::pair(decisions_[left.top].member, left.top) <
        std::pair(decisions_[right.top].member, right.top))
      std::swap(left, right);
    if (right.top == kNoSet) return results_.push_back(kind == kOr ? left : right);
    // The left factor becomes that of the whole result.
    if (kind == kAnd) left.log += std::exchange(right.log, 0);
    if (kind == kOr) right.log -= left.log;
    if (right.top == (kind == kOr ? left.top : kEmptySet)) {
      if (kind == kOr && has_weights_)
        left.log += std::max(right.log, 0.0) + std::log1p(std::exp(-std::abs(right.log)));
      return results_.push_back(left);
    }
    call.entry = entry(computed_, kind, left.top, right);
    if (const uint32_t place = computed_.value(call.entry); place != kNone)
      return results_.push_back({known_[place].top, known_[place].log + left.log});
    const Decision top = decisions_[left.top], other = decisions_[right.top];
    Family with = kind == kOr ? Family{kNoSet} : right, without = right;
    if (other.member == top.member) {
      with = {other.with, right.log};
      without = {other.without.top, other.without.log + right.log};
    }
    calls_.insert(calls_.end(), {call, {{top.with}, with}, {top.without, without}});
  }

  const bool has_weights_;
  Budget& budget_;
  Reservation memory_;
  std::vector<Decision> decisions_{{0, 0, {0}}, {0, 0, {0}}};
  Table unique_, computed_;
  std::vector<Call> calls_;
  std::vector<Family> results_, known_;
};

// Leaves that carry weights get the atoms from `spare` on.
WeighedSets as_graph(const Diagram& diagram, Family root, const std::vector<Literal>& members,
                     Atom spare) {
  if (root.top == kNoSet) return {Graph::constant(false), {}};
  std::vector<uint8_t> needed(root.top + 1);
  needed[root.top] = true;
  for (uint32_t top = root.top; top > kEmptySet; --top)
    if (needed[top]) needed[diagram[top].without.top] = needed[diagram[top].with] = true;
  WeighedSets sets;
  Graph& graph = sets.graph;
  std::vector<Node> nodes(root.top + 1), leaves(members.size(), kNone);
  const auto node_of = [&](Family family) {
    if (family.log == 0) return nodes[family.top];
    sets.logs.emplace_back(positive(spare++), family.log);
    return graph.add(kAnd, {graph.close(kLeaf, sets.logs.back().first), nodes[family.top]});
  };
  nodes[kEmptySet] = graph.close(kAnd);
  for (uint32_t top = kEmptySet + 1; top <= root.top; ++top) {
    if (!needed[top]) continue;
    const auto [member, with, without] = diagram[top];
    if (leaves[member] == kNone) leaves[member] = graph.close(kLeaf, members[member]);
    nodes[top] = graph.add(kAnd, {leaves[member], nodes[with]});
    if (without.top != kNoSet) nodes[top] = graph.add(kOr, {nodes[top], node_of(without)});
  }
  node_of(root);
  return sets;
}

}  // namespace

// Members are ordered as their leaves are, which keeps independent parts of the graph apart.
WeighedSets weigh_sets(const Graph& graph, const std::function<bool(Literal)>& is_member,
                       const std::function<double(Literal)>& log_weight, Budget& budget) {
  Diagram diagram(bool(log_weight), budget);
  Table numbers;
  std::vector<Literal> members{kNone};
  std::vector<Family> families(graph.size()), operands;
  Atom spare = 0;
  for (Node node = 0; node < graph.size(); ++node) {
    const auto kind = Kind(graph.kinds[node]);
    const Literal label = graph.labels[node];
    Family family{kind == kOr ? kNoSet : kEmptySet};
    if (kind == kLeaf && log_weight) family.log = log_weight(label);
    if (kind == kLeaf && is_member(label)) {
      const uint32_t member = numbers.entry({label}) + 1;
      if (member == members.size()) members.push_back(label);
      family = diagram.decision(member, {kNoSet}, family);
      spare = std::max(spare, atom_of(label) + 1);
    }
    operands.clear();
    for (Node child : graph.children[node]) {
      if (families[child].top != family.top) {
        operands.push_back(families[child]);
      } else if (kind == kAnd) {
        family.log += families[child].log;
      }
    }
    // Lowest first, so that each step walks only the operand that it adds.
    std::sort(operands.begin(), operands.end(),
              [&](Family a, Family b) { return diagram[a.top].member < diagram[b.top].member; });
    for (Family operand : operands) family = diagram.apply(kind, family, operand);
    families[node] = family;
    budget.spend(1 + graph.children[node].size());
  }
  return as_graph(diagram, families.back(), members, spare);
}

Graph project_to_sets(const Graph& graph, const std::function<bool(Literal)>& is_member,
                      Budget& budget) {
  return weigh_sets(graph, is_member, {}, budget).graph;
}

}  // namespace diagnose
