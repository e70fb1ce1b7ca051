"""Asks a SAT solver which states some parts can be in, in the first test of a unit."""

from collections.abc import Iterable, Sequence

from diagnose.engine.sat import Sat
from diagnose.limits import Budget
from diagnose.model.clauses import ClauseWriter
from diagnose.model.device import Device, Part
from diagnose.model.encoding import TRUE_ATOM, constant
from diagnose.model.types import Type

_MOST_ASSUMED = 200


def is_prev(part: Part) -> bool:
    return part.behaviour.delayed and part.name.rpartition(".")[2].startswith("prev:")


class States(Sat):
    """Unlike the atoms of a diagnosis, a mode's literal here says only that its body holds.

    A `prev` may have any value, so that what is found holds of later tests too.
    """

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
        """A literal for `ok`, then one for each fault mode, then one for each hazard."""
        self.budget.check()
        if is_prev(part):
            return [TRUE_ATOM]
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
        bodies += tuple(when for when, _ in behaviour.hazards)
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

    def any_of(self, literals: Iterable[int]) -> int:
        return -self.all_of(-literal for literal in literals)

    def same(self, one: Sequence[int], other: Sequence[int]) -> int:
        """Whether two ports of one type have one value."""
        return -self.any_of(self.all_of([a, -b]) for a, b in zip(one, other, strict=True))

    def allows(self, literals: Sequence[int]) -> bool:
        # The solver takes up each assumption again after every restart, so many are made one.
        assumed = literals if len(literals) <= _MOST_ASSUMED else [self.all_of(literals)]
        self._model = []
        return any(self.solve([*assumed, guess]) for guess in [*self.guesses, TRUE_ATOM])

    def holds(self, literal: int) -> bool:
        """In the state that `allows` has just found."""
        self._model = self._model or self.model()
        return self._model[abs(literal) - 1] == literal

    def value(self, port: Sequence[int]) -> int:
        return next(value for value, literal in enumerate(port) if self.holds(literal))

    def clash(self, literals: Sequence[int]) -> set[int]:
        """Of literals that cannot all hold, some that suffice. The first are dropped first."""
        self.solve(literals)
        core = set(self.core())
        suspects = [literal for literal in dict.fromkeys(literals) if literal in core]
        for literal in suspects if len(core) <= _MOST_ASSUMED else ():
            if not self.allows([other for other in core if other != literal]):
                core.remove(literal)
        return core


class Whole:
    """The device, with each component in one or another of its modes."""

    def __init__(self, device: Device, states: States) -> None:
        self.device, self.states = device, states
        self.ports = [states.port(port.type) for port in device.ports]
        self.parts = [*device.constraints, *device.components]
        bodies = [states.modes(part, self.ports) for part in self.parts]
        ends = [1 + len(part.behaviour.faults) for part in self.parts]
        modes = [each[:end] for each, end in zip(bodies, ends, strict=True)]
        self.hazards = [each[end:] for each, end in zip(bodies, ends, strict=True)]
        self.rules = [states.any_of(each) for each in modes]
        """For each of `parts`, that it is in some mode."""
        self.oks = [each[0] for each in modes]
        self.modes = modes[len(device.constraints) :]
        self.healthy = self.oks[len(device.constraints) :]
        self.all_healthy = states.all_of(self.healthy)
