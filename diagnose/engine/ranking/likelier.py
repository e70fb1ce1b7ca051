"""Looks for a diagnosis with more faults that is likelier than every minimum one."""

import math
import sys
from contextlib import suppress
from weakref import WeakKeyDictionary

import numpy as np

from diagnose import kernel
from diagnose.engine.narrow import narrow
from diagnose.engine.prediction import Likelier
from diagnose.engine.ranking.search import Search
from diagnose.engine.ranking.solutions import Solution, diagnoses_of, log_weight_of, weigh_diagnosis
from diagnose.engine.ranking.weights import fault_names, is_uniform, log_odds
from diagnose.errors import LimitError
from diagnose.model.device import Device

_SMALL, _FEW_COMPONENTS = 256, 18
"""See `_is_thorough`."""
_LARGEST = 2_000_000
"""Components times tests. Past it, laying the case out would cost more than the answer did."""
_MOST_WEIGHED = 32
_MOST_STEPS = 20_000_000
_ROUNDING = 1e-9


class _Priors:
    def __init__(self, device: Device) -> None:
        parts = device.components
        odds = [log_odds(behaviour) for behaviour in parts.behaviours]
        ranked = -np.sort(-np.array([max(each) for each in odds])[parts.kinds])
        sums = np.cumsum(ranked)
        self.highest = [*np.maximum.accumulate(sums[::-1])[::-1].tolist(), -math.inf]
        """At k, a bound on the prior of a diagnosis with more than k faults."""
        self.lowest_fault = min(map(min, odds), default=0.0)


_priors: WeakKeyDictionary[Device, _Priors] = WeakKeyDictionary()


def may_be_likelier(device: Device, tests: int, cardinality: int) -> bool:
    """False if `likelier` would give None for any such case. It takes no time."""
    priors = _priors.get(device) or _priors.setdefault(device, _Priors(device))
    if len(device.components) * tests > _LARGEST or priors.highest[cardinality] == -math.inf:
        return False
    favoured = priors.highest[cardinality] > cardinality * priors.lowest_fault
    return favoured or _is_thorough(device, tests)


def _is_thorough(device: Device, tests: int) -> bool:
    """Whether to try diagnoses that only the readings could make likelier, not their priors.

    Nearly all of them fail, so that pays only in a small case, and least among equal faults.
    """
    parts = len(device.components)
    return parts * tests <= _SMALL and (parts <= _FEW_COMPONENTS or not is_uniform(device))


def likelier(solution: Solution) -> Likelier | None:
    """The likeliest that a short search finds. A limit only ends the search."""
    device, size = solution.device, solution.cardinality
    if size is None or not may_be_likelier(device, len(solution.case.tests), size):
        return None
    highest, total = _priors[device].highest[size], log_weight_of(solution)
    # The best minimum diagnosis weighs at least their mean, and no weight exceeds its prior.
    if highest <= total - math.log(solution.count):
        return None
    found = None
    with suppress(LimitError):
        case, budget = solution.case, solution.budget
        chance, best = next(diagnoses_of(solution).likeliest_first())
        heaviest = to_beat = total + math.log(chance)
        prior = sum(log_odds(device.components.behaviour(c))[mode] for c, mode in best)
        least = to_beat if _is_thorough(device, len(case.tests)) else max(to_beat, prior)
        if highest <= least:
            return None
        search = Search(narrow(device, case, budget, kernel.Goal.CONSISTENCY).check())
        search.require_more_than(size)
        search.least_prior, search.last_step = least, _MOST_STEPS
        for _, faults in zip(range(_MOST_WEIGHED), search.probable(), strict=False):
            weight = weigh_diagnosis(device, case, faults, budget)[0]
            if weight > heaviest + _ROUNDING:
                times = math.exp(min(weight - to_beat, math.log(sys.float_info.max / 2)))
                found = Likelier(dict(fault_names(device, each) for each in faults), times)
                heaviest, search.least_prior = weight, max(weight, search.least_prior)
    return found
