// A graph in negation normal form, as flat arrays.
//
// The layout is that of c2d's files: 9 bytes a node and 4 an edge, and no pointers.
#pragma once

#include "base/budget.hpp"
#include "base/literal.hpp"

namespace diagnose {

using Node = uint32_t;

enum Kind : uint8_t { kLeaf, kAnd, kOr };

// Children come before their parents and the root is last, so every pass is a loop.
// True is an and-node with no children, and false is an or-node with none.
struct Graph {
  std::vector<uint8_t> kinds;
  // The literal of a leaf; the positive literal of the atom that an or-node decides; else kNone.
  std::vector<Literal> labels;
  Lists children;

  uint32_t size() const { return uint32_t(kinds.size()); }
  Node root() const { return size() - 1; }
  size_t bytes() const { return bytes_of(kinds, labels, children.items, children.starts); }

  void reserve(size_t nodes, size_t edges) {
    kinds.reserve(nodes);
    labels.reserve(nodes);
    children.starts.reserve(nodes + 1);
    children.items.reserve(edges);
  }

  // Adds a node whose children are the items pushed since the last node.
  Node close(Kind kind, Literal label = kNone) {
    if (children.items.size() + size() >= (1u << 31)) throw LimitReached("the graph is too large");
    assert(std::all_of(children.items.begin() + children.starts.back(), children.items.end(),
                       [&](Node child) { return child < size(); }) &&
           "children come before their parents");
    kinds.push_back(kind);
    labels.push_back(label);
    children.close();
    return root();
  }

  Node add(Kind kind, Span below, Literal label = kNone) {
    children.items.insert(children.items.end(), below.begin(), below.end());
    return close(kind, label);
  }

  Node add(Kind kind, std::initializer_list<Node> below, Literal label = kNone) {
    return add(kind, Span(below.begin(), below.size()), label);
  }

  static Graph constant(bool value) {
    Graph graph;
    graph.close(value ? kAnd : kOr);
    return graph;
  }
};

}  // namespace diagnose
