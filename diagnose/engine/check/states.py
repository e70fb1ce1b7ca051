"""Asks a SAT solver which states some parts can be in, in the first test of a unit."""

from collections.abc import Iterable, Sequence
from typing import Self

from pysat.solvers import Solver

from diagnose.limits import Budget
from diagnose.model.clauses import ClauseWriter
from diagnose.model.device import Part, Type

_TRUE = 1
_CONFLICTS_BETWEEN_CHECKS = 2000
_MOST_ASSUMED = 200


class States:
    """Unlike the atoms of a diagnosis, a mode's literal here says only that its body holds."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._solver = Solver(name="minisat22", bootstrap_with=[[_TRUE]])
        self._atoms = _TRUE
        self._model: list[int] = []
        self.guesses: list[int] = []
        """Tried first. With its inputs given, a deep device needs propagation and no search."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._solver.delete()

    def port(self, type_: Type) -> list[int]:
        """A literal for each label, of which exactly one holds."""
        first, size = self._atoms + 1, len(type_.labels)
        literals = [-first, first] if size == 2 else list(range(first, first + size))
        writer = ClauseWriter((), literals[-1])
        writer.exactly_one(literals)
        self._add(writer)
        return literals

    def modes(self, part: Part, ports: Sequence[Sequence[int]]) -> list[int]:
        """A literal for `ok`, then one for each fault mode."""
        self._budget.check()
        behaviour, wired = part.behaviour, list(part.pins)
        if behaviour.delayed:
            wired[0] = ~(behaviour.initial or 0)
        pins = [
            ports[pin] if pin >= 0 else _constant(type_, ~pin)
            for pin, type_ in zip(wired, behaviour.pins, strict=True)
        ]
        if behaviour.delayed and behaviour.initial is None:
            pins[0] = self.port(behaviour.pins[0])
        bodies = behaviour.ok, *(mode.constraint for mode in behaviour.faults)
        writer = ClauseWriter(pins, self._atoms)
        literals = [writer.literal(body) for body in bodies]
        self._add(writer)
        return literals

    def _add(self, writer: ClauseWriter) -> None:
        self._atoms = writer.atoms
        self._solver.append_formula(writer.clauses)

    def require(self, clause: Iterable[int]) -> None:
        self._solver.add_clause(list(clause))

    def all_of(self, literals: Iterable[int]) -> int:
        operands = [literal for literal in literals if literal != _TRUE]
        if len(operands) < 2:
            return operands[0] if operands else _TRUE
        atom = self._atoms = self._atoms + 1
        self._solver.append_formula([[-atom, operand] for operand in operands])
        self.require([atom, *(-operand for operand in operands)])
        return atom

    def allows(self, literals: Sequence[int]) -> bool:
        # The solver takes up each assumption again after every restart, so many are made one.
        assumed = literals if len(literals) <= _MOST_ASSUMED else [self.all_of(literals)]
        return any(self._solve([*assumed, guess]) for guess in [*self.guesses, _TRUE])

    def _solve(self, literals: Sequence[int]) -> bool:
        self._model, answer = [], None
        while answer is None:
            self._budget.check()
            self._solver.conf_budget(_CONFLICTS_BETWEEN_CHECKS)
            # Otherwise python-sat takes Ctrl-C for itself, and raises an error of its own.
            answer = self._solver.solve_limited(literals, expect_interrupt=True)
        return bool(answer)

    def holds(self, literal: int) -> bool:
        """In the state that `allows` has just found."""
        self._model = self._model or self._solver.get_model()
        return self._model[abs(literal) - 1] == literal

    def clash(self, literals: Sequence[int]) -> set[int]:
        """Of literals that cannot all hold, some that suffice. The first are dropped first."""
        self._solve(literals)
        core = set(self._solver.get_core() or ())
        suspects = [literal for literal in dict.fromkeys(literals) if literal in core]
        for literal in suspects if len(core) <= _MOST_ASSUMED else ():
            if not self.allows([other for other in core if other != literal]):
                core.remove(literal)
        return core


def _constant(type_: Type, value: int) -> list[int]:
    return [_TRUE if label == value else -_TRUE for label in range(len(type_.labels))]
