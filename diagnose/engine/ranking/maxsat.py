"""Weighted MaxSAT by cores (OLL), which takes more clauses between its answers.

python-sat's own RC2 gives no way to look at the clock inside a call, and maps every atom of every
model in Python.
"""

import pycard
from pysat.card import ITotalizer

from diagnose.engine.sat import Sat
from diagnose.limits import Budget

_MOST_SHRUNK = 30
_STRATUM = 2


class MaxSat(Sat):
    def __init__(self, atoms: int, budget: Budget) -> None:
        super().__init__(atoms, budget)
        self._weights: dict[int, int] = {}
        """What is still to pay for each literal, if it is false."""
        self._bounds: dict[int, tuple[ITotalizer, int]] = {}
        """For a literal that bounds a sum: the sum, and how many of its inputs may hold."""

    def prefer(self, literal: int, weight: int) -> None:
        if weight:
            self._weights[literal] = self._weights.get(literal, 0) + weight

    def best(self) -> list[int] | None:
        """A model that pays the least, as the literal of each atom; None if there is no model."""
        cores: list[tuple[list[int], int]] = []
        has_model = False
        # Heavy literals come first: a core with a light one would raise the cost by only that.
        least = max(self._weights.values(), default=0) // _STRATUM
        while True:
            if self.solve([x for x, weight in self._weights.items() if weight > least]):
                has_model = True
                if not cores:
                    model = self.model()
                    unmet = (w for x, w in self._weights.items() if model[abs(x) - 1] != x)
                    if not (heaviest := max(unmet, default=0)):
                        return model
                    least = heaviest // _STRATUM
                # Sums wait until no more cores can be had without them, which keeps cores small.
                for core, weight in cores:
                    self._relax(core, weight)
                cores.clear()
                continue
            core = self.core()
            # Without this, the want of a model would show only after every bound had been tried.
            has_model = has_model or self.solve([])
            if not has_model:
                return None
            core = self._shrunk(core)
            weight = min(self._weights[literal] for literal in core)
            for literal in core:
                self._weights[literal] -= weight
                if not self._weights[literal]:
                    del self._weights[literal]
            cores.append((core, weight))

    def _shrunk(self, core: list[int]) -> list[int]:
        for literal in core if 1 < len(core) <= _MOST_SHRUNK else ():
            if literal in core and not self.solve([other for other in core if other != literal]):
                core = self.core()
        return core

    def _relax(self, core: list[int], weight: int) -> None:
        try:
            for literal in core:
                if literal in self._bounds:
                    total, allowed = self._bounds[literal]
                    self._allow(total, allowed + 1, weight)
            if len(core) == 1:
                self.require([[-core[0]]])
                return
            total = ITotalizer([-literal for literal in core], ubound=1, top_id=self.atoms)
            self.atoms = total.top_id
            self.require(total.cnf.clauses)
            self._allow(total, 1, weight)
        except pycard.error:
            # The only one that it raises for sound arguments.
            raise KeyboardInterrupt from None

    def _allow(self, total: ITotalizer, allowed: int, weight: int) -> None:
        if allowed >= len(total.lits):
            return
        if allowed >= len(total.rhs):
            total.increase(ubound=allowed, top_id=self.atoms)
            self.atoms = total.top_id
            self.require(total.cnf.clauses[len(total.cnf.clauses) - total.nof_new :])
        self._bounds[-total.rhs[allowed]] = total, allowed
        self.prefer(-total.rhs[allowed], weight)
