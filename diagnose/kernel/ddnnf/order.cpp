#include "ddnnf/order.hpp"

#include <algorithm>
#include <queue>

namespace diagnose {
namespace {

// A set of pairs of atoms: a matrix of bits where that is small, and else a hash table.
class Edges {
 public:
  Edges(uint32_t atoms, Budget& budget)
      : row_(atoms <= kMostInMatrix ? atoms : 0),
        memory_(budget, row_ * row_ / 8),
        words_(row_ ? row_ * row_ / 64 + 1 : 1024) {}

  bool has(Atom a, Atom b) {
    return row_ ? words_[(a * row_ + b) / 64] >> (a * row_ + b) % 64 & 1 : slot(key(a, b)) != 0;
  }

  void add(Atom a, Atom b) {
    assert(a != b && !has(a, b));
    if (row_) {
      for (size_t bit : {a * row_ + b, b * row_ + a}) words_[bit / 64] |= uint64_t(1) << bit % 64;
      return;
    }
    slot(key(a, b)) = key(a, b);
    if (3 * ++count_ < words_.size()) return;
    memory_.grow(words_.size() * 24);
    for (uint64_t edge : std::exchange(words_, std::vector<uint64_t>(2 * words_.size())))
      if (edge) slot(edge) = edge;
  }

 private:
  static constexpr uint32_t kMostInMatrix = 4096;

  static uint64_t key(Atom a, Atom b) { return uint64_t(std::max(a, b)) << 32 | std::min(a, b); }

  uint64_t& slot(uint64_t edge) {
    const size_t mask = words_.size() - 1;
    size_t place = (edge * 0x9e3779b97f4a7c15 >> 32) & mask;
    while (words_[place] && words_[place] != edge) place = (place + 1) & mask;
    return words_[place];
  }

  size_t row_, count_ = 0;
  Reservation memory_;
  std::vector<uint64_t> words_;
};

// Atoms, joined when they share a clause. An atom's fill is how many pairs of its neighbours are
// not joined. It is kept up to date edge by edge, and is an estimate where the graph is very dense.
class PrimalGraph {
 public:
  PrimalGraph(const Lists& clauses, uint32_t atoms, Budget& budget)
      : budget_(budget),
        memory_(budget, size_t(atoms) * 104),
        vertices_(atoms),
        edges_(atoms, budget) {
    constexpr size_t kLongestClique = 16;
    for (Atom atom = 0; atom < atoms; ++atom) touch(atom);
    for (uint32_t c = 0; c < clauses.size(); ++c) {
      const Span clause = clauses[c];
      // A long clause carries one bit across any cut, as a path does.
      const size_t reach = clause.size() > kLongestClique ? 1 : clause.size();
      for (size_t i = 1; i < clause.size(); ++i)
        for (size_t j = i - std::min(i, reach); j < i; ++j)
          if (const Atom a = atom_of(clause[i]), b = atom_of(clause[j]);
              a != b && !edges_.has(a, b))
            join(a, b);
      budget.spend(clause.size() * reach);
    }
  }

  uint32_t degree(Atom atom) const { return vertices_[atom].degree; }
  uint64_t fill(Atom atom) const { return uint64_t(std::max<int64_t>(vertices_[atom].fill, 0)); }

  const std::vector<Atom>& neighbours(Atom atom) {
    std::vector<Atom>& all = vertices_[atom].neighbours;
    if (all.size() > degree(atom))
      all.erase(std::remove_if(all.begin(), all.end(), [&](Atom a) { return vertices_[a].gone; }),
                all.end());
    return all;
  }

  void eliminate(Atom atom) {
    constexpr size_t kWidestClique = 100;  // Nothing that wide is compiled for its width's sake.
    const std::vector<Atom>& around = neighbours(atom);
    const size_t reach = around.size() > kWidestClique ? 1 : around.size();
    for (size_t i = 1; i < around.size(); ++i)
      for (size_t j = i - std::min(i, reach); j < i; ++j)
        if (!edges_.has(around[i], around[j])) join(around[i], around[j]);
    vertices_[atom].gone = true;
    for (Atom other : around) {
      Vertex& vertex = touch(other);
      vertex.fill -= int64_t(vertex.degree--) - int64_t(reach);
    }
    budget_.spend(1 + around.size() * reach);
  }

