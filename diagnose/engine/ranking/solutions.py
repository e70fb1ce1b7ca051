"""What ranking takes from a solved case."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from diagnose.engine.narrow import Remainder, narrow
from diagnose.engine.ranking.diagnoses import Diagnoses
from diagnose.engine.ranking.posterior import Posterior
from diagnose.engine.ranking.weights import Fault, Weights
from diagnose.limits import Budget
from diagnose.model.case import Case
from diagnose.model.device import Device


class Solution:
    def __init__(self, remainder: Remainder) -> None:
        self.device, self.case, self.budget = remainder.device, remainder.case, remainder.budget
        self.remainder, self.cardinality = remainder, remainder.cardinality
        weights = Weights(remainder)
        self.graph = remainder.compile_minimized()
        self.counts = self.graph.differentiate(limits=self.budget)
        self.posterior = Posterior(weights, self.graph, self.counts)
        self.models, self.estimated = self.counts.count, self.posterior.estimated

    @cached_property
    def count(self) -> int:
        sets = self.posterior.graph.project_to_sets(self.posterior.faults[1], *self.budget.left())
        return sets.count((), *self.budget.left())


def solve(device: Device, case: Case, budget: Budget) -> Solution | None:
    remainder = narrow(device, case, budget).check()
    return Solution(remainder) if remainder.is_consistent else None


def diagnoses_of(solution: Solution) -> Diagnoses:
    return Diagnoses.of_posterior(solution.posterior, solution.count)


def log_weight_of(solution: Solution) -> float:
    """Of all its diagnoses together, on the scale that `Weights` describes."""
    return solution.posterior.log_weight


def weigh_diagnosis(
    device: Device, case: Case, faults: list[Fault], budget: Budget
) -> tuple[float, bool]:
    """The logarithm of the weight of a diagnosis of any size, and whether that is estimated."""
    modes = dict[int, int | None](faults)
    healthy = frozenset(range(len(device.components))).difference(modes)
    solution = solve(device, replace(case, healthy=healthy, faulty=modes), budget)
    assert solution is not None, "the faults explain the case"
    return log_weight_of(solution), solution.estimated


def telling_tests(device: Device, case: Case) -> list[int]:
    """Those with a reading; and with flip-flops, all before the last of those. At least one."""
    tests = case.tests
    read = np.bitwise_or.reduce(tests.planes[0], axis=0)
    is_read = np.unpackbits(read, count=len(tests), bitorder="little")
    is_read[[test for test, _ in case.choices]] = True
    kept: list[int] = np.flatnonzero(is_read).tolist() or [0]
    return list(range(kept[-1] + 1)) if device.sequential else kept


def without_blank_tests(device: Device, case: Case) -> Case:
    """The case itself if it has none.

    A blank test tells nothing. Yet it would change the weights where a loop has several solutions
    or a constraint rules some values out, and it can make a sum too costly to be exact.
    """
    if len(case.tests) < 2 or len(kept := telling_tests(device, case)) == len(case.tests):
        return case
    places = {test: place for place, test in enumerate(kept)}
    choices = {(places[test], port): labels for (test, port), labels in case.choices.items()}
    return replace(case, tests=case.tests.take(kept), choices=choices)


def telling(solution: Solution) -> Solution:
    """That of the case without its blank tests, unless those rule out some diagnosis."""
    case = without_blank_tests(solution.device, solution.case)
    other = None if case is solution.case else solve(solution.device, case, solution.budget)
    if other and (other.cardinality, other.count) == (solution.cardinality, solution.count):
        return other
    return solution
