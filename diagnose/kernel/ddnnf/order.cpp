#include "ddnnf/order.hpp"

#include <algorithm>
#include <queue>

namespace diagnose {
namespace {

// Atoms, joined when they share a clause.
class PrimalGraph {
 public:
  PrimalGraph(const Lists& clauses, uint32_t atoms, Budget& budget)
      : budget_(budget), memory_(budget, size_t(atoms) * 96), vertices_(atoms) {
    constexpr size_t kLongestClique = 16;
    for (uint32_t c = 0; c < clauses.size(); ++c) {
      const Span clause = clauses[c];
      // A long clause carries one bit across any cut, as a path does.
      const size_t reach = clause.size() > kLongestClique ? 1 : clause.size();
      for (size_t i = 1; i < clause.size(); ++i)
        for (size_t j = i - std::min(i, reach); j < i; ++j)
          join(atom_of(clause[i]), atom_of(clause[j]));
      budget.spend(clause.size() * reach);
    }
  }

  uint32_t degree(Atom atom) const { return vertices_[atom].degree; }

  const std::vector<Atom>& neighbours(Atom atom) {
    std::vector<Atom>& all = vertices_[atom].neighbours;
    if (all.size() > degree(atom))
      all.erase(std::remove_if(all.begin(), all.end(), [&](Atom a) { return vertices_[a].gone; }),
                all.end());
    return all;
  }

  // The edges that eliminating the atom would add. Estimated when it has many neighbours.
  uint64_t fill(Atom atom) {
    const uint64_t count = degree(atom);
    if (count > 40) return count * count / 2;
    const std::vector<Atom>& around = neighbours(atom);
    uint64_t missing = 0;
    for (size_t i = 1; i < count; ++i)
      for (size_t j = 0; j < i; ++j) missing += !slot(key(around[i], around[j]));
    budget_.spend(1 + count * count / 2);
    return missing;
  }

  void eliminate(Atom atom) {
    constexpr size_t kWidestClique = 100;  // Nothing that wide is compiled for its width's sake.
    const std::vector<Atom>& around = neighbours(atom);
    const size_t reach = around.size() > kWidestClique ? 1 : around.size();
    vertices_[atom].gone = true;
    for (size_t i = 0; i < around.size(); ++i) {
      --vertices_[around[i]].degree;
      for (size_t j = i - std::min(i, reach); j < i; ++j) join(around[i], around[j]);
    }
    budget_.spend(1 + around.size() * reach);
  }

 private:
  struct Vertex {
    std::vector<Atom> neighbours;
    uint32_t degree = 0;
    bool gone = false;
  };

  static uint64_t key(Atom a, Atom b) { return uint64_t(std::max(a, b)) << 32 | std::min(a, b); }

  uint64_t& slot(uint64_t edge) {
    const size_t mask = edges_.size() - 1;
    size_t place = (edge * 0x9e3779b97f4a7c15 >> 32) & mask;
    while (edges_[place] && edges_[place] != edge) place = (place + 1) & mask;
    return edges_[place];
  }

  void join(Atom a, Atom b) {
    if (a == b || slot(key(a, b))) return;
    slot(key(a, b)) = key(a, b);
    for (auto [from, to] : {std::pair(a, b), std::pair(b, a)}) {
      std::vector<Atom>& all = vertices_[from].neighbours;
      if (all.empty()) all.reserve(8);
      all.push_back(to);
      ++vertices_[from].degree;
    }
    if (3 * ++edge_count_ < edges_.size()) return;
    memory_.grow(edges_.size() * 24);
    for (uint64_t edge : std::exchange(edges_, std::vector<uint64_t>(2 * edges_.size())))
      if (edge) slot(edge) = edge;
  }

  Budget& budget_;
  Reservation memory_;
  std::vector<Vertex> vertices_;
  std::vector<uint64_t> edges_ = std::vector<uint64_t>(1024);
  size_t edge_count_ = 0;
};

// Nodes are steps of the elimination, so a parent's number is above its children's.
struct EliminationTree {
  std::vector<Atom> atoms;
  Lists separators;  // The atoms that cut a node's subtree from the rest.
  Lists children;    // The last list holds the roots.
};

EliminationTree eliminate_by_min_fill(const Lists& clauses, uint32_t atoms,
                                      const std::vector<uint8_t>& early, Budget& budget) {
  PrimalGraph graph(clauses, atoms, budget);
  using Entry = std::pair<uint64_t, Atom>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
  std::vector<uint64_t> scores(atoms, UINT64_MAX);
  const auto score = [&](Atom atom) {
    const uint64_t last = !early.empty() && early[atom];
    const uint64_t now = last << 62 | std::min<uint64_t>(graph.fill(atom), 1ull << 40) << 10 |
                         std::min(graph.degree(atom), 1023u);
    if (std::exchange(scores[atom], now) != now) queue.push({now, atom});
  };
  for (Atom atom = 0; atom < atoms; ++atom) score(atom);

  EliminationTree tree;
  std::vector<uint32_t> steps(atoms, kNone);
  while (!queue.empty()) {
    const auto [queued, atom] = queue.top();
    queue.pop();
    if (steps[atom] != kNone || queued != scores[atom]) continue;
    steps[atom] = uint32_t(tree.atoms.size());
    tree.atoms.push_back(atom);
    tree.separators.add(graph.neighbours(atom));
    graph.eliminate(atom);
    for (Atom neighbour : tree.separators[steps[atom]]) score(neighbour);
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
  const Lists separators = eliminate_by_min_fill(clauses, atoms, {}, budget).separators;
  size_t width = 0;
  for (uint32_t node = 0; node < atoms; ++node) width = std::max(width, separators[node].size());
  return uint32_t(width);
}

// Going down the tree gives the smallest graphs, but each decision costs the size of its subtree,
// which is quadratic on a deep one. So deep, narrow pieces are first cut near their middle.
std::vector<uint32_t> branching_ranks(const Lists& clauses, uint32_t atoms,
                                      const std::vector<uint8_t>& early, Budget& budget) {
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
  return ranks;
}

}  // namespace diagnose