  // Each atom whose fill or degree has changed since the last call.
  template <class Visit>
  void for_each_changed(Visit visit) {
    for (Atom atom : changed_) {
      vertices_[atom].is_changed = false;
      if (!vertices_[atom].gone) visit(atom);
    }
    changed_.clear();
  }

 private:
  struct Vertex {
    std::vector<Atom> neighbours;
    int64_t fill = 0;
    uint32_t degree = 0;
    bool gone = false, is_changed = false;
  };

  Vertex& touch(Atom atom) {
    if (!std::exchange(vertices_[atom].is_changed, true)) changed_.push_back(atom);
    return vertices_[atom];
  }

  void join(Atom a, Atom b) {
    constexpr uint32_t kMostCompared = 150;
    if (degree(a) > degree(b)) std::swap(a, b);
    uint32_t shared = 0;
    if (degree(a) <= kMostCompared) {
      for (Atom other : neighbours(a))
        if (edges_.has(b, other)) ++shared, --touch(other).fill;
      budget_.spend(degree(a));
    }
    edges_.add(a, b);
    for (auto [from, to] : {std::pair(a, b), std::pair(b, a)}) {
      Vertex& vertex = touch(from);
      if (vertex.neighbours.empty()) vertex.neighbours.reserve(12);
      vertex.neighbours.push_back(to);
      vertex.fill += vertex.degree++ - shared;
    }
  }

  Budget& budget_;
  Reservation memory_;
  std::vector<Vertex> vertices_;
  std::vector<Atom> changed_;
  Edges edges_;
};

// Nodes are steps of the elimination, so a parent's number is above its children's.
struct EliminationTree {
  std::vector<Atom> atoms;
  Lists separators;  // The atoms that cut a node's subtree from the rest.
  Lists children;    // The last list holds the roots.

