"""Weighted MaxSAT by cores (OLL), which takes more clauses between its answers.

python-sat's own RC2 gives no way to look at the clock inside a call, and maps every atom of every
model in Python.
"""

from collections.abc import Iterable, Sequence
from typing import Self

import pycard
from pysat.card import ITotalizer
from pysat.solvers import Solver

from diagnose.limits import Budget

_PROPAGATIONS_BETWEEN_CHECKS = 1_000_000
_MOST_SHRUNK = 30
_STRATUM = 2


class MaxSat:
    def __init__(self, atoms: int, budget: Budget) -> None:
        self._budget = budget
        self._solver = Solver(name="minisat22")
        self._atoms = atoms
        # So that a model has all of them, even those that no clause mentions.
        self.require([[atoms, -atoms]] if atoms else [])
        self._weights: dict[int, int] = {}
        """What is still to pay for each literal, if it is false."""
        self._bounds: dict[int, tuple[ITotalizer, int]] = {}
        """For a literal that bounds a sum: the sum, and how many of its inputs may hold."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._solver.delete()

    def new_atoms(self, count: int) -> int:
        """The first of so many."""
        self._atoms += count
        return self._atoms - count + 1

    def require(self, clauses: Iterable[Sequence[int]]) -> None:
        self._solver.append_formula(clauses)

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
            if self._solve([x for x, weight in self._weights.items() if weight > least]):
                has_model = True
                if not cores:
                    model: list[int] = self._solver.get_model() or []
                    unmet = (w for x, w in self._weights.items() if model[abs(x) - 1] != x)
                    if not (heaviest := max(unmet, default=0)):
                        return model
                    least = heaviest // _STRATUM
                # Sums wait until no more cores can be had without them, which keeps cores small.
                for core, weight in cores:
                    self._relax(core, weight)
                cores.clear()
                continue
            core = self._solver.get_core()
            # Without this, the want of a model would show only after every bound had been tried.
            has_model = has_model or self._solve([])
            if not has_model:
                return None
            core = self._shrunk(core)
            weight = min(self._weights[literal] for literal in core)
            for literal in core:
                self._weights[literal] -= weight
                if not self._weights[literal]:
                    del self._weights[literal]
            cores.append((core, weight))

    def _solve(self, assumed: Sequence[int]) -> bool:
        answer, propagations = None, _PROPAGATIONS_BETWEEN_CHECKS
        while answer is None:
            self._budget.check()
            self._solver.prop_budget(propagations)
            # Otherwise python-sat takes Ctrl-C for itself, and raises an error of its own.
            answer = self._solver.solve_limited(assumed, expect_interrupt=True)
            # A call starts over, so it must be allowed to assign every atom.
            propagations = _PROPAGATIONS_BETWEEN_CHECKS + 4 * self._atoms
        return bool(answer)

    def _shrunk(self, core: list[int]) -> list[int]:
        for literal in core if 1 < len(core) <= _MOST_SHRUNK else ():
            if literal in core and not self._solve([other for other in core if other != literal]):
                core = self._solver.get_core()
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
            total = ITotalizer([-literal for literal in core], ubound=1, top_id=self._atoms)
            self._atoms = total.top_id
            self.require(total.cnf.clauses)
            self._allow(total, 1, weight)
        except pycard.error:
            # The only one that it raises for sound arguments.
            raise KeyboardInterrupt from None

    def _allow(self, total: ITotalizer, allowed: int, weight: int) -> None:
        if allowed >= len(total.lits):
            return
        if allowed >= len(total.rhs):
            total.increase(ubound=allowed, top_id=self._atoms)
            self._atoms = total.top_id
            self.require(total.cnf.clauses[len(total.cnf.clauses) - total.nof_new :])
        self._bounds[-total.rhs[allowed]] = total, allowed
        self.prefer(-total.rhs[allowed], weight)
