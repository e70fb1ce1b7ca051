// Why the cache is exact. Under an assignment that extends to a minimum model, the minimum models
// are the product of each component's own minimum models, so a component's graph depends on its
// remaining clauses alone. Components are found in the given clauses, never in learned ones, and
// only satisfiable branches are entered, so what the solver implies inside a component holds in
// all of that component's minimum models.
#include "ddnnf/compiler.hpp"

#include <cmath>

#include "base/table.hpp"
#include "ddnnf/builder.hpp"
#include "ddnnf/components.hpp"
#include "ddnnf/order.hpp"

namespace diagnose {
namespace {

class Compiler {
 public:
  Compiler(const Formula& formula, Solver& solver, Budget& budget)
      : formula_(formula),
        solver_(solver),
        budget_(budget),
        fixed_memory_(budget, size_t(formula.atoms()) * 72 + formula.clauses.items.size() * 16),
        memory_(budget),
        components_(formula.clauses, formula.atoms()),
        graph_(formula.in_graph),
        witness_(formula.atoms()) {}

  Graph run() {
    solver_.retract_to(0);
    if (!find_witness(0)) return Graph::constant(false);
    std::vector<uint8_t> shown;
    for (Formula::Role role : formula_.roles) shown.push_back(role != Formula::kHidden);
    Ranking ranking = branching_ranks(formula_.clauses, formula_.atoms(), shown, budget_);
    ranks_ = std::move(ranking.ranks);
    rank_weight_ = ranking.width <= kNarrowWidth
                       ? kDecisiveWeight
                       : std::exp(std::min(ranking.slenderness / 5, 20.0)) / 10;
    frames_.push_back({0, kNone});
    open_branch(kNone);
    while (true) {
      if (frames_.back().next_child < components_.size()) {
        enter(frames_.back().next_child++);
        continue;
      }
      const Node node = close_branch();
      if (node == kNone) continue;
      assert(frames_.size() > 1 || (trail_.empty() && conjuncts_.empty()));
      if (frames_.size() == 1) return graph_.finish(node);
      cache_.value(frames_.back().entry) = node;
      frames_.pop_back();
      conjuncts_.push_back(node);
    }
  }

 private:
  static constexpr double kDecisiveWeight = 20;
  // Up to this width the ranks alone keep the graph small, however few the atoms are.
  static constexpr uint32_t kNarrowWidth = 16;

  // One component being compiled, and where its open branch begins on each stack.
  struct Frame {
    uint32_t component, entry;
    Literal decision = kNone;
    uint32_t first_branch = kNone;  // Where its conjuncts begin, once the second is open.
    uint32_t assumed_before = 0, assumed = 0, trail = 0, conjuncts = 0;
    uint32_t first_child = 0, next_child = 0, faults = 0;
  };
  struct Fault {
    uint32_t component;
    Atom atom;
  };

  Literal in_solver(Literal literal) const {
    return positive(formula_.in_solver[atom_of(literal)]) + is_negative(literal);
  }
  bool is_health(Atom atom) const { return formula_.roles[atom] == Formula::kHealth; }
  bool is_hidden(Atom atom) const { return formula_.roles[atom] == Formula::kHidden; }

  // Looks for a minimum model of the component under the assumptions, and keeps it.
  bool find_witness(uint32_t component) {
    const Span atoms = components_.atoms(component);
    scope_.clear();
    for (Atom atom : atoms) scope_.push_back(formula_.in_solver[atom]);
    solver_.forget_focus();
    if (!solver_.satisfiable(scope_, budget_)) return false;
    for (size_t i = 0; i < atoms.size(); ++i)
      witness_[atoms[i]] = solver_.holds(positive(scope_[i]));
    solver_.retract_to(solver_.assumptions());
    return true;
  }

