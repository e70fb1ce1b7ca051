"""What ranking takes from a solved case, whether that was compiled or listed."""

from dataclasses import replace

import numpy as np

from diagnose.engine.listed import Listed
from diagnose.engine.ranking.diagnoses import Diagnoses
from diagnose.engine.ranking.weights import Fault
from diagnose.engine.solve import Solution, solve
from diagnose.limits import Budget
from diagnose.model.case import Case
from diagnose.model.device import Device


def diagnoses_of(solution: Solution) -> Diagnoses:
    if isinstance(solution, Listed):
        return Diagnoses.of_list(solution.diagnoses, solution.log_weights, solution.budget)
    return Diagnoses.of_posterior(solution.posterior, solution.count)


def log_weight_of(solution: Solution) -> float:
    """Of all its diagnoses together, on the scale that `Weights` describes."""
    return solution.log_weight if isinstance(solution, Listed) else solution.posterior.log_weight


def with_just(device: Device, case: Case, faults: list[Fault]) -> Case:
    return replace(case, faulty=dict[int, int | None](faults)).suspecting(device, ())


def weigh_diagnosis(
    device: Device, case: Case, faults: list[Fault], budget: Budget
) -> tuple[float, bool]:
    """The logarithm of the weight of a diagnosis of any size, and whether that is estimated."""
    solution = solve(device, with_just(device, case, faults), budget)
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
    return case.take(kept)


def telling(solution: Solution) -> Solution:
    """That of the case without its blank tests, unless those rule out some diagnosis."""
    if isinstance(solution, Listed):
        return solution
    case = without_blank_tests(solution.device, solution.case)
    other = None if case is solution.case else solve(solution.device, case, solution.budget)
    if other and (other.cardinality, other.count) == (solution.cardinality, solution.count):
        return other
    return solution
