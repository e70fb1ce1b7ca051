"""python-sat's solver, held to a time limit and open to Ctrl-C."""

from collections.abc import Iterable, Sequence
from typing import Self

from pysat.solvers import Solver

from diagnose.limits import Budget

_CONFLICTS_BETWEEN_CHECKS = 5000
_PROPAGATIONS_BETWEEN_CHECKS = 1_000_000


class Sat:
    """Incremental: clauses may be added between calls."""

    def __init__(self, atoms: int, budget: Budget) -> None:
        self.atoms = atoms
        self.budget = budget
        self._solver = Solver(name="minisat22")
        # So that a model has all of them, even those that no clause mentions.
        self.require([[atoms, -atoms]] if atoms else [])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._solver.delete()

    def new_atoms(self, count: int) -> int:
        """The first of so many."""
        self.atoms += count
        return self.atoms - count + 1

    def require(self, clauses: Iterable[Sequence[int]]) -> None:
        self._solver.append_formula(clauses)

    def solve(self, assumed: Sequence[int]) -> bool:
        """Whether some model has these literals. Raises `LimitError` once the time is up."""
        answer = None
        while answer is None:
            self.budget.check()
            self._solver.conf_budget(_CONFLICTS_BETWEEN_CHECKS)
            # A call starts over, so it must be allowed to assign every atom.
            self._solver.prop_budget(_PROPAGATIONS_BETWEEN_CHECKS + 4 * self.atoms)
            # Otherwise python-sat takes Ctrl-C for itself, and raises an error of its own.
            answer = self._solver.solve_limited(assumed, expect_interrupt=True)
        return bool(answer)

    def model(self) -> list[int]:
        """After a yes from `solve`: the literal of each atom."""
        return self._solver.get_model() or []

    def core(self) -> list[int]:
        """After a no: some of the assumed literals that cannot all hold."""
        return self._solver.get_core() or []
