"""Asks a SAT solver which states some parts can be in, in the first test of a unit."""

from collections.abc import Iterable, Sequence

from diagnose.engine.sat import Sat
from diagnose.limits import Budget
from diagnose.model.clauses import ClauseWriter
from diagnose.model.device import Part
from diagnose.model.encoding import TRUE_ATOM, constant
from diagnose.model.types import Type

_MOST_ASSUMED = 200


class States(Sat):
    """Unlike the atoms of a diagnosis, a mode's literal here says only that its body holds."""

    def __init__(self, budget: Budget) -> None:
        super().__init__(TRUE_ATOM, budget)
        self.require([[TRUE_ATOM]])
        self._model: list[int] = []
        self.guesses: list[int] = []
        """Tried first. With its inputs given, a deep device needs propagation and no search."""

    def port(self, type_: Type) -> list[int]:
        """A literal for each label, of which exactly one holds."""
        first, size = self.atoms + 1, len(type_.labels)
        literals = [-first, first] if size == 2 else list(range(first, first + size))
        writer = ClauseWriter((), literals[-1])
        writer.exactly_one(literals)
        self._add(writer)
        return literals

    def modes(self, part: Part, ports: Sequence[Sequence[int]]) -> list[int]:
        """A literal for `ok`, then one for each fault mode."""
        self.budget.check()
        behaviour, wired = part.behaviour, list(part.pins)
        if behaviour.delayed:
            wired[0] = ~(behaviour.initial or 0)
        pins = [
            ports[pin] if pin >= 0 else constant(type_, ~pin)
            for pin, type_ in zip(wired, behaviour.pins, strict=True)
        ]
        if behaviour.delayed and behaviour.initial is None:
            pins[0] = self.port(behaviour.pins[0])
        bodies = behaviour.ok, *(mode.constraint for mode in behaviour.faults)
        writer = ClauseWriter(pins, self.atoms)
        literals = [writer.literal(body) for body in bodies]
        self._add(writer)
        return literals

    def _add(self, writer: ClauseWriter) -> None:
        self.atoms = writer.atoms
        self.require(writer.clauses)

    def all_of(self, literals: Iterable[int]) -> int:
        operands = [literal for literal in literals if literal != TRUE_ATOM]
        if len(operands) < 2:
            return operands[0] if operands else TRUE_ATOM
        atom = self.new_atoms(1)
        self.require([[-atom, operand] for operand in operands])
        self.require([[atom, *(-operand for operand in operands)]])
        return atom

    def allows(self, literals: Sequence[int]) -> bool:
        # The solver takes up each assumption again after every restart, so many are made one.
        assumed = literals if len(literals) <= _MOST_ASSUMED else [self.all_of(literals)]
        self._model = []
        return any(self.solve([*assumed, guess]) for guess in [*self.guesses, TRUE_ATOM])

    def holds(self, literal: int) -> bool:
        """In the state that `allows` has just found."""
        self._model = self._model or self.model()
        return self._model[abs(literal) - 1] == literal

    def clash(self, literals: Sequence[int]) -> set[int]:
        """Of literals that cannot all hold, some that suffice. The first are dropped first."""
        self.solve(literals)
        core = set(self.core())
        suspects = [literal for literal in dict.fromkeys(literals) if literal in core]
        for literal in suspects if len(core) <= _MOST_ASSUMED else ():
            if not self.allows([other for other in core if other != literal]):
                core.remove(literal)
        return core
