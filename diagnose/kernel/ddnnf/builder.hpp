// Builds a decision graph in which equal nodes are one node.
//
// Each node is looked up by its children before it is made, as in a BDD's unique table, in time
// linear in their number.
#pragma once

#include <iterator>

#include "base/table.hpp"
#include "ddnnf/graph.hpp"

namespace diagnose {

class GraphBuilder {
 public:
  // `names` gives each atom's number in the graph.
  explicit GraphBuilder(const std::vector<Atom>& names)
      : names_(names), leaves_(2 * names.size(), kNone), either_(names.size(), kNone) {}

  size_t bytes() const { return graph_.bytes() + unique_.bytes(); }

  Node leaf(Literal literal) {
    Node& node = leaves_[literal];
    if (node == kNone) node = graph_.close(kLeaf, positive(names_[atom_of(literal)]) + literal % 2);
    return node;
  }

  // The atom, free to take both values.
  Node either(Atom atom) {
    if (either_[atom] == kNone)
      either_[atom] = decision(atom, leaf(positive(atom)), leaf(negative(atom)));
    return either_[atom];
  }

  Node conjunction(Span conjuncts) {
    if (conjuncts.size() == 1) return conjuncts[0];
    Node& node = unique_.value(unique_.entry(conjuncts));
    return node != kNone ? node : node = graph_.add(kAnd, conjuncts);
  }

  Node conjunction(Node one, Node other) {
    const Node both[] = {one, other};
    return conjunction({both, 2});
  }

  Node decision(Atom atom, Node one, Node other) {
    Node& node = unique_.value(unique_.entry({kNone, std::min(one, other), std::max(one, other)}));
    return node != kNone ? node : node = graph_.add(kOr, {one, other}, positive(names_[atom]));
  }

  // A decision between two sorted lists of conjuncts. What they share is conjoined outside it.
  Node decision(Atom atom, Span one, Span other) {
    assert(std::is_sorted(one.begin(), one.end()) && std::is_sorted(other.begin(), other.end()));
    const auto only_in = [&](Span these, Span those) {
      scratch_.clear();
      std::set_difference(these.begin(), these.end(), those.begin(), those.end(),
                          std::back_inserter(scratch_));
      return conjunction(scratch_);
    };
    const Node first = only_in(one, other), second = only_in(other, one);
    scratch_.assign(1, decision(atom, first, second));
    std::set_intersection(one.begin(), one.end(), other.begin(), other.end(),
                          std::back_inserter(scratch_));
    return conjunction(scratch_);
  }

  // Conjoins the nodes of some sorted atoms in aligned blocks, which many branches can share, so
  // that smoothness costs few edges. Leaves a few nodes that stand for them all.
  void gather_in_blocks(std::vector<Atom>& atoms, std::vector<Node>& nodes) {
    constexpr size_t kBlockBits = 4;
    while (atoms.size() > 2u << kBlockBits) {
      size_t blocks = 0;
      for (size_t start = 0, end = 0; start < atoms.size(); start = end) {
        const Atom block = atoms[start] >> kBlockBits;
        while (end < atoms.size() && atoms[end] >> kBlockBits == block) ++end;
        nodes[blocks] = conjunction({&nodes[start], end - start});
        atoms[blocks++] = block;
      }
      atoms.resize(blocks);
      nodes.resize(blocks);
    }
  }

  // A clause, in linear time: its first true literal, after false ones and before free ones.
  Node clause(Span literals) {
    Node some = leaf(literals[0]), any = kNone;
    for (size_t i = 1; i < literals.size(); ++i) {
      const Node free = either(atom_of(literals[i - 1]));
      any = any == kNone ? free : conjunction(free, any);
      const Node satisfied = conjunction(leaf(literals[i]), any);
      const Node postponed = conjunction(leaf(negated(literals[i])), some);
      some = decision(atom_of(literals[i]), satisfied, postponed);
    }
    return some;
  }

  Graph finish(Node root) {
    if (root != graph_.root()) graph_.add(kAnd, {root});
    return std::move(graph_);
  }

 private:
  const std::vector<Atom>& names_;
  Graph graph_;
  Table unique_;
  std::vector<Node> leaves_, either_, scratch_;
};

}  // namespace diagnose