  void enter(uint32_t component) {
    const Span atoms = components_.atoms(component);
    Atom best = kNone;
    bool has_health = false, has_fault = false, has_hidden = false;
    for (Atom atom : atoms) {
      has_health |= is_health(atom);
      has_fault |= is_health(atom) && !witness_[atom];
      has_hidden |= is_hidden(atom);
      if (!is_hidden(atom) && (best == kNone || ranks_[atom] < ranks_[best])) best = atom;
    }
    if (best == kNone) return;
    const uint32_t entry = cache_.entry(components_.key(component));
    if (cache_.value(entry) == kNone && !has_health && !has_hidden &&
        components_.only_clause(component) != kNone)
      cache_.value(entry) = clause_node(components_.only_clause(component));
    if (cache_.value(entry) != kNone) return conjuncts_.push_back(cache_.value(entry));

    Frame frame{component, entry};
    frame.assumed_before = uint32_t(solver_.assumptions());
    if (has_fault) {
      // The siblings take their share of the bound, which leaves this component just its own.
      for (size_t i = frames_.back().faults; i < faults_.size(); ++i)
        if (faults_[i].component != component) solver_.assume(in_solver(negative(faults_[i].atom)));
    } else if (has_health) {
      for (Atom atom : atoms)
        if (is_health(atom)) solver_.assume(in_solver(positive(atom)));
    }
    settle();
    const bool has_implied = std::any_of(atoms.begin(), atoms.end(), [&](Atom atom) {
      return solver_.is_assigned(formula_.in_solver[atom]);
    });
    if (!has_implied && rank_weight_ < kDecisiveWeight) best = busiest(atoms);
    if (!has_implied) frame.decision = literal_of(best, witness_[best]);
    frames_.push_back(frame);
    open_branch(frame.decision);
    memory_.resize(graph_.bytes() + cache_.bytes() + components_.bytes() +
                   bytes_of(frames_, conjuncts_));
  }

  // Where the decomposition is wide it says little, and an atom is better chosen for being in many
  // open clauses and recent conflicts.
  Atom busiest(Span atoms) {
    constexpr uint64_t kHalfLife = 128;
    if (solver_.conflicts() > faded_at_ + kHalfLife) {
      faded_at_ = solver_.conflicts();
      solver_.halve_conflict_counts();
    }
    std::pair<double, Atom> best(-HUGE_VAL, kNone);
    for (Atom atom : atoms) {
      if (is_hidden(atom)) continue;
      const double load =
          components_.occurrences(atom) + solver_.conflicts_of(formula_.in_solver[atom]);
      best = std::max(best, {load - rank_weight_ * ranks_[atom], atom});
    }
    return best.second;
  }

  void settle() {
    if (!solver_.propagate(budget_)) throw std::logic_error("the compiler lost its witness");
  }

  void open_branch(Literal decision) {
    Frame& frame = frames_.back();
    frame.assumed = uint32_t(solver_.assumptions());
    frame.trail = uint32_t(trail_.size());
    frame.conjuncts = uint32_t(conjuncts_.size());
    frame.faults = uint32_t(faults_.size());
    frame.first_child = frame.next_child = components_.size();
    assert((decision == kNone || witness_[atom_of(decision)] != is_negative(decision)) &&
           "the first branch is the witness's, so it has a model");
    if (decision != kNone) solver_.assume(in_solver(decision));
    settle();
    for (Atom atom : components_.atoms(frame.component)) {
      if (!solver_.is_assigned(formula_.in_solver[atom])) continue;
      const Literal literal = literal_of(atom, solver_.holds(in_solver(positive(atom))));
      // Assumed too, since the solver may forget the clause that implied it.
      solver_.assume(in_solver(literal));
      components_.assign(literal);
      trail_.push_back(literal);
      if (!is_hidden(atom)) conjuncts_.push_back(graph_.leaf(literal));
    }
    components_.split(frame.component, free_, budget_);
    conjoin_free_atoms();
    for (uint32_t child = frame.first_child; child < components_.size(); ++child)
      for (Atom atom : components_.atoms(child))
        if (is_health(atom) && !witness_[atom]) faults_.push_back({child, atom});
  }