  uint32_t width() const {
    size_t most = 0;
    for (uint32_t node = 0; node < atoms.size(); ++node)
      most = std::max(most, separators[node].size());
    return uint32_t(most);
  }
};

EliminationTree eliminate_by_min_fill(const Lists& clauses, uint32_t atoms,
                                      const std::vector<uint8_t>& early, Budget& budget) {
  PrimalGraph graph(clauses, atoms, budget);
  // A key holds the atom in its low bits. An atom is queued anew when its key falls, and a key that
  // has risen is found out when it comes to the front.
  const auto key = [&](Atom atom) {
    const uint64_t last = !early.empty() && early[atom];
    return last << 62 | std::min<uint64_t>(graph.fill(atom), (1 << 23) - 1) << 39 |
           uint64_t(std::min(graph.degree(atom), 1023u)) << 29 | atom;
  };
  std::priority_queue<uint64_t, std::vector<uint64_t>, std::greater<>> queue;
  std::vector<uint64_t> queued(atoms, UINT64_MAX);
  const auto requeue = [&](Atom atom) {
    if (key(atom) < queued[atom]) queue.push(queued[atom] = key(atom));
  };
  graph.for_each_changed(requeue);

  EliminationTree tree;
  std::vector<uint32_t> steps(atoms, kNone);
  while (tree.atoms.size() < atoms) {
    const uint64_t front = queue.top();
    const auto atom = Atom(front % kMaxAtoms);
    queue.pop();
    if (steps[atom] != kNone || front != queued[atom]) continue;
    if (front != key(atom)) {
      queue.push(queued[atom] = key(atom));
      continue;
    }
    steps[atom] = uint32_t(tree.atoms.size());
    tree.atoms.push_back(atom);
    tree.separators.add(graph.neighbours(atom));
    graph.eliminate(atom);
    graph.for_each_changed(requeue);
  }
  Lists parents;
  for (uint32_t node = 0; node < atoms; ++node) {
    uint32_t parent = atoms;
    for (Atom atom : tree.separators[node]) parent = std::min(parent, steps[atom]);
    parents.items.push_back(parent);
    parents.close();
  }
  tree.children = parents.inverted(atoms + 1, [](uint32_t parent) { return parent; });
  return tree;
}

}  // namespace

std::vector<Atom> min_fill_order(const Lists& clauses, uint32_t atoms, Budget& budget) {
  return eliminate_by_min_fill(clauses, atoms, {}, budget).atoms;
}

uint32_t min_fill_width(const Lists& clauses, uint32_t atoms, Budget& budget) {
  return eliminate_by_min_fill(clauses, atoms, {}, budget).width();
}

// Going down the tree gives the smallest graphs, but each decision costs the size of its subtree,
// which is quadratic on a deep one. So deep, narrow pieces are first cut near their middle.
Ranking branching_ranks(const Lists& clauses, uint32_t atoms, const std::vector<uint8_t>& early,
                        Budget& budget) {
  constexpr uint32_t kDeepest = 128, kWidestCut = 8;
  const EliminationTree tree = eliminate_by_min_fill(clauses, atoms, early, budget);
  std::vector<uint32_t> ranks(atoms, kNone), sizes(atoms), heights(atoms), piece;
  std::vector<uint8_t> is_cut(atoms);
  uint32_t next_rank = 0;
  const auto rank = [&](Atom atom) {
    if (ranks[atom] == kNone) ranks[atom] = next_rank++;
  };
  const Span roots = tree.children[atoms];
  for (std::vector<uint32_t> tops(roots.begin(), roots.end()); !tops.empty();) {
    const uint32_t top = tops.back();
    piece.assign(1, top);
    for (size_t i = 0; i < piece.size(); ++i)
      for (uint32_t child : tree.children[piece[i]])
        if (!is_cut[child]) piece.push_back(child);
    budget.spend(piece.size());
    for (size_t i = piece.size(); i--;) {
      const uint32_t node = piece[i];
      sizes[node] = heights[node] = 1;
      for (uint32_t child : tree.children[node]) {
        if (is_cut[child]) continue;
        sizes[node] += sizes[child];
        heights[node] = std::max(heights[node], heights[child] + 1);
      }
    }
    uint32_t cut = kNone;
    const auto cost = [&](uint32_t node) {
      return std::pair(tree.separators[node].size(), std::abs(int(2 * sizes[node] - sizes[top])));
    };
    if (heights[top] > kDeepest)
      for (uint32_t node : piece)
        if (sizes[node] > sizes[top] / 4 && sizes[node] < sizes[top] / 4 * 3 &&
            cost(node).first <= kWidestCut && (cut == kNone || cost(node) < cost(cut)))
          cut = node;
    if (cut != kNone) {
      for (Atom atom : tree.separators[cut]) rank(atom);
      is_cut[cut] = true;
      tops.push_back(cut);
      continue;
    }
    tops.pop_back();
    rank(tree.atoms[top]);
    if (heights[top] > kDeepest) {
      // No middle: the top is wide or has many branches, and each may be deep by itself.
      uint32_t node = top;
      for (uint32_t only = top; only != kNone;) {
        rank(tree.atoms[node = std::exchange(only, kNone)]);
        for (uint32_t child : tree.children[node])
          if (!is_cut[child] && sizes[child] > sizes[top] / 4 * 3) only = child;
        if (only == kNone) break;
        for (uint32_t child : tree.children[node])
          if (!is_cut[child] && child != only) tops.push_back(child);
      }
      for (uint32_t child : tree.children[node])
        if (!is_cut[child]) tops.push_back(child);
    } else {
      for (uint32_t node : piece) rank(tree.atoms[node]);
    }
  }
  uint32_t joined = 0;
  for (uint32_t node = 0; node < atoms; ++node) joined += !tree.separators[node].empty();
  const uint32_t width = tree.width();
  return {std::move(ranks), joined / (width + 1.0), width};
}

}  // namespace diagnose
