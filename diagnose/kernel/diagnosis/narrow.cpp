#include "diagnosis/narrow.hpp"

#include "sat/backbone.hpp"
#include "sat/optimizer.hpp"

namespace diagnose {
namespace {

class Narrowing {
 public:
  Narrowing(const Theory& theory, const Instance& blank, const Evidence& evidence, Budget& budget)
      : theory_(theory),
        blank_(blank),
        evidence_(evidence),
        budget_(budget),
        memory_(budget),
        instance_(blank),
        solver_(instance_.solver) {}

  void run(Narrower::Goal goal, Solution& solution) {
    using Goal = Narrower::Goal;
    const uint32_t tests = evidence_.tests.size();
    for (uint32_t test = 0; test < (theory_.delays.empty() ? 1 : tests); ++test) add_test(test);

    std::vector<Literal> healthy;
    if (goal != Goal::kConsistency)
      for (Atom atom : instance_.candidates()) healthy.push_back(positive(atom));
    Optimizer optimizer(solver_, healthy, budget_);
    do {
      solution.is_consistent = optimizer.minimize(instance_.scope);
      if (!solution.is_consistent) return;
    } while (!passes_other_tests());
    if (goal == Goal::kConsistency) return;
    solution.cardinality = optimizer.cost();
    if (goal == Goal::kCardinality) return;
    optimizer.commit();

    fix_backbone(solver_, instance_.candidates(), instance_.scope, budget_,
                 [&] { return passes_other_tests(); });
    if (tests == 1) fix_backbone(solver_, instance_.scope, instance_.scope, budget_);
    instance_.open_cones(budget_);
    for (uint32_t test = 0; test < tests; ++test)
      if (!instance_.has_test(test)) add_test(test);
    instance_.clear_masked_gates(budget_);

    // The rest of the backbone seldom pays for itself, but it is what survives a limit.
    const Formula remainder = instance_.remainder(budget_);
    if (goal == Goal::kModels && (solution.graph = compile_if_quick(remainder))) return;
    fix_backbone(solver_, remainder.in_solver, remainder.in_solver, budget_);
    if (goal == Goal::kValues) return;
    solution.graph =
        std::make_shared<Graph>(compile(instance_.remainder(budget_), solver_, budget_));
  }

  void read_facts(Solution& solution) const {
    for (uint32_t test = 0; test < evidence_.tests.size(); ++test) {
      uint8_t* const values = &solution.values[size_t(test) * theory_.atoms];
      for (Atom atom = 0; atom < theory_.atoms; ++atom)
        if (const auto value = instance_.fact(test, atom);
            value && !(test && theory_.is_shared(atom)))
          values[atom] = *value;
    }
  }

 private:
  std::shared_ptr<Graph> compile_if_quick(const Formula& remainder) {
    const StepLimit limit(budget_, 10'000'000 + 2000 * uint64_t(remainder.atoms()));
    try {
      return std::make_shared<Graph>(compile(remainder, solver_, budget_));
    } catch (const OutOfSteps&) {
      return nullptr;
    }
  }

  void add_test(uint32_t test) {
    instance_.add_test(test, evidence_.tests[test], budget_);
    laid_out_ += 4 * size_t(theory_.atoms);
    memory_.resize(solver_.bytes() + laid_out_);
  }

  // Tries the faults of the solver's model on the tests that it does not hold yet. The first test
  // that they fail to explain is brought in; most tests never rule anything out.
  bool passes_other_tests() {
    const uint32_t tests = evidence_.tests.size();
    if (tests == 1 || !theory_.delays.empty()) return true;
    if (!checker_) checker_.emplace(blank_.solver);
    checker_->retract_to(0);
    for (Atom atom : instance_.shared_atoms()) checker_->assume(solver_.value(atom));
    const size_t diagnosis = checker_->assumptions();
    for (uint32_t test = 1; test < tests; ++test) {
      if (instance_.has_test(test)) continue;
      checker_->retract_to(diagnosis);
      for (Literal reading : evidence_.tests[test]) checker_->assume(blank_.in_solver(0, reading));
      if (checker_->satisfiable(blank_.scope, budget_)) continue;
      add_test(test);
      return false;
    }
    return true;
  }

  const Theory& theory_;
  const Instance& blank_;
  const Evidence& evidence_;
  Budget& budget_;
  Reservation memory_;
  size_t laid_out_ = 0;
  Instance instance_;
  Solver& solver_;
  std::optional<Solver> checker_;
};

}  // namespace

std::shared_ptr<const Narrower::Prepared> Narrower::prepare(const Evidence& evidence) {
  Exposure exposure(theory_, evidence);
  const std::lock_guard<std::mutex> lock(mutex_);
  if (!prepared_ || !(prepared_->exposure == exposure))
    prepared_ = std::make_shared<Prepared>(theory_, std::move(exposure));
  return prepared_;
}

Solution Narrower::solve(const Evidence& evidence, Goal goal, Budget& budget) {
  Solution solution;
  solution.values.assign(size_t(theory_.atoms) * evidence.tests.size(), Solution::kOpen);
  for (uint32_t test = 0; test < evidence.tests.size(); ++test)
    for (Literal reading : evidence.tests[test])
      solution.values[size_t(test) * theory_.atoms + atom_of(reading)] = !is_negative(reading);
  const std::shared_ptr<const Prepared> prepared = prepare(evidence);
  Narrowing narrowing(theory_, prepared->instance, evidence, budget);
  try {
    narrowing.run(goal, solution);
    if (solution.graph) count_models(solution, theory_, evidence, budget);
  } catch (const LimitReached& limit) {
    solution.cut_short = limit.what();
  } catch (const std::bad_alloc&) {
    solution.cut_short = "the machine ran out of memory";
  }
  // Until the cardinality is known, the case may have no model at all.
  if (solution.cardinality) narrowing.read_facts(solution);
  solution.seconds = budget.elapsed();
  return solution;
}

}  // namespace diagnose
