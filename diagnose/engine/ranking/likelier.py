"""Looks for a diagnosis with more faults that is likelier than every minimum one."""

import math
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from diagnose import kernel
from diagnose.engine.narrow import narrow
from diagnose.engine.prediction import Likelier
from diagnose.engine.ranking.loops import most_likelihood
from diagnose.engine.ranking.search import Search
from diagnose.engine.ranking.solutions import diagnoses_of, log_weight_of, weigh_diagnosis
from diagnose.engine.ranking.weights import Fault, fault_names, is_uniform, log_odds, log_prior
from diagnose.engine.solve import Solution, UnsuitedError, solve
from diagnose.errors import LimitError
from diagnose.model.device import Device

_SMALL, _FEW_COMPONENTS = 256, 18
"""See `_is_thorough`."""
_MOST_SEARCHED = 500_000
"""Components times tests. Past it, laying the case out would cost far more than its answer did."""
_MOST_WEIGHED = 32
_MOST_STEPS = 20_000_000
_LEAST_SECONDS = 1.0
_ROUNDING = 1e-9

_Weighed: TypeAlias = tuple[float, list[Fault]]


class _Priors:
    def __init__(self, device: Device) -> None:
        parts = device.components
        odds = [log_odds(behaviour) for behaviour in parts.behaviours]
        sums = np.cumsum(-np.sort(-np.array([max(each) for each in odds])[parts.kinds]))
        self.highest = np.append(np.maximum.accumulate(sums[::-1])[::-1], -math.inf)
        """At k, a bound on the prior of a diagnosis with more than k faults."""
        self.lowest_fault = min(map(min, odds), default=0.0)


_priors: WeakKeyDictionary[Device, _Priors] = WeakKeyDictionary()


def may_be_likelier(device: Device, tests: int, cardinality: int) -> bool:
    """False if `likelier` would give None for any such case. It takes no time."""
    priors = _priors.get(device) or _priors.setdefault(device, _Priors(device))
    favoured = priors.highest.item(cardinality) > cardinality * priors.lowest_fault
    return favoured or _is_thorough(device, tests)


def _is_thorough(device: Device, tests: int) -> bool:
    """Whether to try diagnoses that only the readings could make likelier, not their priors.

    Nearly all of them fail, so that pays only in a small case, and least among equal faults.
    """
    parts = len(device.components)
    if parts * tests > _SMALL:
        return False
    return (tests > 1 and parts <= _FEW_COMPONENTS) or not is_uniform(device)


def likelier(solution: Solution) -> Likelier | None:
    """The likeliest that a short search finds. A limit only ends the search."""
    device, tests = solution.device, len(solution.case.tests)
    if not may_be_likelier(device, tests, solution.cardinality):
        return None
    found = None
    with suppress(LimitError):
        highest, total = _priors[device].highest[solution.cardinality], log_weight_of(solution)
        is_thorough = _is_thorough(device, tests)
        slack = most_likelihood(device, tests) if is_thorough else 0
        # The best minimum diagnosis weighs at least their mean, and a prior bounds a weight.
        if highest + slack <= total - math.log(solution.count):
            return None
        heaviest, best = _best(solution)
        to_beat = heaviest
        least = to_beat - slack if is_thorough else max(to_beat, log_prior(device, best))
        if highest <= least:
            return None
        is_large = len(device.components) * tests > _MOST_SEARCHED
        larger = _without_suspects(solution) if is_large else _search(solution, least, slack)
        for weight, faults in larger:
            if weight > heaviest + _ROUNDING:
                times = math.exp(min(weight - to_beat, math.log(sys.float_info.max / 2)))
                found = Likelier(dict(fault_names(device, each) for each in faults), times)
                heaviest = weight
    return found


def _best(solution: Solution) -> _Weighed:
    chance, faults = next(diagnoses_of(solution).likeliest_first())
    return log_weight_of(solution) + math.log(max(chance, sys.float_info.min)), faults


def _search(solution: Solution, least_prior: float, slack: float) -> Iterator[_Weighed]:
    device, case, budget = solution.device, solution.case, solution.budget
    search = Search(narrow(device, case, budget, kernel.Goal.CONSISTENCY).check())
    search.require_more_than(solution.cardinality)
    search.least_prior, search.last_step = least_prior, _MOST_STEPS
    for faults in islice(search.probable(), _MOST_WEIGHED):
        weight = weigh_diagnosis(device, case, faults, budget)[0]
        search.least_prior = max(weight - slack, search.least_prior)
        yield weight, faults


def _without_suspects(solution: Solution) -> Iterator[_Weighed]:
    """The likeliest of the smallest diagnoses that clear all suspects, if they are soon listed."""
    case, budget = solution.case, solution.budget
    suspects = {fault.component for fault in solution.suspects()}.difference(case.faulty)
    budget = budget.portion(max(_LEAST_SECONDS, budget.elapsed))
    with suppress(UnsuitedError):
        cleared = replace(case, healthy=case.healthy | suspects)
        if suspects and (other := solve(solution.device, cleared, budget, "simulate")):
            yield _best(other)
