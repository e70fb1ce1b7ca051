#include "ddnnf/families.hpp"

#include "base/table.hpp"

namespace diagnose {
namespace {

using Family = uint32_t;
constexpr Family kNoSet = 0, kEmptySet = 1;

class Diagram {
 public:
  // Members are numbered from 1, and higher ones lie nearer the root.
  struct Decision {
    uint32_t member;
    Family without, with;
  };

  explicit Diagram(Budget& budget) : budget_(budget), memory_(budget) {}

  const Decision& operator[](Family family) const { return decisions_[family]; }

  Family decision(uint32_t member, Family without, Family with) {
    if (with == kNoSet) return without;
    Family& family = unique_.value(unique_.entry({member, without, with}));
    if (family == kNone) {
      family = Family(decisions_.size());
      decisions_.push_back({member, without, with});
    }
    return family;
  }

  // For kOr the union. For kAnd every union of a set from each, which must share no member.
  Family apply(Kind kind, Family left, Family right) {
    calls_.assign(1, {left, right});
    results_.clear();
    while (!calls_.empty()) {
      Call call = calls_.back();
      calls_.pop_back();
      budget_.spend(8);
      if (call.entry != kNone) {
        const Family with = results_.back();
        results_.pop_back();
        results_.back() = decision(decisions_[call.left].member, results_.back(), with);
        computed_.value(call.entry) = results_.back();
        memory_.resize(unique_.bytes() + computed_.bytes() + bytes_of(decisions_));
        continue;
      }
      if (std::pair(decisions_[call.left].member, call.left) <
          std::pair(decisions_[call.right].member, call.right))
        std::swap(call.left, call.right);
      if (call.right == kNoSet) {
        results_.push_back(kind == kOr ? call.left : kNoSet);
        continue;
      }
      if (call.right == (kind == kOr ? call.left : kEmptySet)) {
        results_.push_back(call.left);
        continue;
      }
      call.entry = computed_.entry({kind, call.left, call.right});
      if (computed_.value(call.entry) != kNone) {
        results_.push_back(computed_.value(call.entry));
        continue;
      }
      const Decision top = decisions_[call.left];
      Decision other = decisions_[call.right];
      if (other.member != top.member) other = {0, call.right, kind == kOr ? kNoSet : call.right};
      calls_.insert(calls_.end(), {call, {top.with, other.with}, {top.without, other.without}});
    }
    return results_[0];
  }

 private:
  // With an entry, the two halves are done and only their decision is left to make.
  struct Call {
    Family left, right;
    uint32_t entry = kNone;
  };

  Budget& budget_;
  Reservation memory_;
  std::vector<Decision> decisions_{{0, 0, 0}, {0, 0, 0}};
  Table unique_, computed_;
  std::vector<Call> calls_;
  std::vector<Family> results_;
};

Graph as_graph(const Diagram& diagram, Family root, const std::vector<Literal>& members) {
  if (root <= kEmptySet) return Graph::constant(root == kEmptySet);
  std::vector<uint8_t> needed(root + 1);
  needed[root] = true;
  for (Family family = root; family > kEmptySet; --family)
    if (needed[family]) needed[diagram[family].without] = needed[diagram[family].with] = true;
  Graph graph;
  std::vector<Node> nodes(root + 1), leaves(members.size(), kNone);
  nodes[kEmptySet] = graph.close(kAnd);
  for (Family family = kEmptySet + 1; family <= root; ++family) {
    if (!needed[family]) continue;
    const auto [member, without, with] = diagram[family];
    if (leaves[member] == kNone) leaves[member] = graph.close(kLeaf, members[member]);
    nodes[family] = graph.add(kAnd, {leaves[member], nodes[with]});
    if (without != kNoSet) nodes[family] = graph.add(kOr, {nodes[family], nodes[without]});
  }
  return graph;
}

}  // namespace

// Members are ordered as their leaves are, which keeps independent parts of the graph apart.
Graph project_to_sets(const Graph& graph, const std::function<bool(Literal)>& is_member,
                      Budget& budget) {
  Diagram diagram(budget);
  Table numbers;
  std::vector<Literal> members{kNone};
  std::vector<Family> families(graph.size()), operands;
  for (Node node = 0; node < graph.size(); ++node) {
    const auto kind = Kind(graph.kinds[node]);
    Family family = kind == kOr ? kNoSet : kEmptySet;
    if (kind == kLeaf && is_member(graph.labels[node])) {
      const uint32_t member = numbers.entry({graph.labels[node]}) + 1;
      if (member == members.size()) members.push_back(graph.labels[node]);
      family = diagram.decision(member, kNoSet, kEmptySet);
    }
    operands.clear();
    for (Node child : graph.children[node])
      if (families[child] != family) operands.push_back(families[child]);
    // Lowest first, so that each step walks only the operand that it adds.
    std::sort(operands.begin(), operands.end(),
              [&](Family a, Family b) { return diagram[a].member < diagram[b].member; });
    for (Family operand : operands) family = diagram.apply(kind, family, operand);
    families[node] = family;
    budget.spend(1 + graph.children[node].size());
  }
  return as_graph(diagram, families.back(), members);
}

}  // namespace diagnose