  // Returns the component's node, or kNone if its second branch has been opened.
  Node close_branch() {
    Frame& frame = frames_.back();
    std::sort(conjuncts_.begin() + frame.conjuncts, conjuncts_.end());
    faults_.resize(frame.faults);
    components_.pop_to(frame.first_child);
    for (; trail_.size() > frame.trail; trail_.pop_back()) components_.unassign(trail_.back());
    if (frame.decision != kNone && frame.first_branch == kNone) {
      solver_.retract_to(frame.assumed);
      solver_.assume(in_solver(negated(frame.decision)));
      if (find_witness(frame.component)) {
        frame.first_branch = frame.conjuncts;
        open_branch(kNone);
        return kNone;
      }
    }
    solver_.retract_to(frame.assumed_before);
    const uint32_t start = std::min(frame.first_branch, frame.conjuncts);
    const Span first(conjuncts_.data() + start, frame.conjuncts - start);
    const Span last(conjuncts_.data() + frame.conjuncts, conjuncts_.size() - frame.conjuncts);
    const Node node = frame.first_branch == kNone
                          ? graph_.conjunction(last)
                          : graph_.decision(atom_of(frame.decision), first, last);
    conjuncts_.resize(start);
    return node;
  }

  void conjoin_free_atoms() {
    free_.erase(std::remove_if(free_.begin(), free_.end(), [&](Atom a) { return is_hidden(a); }),
                free_.end());
    scratch_.clear();
    for (Atom atom : free_)
      scratch_.push_back(is_health(atom) ? graph_.leaf(positive(atom)) : graph_.either(atom));
    graph_.gather_in_blocks(free_, scratch_);
    conjuncts_.insert(conjuncts_.end(), scratch_.begin(), scratch_.end());
  }

  // Deciding the atoms of a long clause one by one would take quadratic time.
  Node clause_node(uint32_t clause) {
    scratch_.clear();
    for (Literal literal : formula_.clauses[clause])
      if (!components_.is_assigned(atom_of(literal))) scratch_.push_back(literal);
    return graph_.clause(scratch_);
  }

  const Formula& formula_;
  Solver& solver_;
  Budget& budget_;
  Reservation fixed_memory_, memory_;
  Components components_;
  GraphBuilder graph_;
  Table cache_;
  double rank_weight_ = 0;
  uint64_t faded_at_ = 0;
  // On each component not yet compiled, one of its minimum models. Its branch needs no SAT call.
  std::vector<uint8_t> witness_;
  std::vector<Node> conjuncts_;
  std::vector<uint32_t> ranks_, scratch_;
  std::vector<Frame> frames_;
  std::vector<Fault> faults_;
  std::vector<Literal> trail_;
  std::vector<Atom> scope_, free_;
};

}  // namespace

Graph compile(const Formula& formula, Solver& solver, Budget& budget) {
  return Compiler(formula, solver, budget).run();
}

Graph compile(const Lists& clauses, std::vector<Formula::Role> roles, Budget& budget,
              const Lists& implied) {
  const size_t literals = clauses.items.size() + implied.items.size();
  const Reservation memory(budget, roles.size() * 112 + literals * 32);
  Formula formula;
  formula.roles = std::move(roles);
  Solver solver = solver_of(clauses, formula.atoms(), budget);
  for (uint32_t c = 0; c < implied.size(); ++c) solver.add_clause(implied[c]);
  for (Atom atom = 0; atom < formula.atoms(); ++atom) formula.in_solver.push_back(atom);
  formula.in_graph = formula.in_solver;
  std::vector<Literal>& items = formula.clauses.items;
  for (uint32_t c = 0; c < clauses.size(); ++c) {
    items.insert(items.end(), clauses[c].begin(), clauses[c].end());
    formula.clauses.close_clause();
  }
  return compile(formula, solver, budget);
}

}  // namespace diagnose
