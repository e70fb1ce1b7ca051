"""Ranks diagnoses of any size: finds them by prior, weighs each, and knows when to stop."""

import math
from bisect import insort
from contextlib import suppress

import numpy as np

from diagnose import kernel
from diagnose.engine.circuit import circuit_of
from diagnose.engine.narrow import Remainder, narrow
from diagnose.engine.ranking.loops import most_likelihood
from diagnose.engine.ranking.posterior import Posterior
from diagnose.engine.ranking.search import Search
from diagnose.engine.ranking.solutions import weigh_diagnosis, without_blank_tests
from diagnose.engine.ranking.weights import Fault, Weights, is_uniform, log_prior, reads_all_roots
from diagnose.errors import LimitError
from diagnose.model.responses import response

_SPARE_DIAGNOSES = 64
_SPARE_STEPS = 20_000_000
"""Once it has enough, the search may go on for as long again, and for so much more."""
_SHARE_OF_TIME = 10
"""Weighing one diagnosis may take one part in so many of the time limit."""
_MOST_COMPILED_ATOMS = 2000
_MOST_COMPILED_COMPONENTS = 100
_MOST_COMPILING_SECONDS = 0.5
_ROUNDING = 1e-9


class Ranking:
    """The heaviest `limit` diagnoses of a consistent case, or all of them for 0."""

    def __init__(self, remainder: Remainder, limit: int, *, subset_minimal: bool) -> None:
        self._remainder, self._limit, self._is_minimal = remainder, limit, subset_minimal
        self._device, self._budget = remainder.device, remainder.budget
        self._case = without_blank_tests(remainder.device, remainder.case)
        self._total: float | None = None
        self._found: list[tuple[float, list[Fault]]] = []
        """With the logarithms of their weights, lightest first."""
        self._bound = math.inf
        """On the weight of every other diagnosis."""
        self._least_likelihood = 0.0
        self._is_total_exact = False
        self._are_weights_exact = True

    @property
    def weighed(self) -> int:
        return len(self._found)

    @property
    def is_exhausted(self) -> bool:
        return self._bound == -math.inf

    @property
    def has_total(self) -> bool:
        return self.is_exhausted or self._total is not None

    @property
    def estimated(self) -> bool:
        uses_total = self._total is not None and not self.is_exhausted
        return not self._are_weights_exact or (uses_total and not self._is_total_exact)

    @property
    def is_proven(self) -> bool:
        """No diagnosis that was not weighed is heavier than one of the first `limit`."""
        listed = self._found[-self._limit :]
        return not listed or self._bound <= listed[0][0] + _ROUNDING

    def shares(self) -> list[tuple[float, list[Fault]]]:
        """Of all diagnoses if `has_total`, and otherwise of those that were weighed."""
        total = float(np.logaddexp.reduce([weight for weight, _ in self._found]))
        if self._total is not None and not self.is_exhausted:
            total = max(total, self._total)
        return [(math.exp(weight - total), faults) for weight, faults in self._found]

    def run(self) -> None:
        """What has been weighed remains after a `LimitError`."""
        if not self._is_minimal:
            self._sum_all()
        search, limit, fewest = Search(self._remainder), self._limit, None
        is_plain, most = self._is_plain(), most_likelihood(self._device, len(self._case.tests))
        try:
            for faults in search.subset_minimal() if self._is_minimal else search.probable():
                size, prior = len(faults), log_prior(self._device, faults)
                fewest = size if fewest is None else fewest
                wrong = size if self._is_minimal else fewest
                # Only then does the bound fall as diagnoses grow.
                is_plain = is_plain and (not size or prior / size + math.log(fewest + 1) < 0)
                weight = self._bound = prior + (_at_least(wrong, size) if is_plain else most)
                if limit and self.weighed >= limit:
                    # Without an exact total, more diagnoses also make the shares truer.
                    has_enough = self._is_total_exact or self.weighed >= _SPARE_DIAGNOSES
                    if self.weighed >= 2 * limit + _SPARE_DIAGNOSES:
                        return
                    if has_enough and self.is_proven:
                        return
                if not is_plain or wrong < size:
                    weight = self._weigh(faults, prior)
                insort(self._found, (weight, faults))
                if self.weighed == limit:
                    search.last_step = 2 * search.steps + _SPARE_STEPS
            self._bound = -math.inf
        except LimitError:
            if not limit or self.weighed < limit:
                raise

    def _weigh(self, faults: list[Fault], prior: float) -> float:
        """Finding diagnoses comes first. Short of time, the least likelihood yet stands in."""
        share = self._budget.limits.seconds / _SHARE_OF_TIME
        if self._budget.elapsed < self._budget.seconds_left:
            with suppress(LimitError):
                budget = self._budget.portion(share)
                weight, is_rough = weigh_diagnosis(self._device, self._case, faults, budget)
                self._are_weights_exact &= not is_rough
                self._least_likelihood = min(self._least_likelihood, weight - prior)
                return weight
        self._are_weights_exact = False
        return prior + self._least_likelihood

    def _is_plain(self) -> bool:
        """Whether each model of a diagnosis is just a set of its gates that give the wrong value.

        That set is a diagnosis too, so it is the whole of one that has no needless fault.
        """
        device, case = self._device, self._case
        return (
            len(case.tests) == 1
            and not case.faulty
            and not device.sequential
            and circuit_of(device) is not None
            and is_uniform(device)
            and reads_all_roots(device, case)
            and all(
                len(each.faults) == 1 and response(each, 0).is_free and each.function is not None
                for each in device.components.behaviours
            )
        )

    def _sum_all(self) -> None:
        """The weight of all diagnoses together, if the case is small and that is soon found."""
        device, atoms = self._device, self._remainder.encoding.atoms * len(self._case.tests)
        if atoms > _MOST_COMPILED_ATOMS or len(device.components) > _MOST_COMPILED_COMPONENTS:
            return
        budget = self._budget.portion(min(_MOST_COMPILING_SECONDS, self._budget.seconds_left / 2))
        with suppress(LimitError):
            whole = narrow(device, self._case, budget, kernel.Goal.CONSISTENCY).check()
            kernel.Search.lift_bound(whole.native, *budget.left())
            whole.cardinality = None
            weights = Weights(whole)
            graph = whole.compile_minimized()
            posterior = Posterior(weights, graph, graph.differentiate(limits=budget))
            self._total, self._is_total_exact = posterior.log_weight, not posterior.estimated


def _at_least(heads: int, coins: int) -> float:
    """The logarithm of the chance of so many heads or more."""
    return math.log(sum(math.comb(coins, n) for n in range(heads, coins + 1))) - coins * math.log(2)
