"""A behaviour as programs of two-input gates, which the kernel's simulator runs.

A port is the bits of its label's index. A literal is twice a signal, plus 1 if it is negated. The
signals are false, then the bits of the inputs, then the gates.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import accumulate
from typing import Literal, NamedTuple

from diagnose.model.behaviour import Behaviour
from diagnose.model.expression import And, Expression, IfThenElse, Is, Not, Or, fold
from diagnose.model.habits import habits
from diagnose.model.responses import Function, response

_AND, _XOR, _OR = 1, 2, 3
_FALSE, _TRUE = 0, 1
_MOST_FREE_OUTPUTS = 10
"""The simulator tries no part with more, so it needs no habits for one."""


class Program(NamedTuple):
    gates: list[int]
    """Flat: each is an operation and two literals."""
    results: list[int]
    """For each bit of the outputs, a signal that no gate reads, so that it can fail alone."""


class Kind(NamedTuple):
    inputs: list[int]
    outputs: list[int]
    """How many values each has."""
    ok: Program
    modes: list[Program | Literal["free", "relation"]]
    habits: list[list[tuple[float, float, float, int]]]
    """For each output: weights, chances to stray, and the literal that is stuck true, or 0."""
    delayed: bool
    initial: int | None


def bits_for(size: int) -> int:
    return max(1, (size - 1).bit_length())


def kind_of(behaviour: Behaviour) -> Kind | None:
    """None unless its healthy outputs are a function of its inputs."""
    healthy = response(behaviour)
    if not healthy.is_function:
        return None
    modes: list[Program | Literal["free", "relation"]] = []
    needs: dict[int, int] = {}
    for index in range(len(behaviour.faults)):
        faulty = response(behaviour, index)
        if faulty.is_function:
            writer = _Writer(behaviour)
            modes.append(writer.program(faulty.functions, {}))
            for bit, result in enumerate(writer.results):
                needs[bit] = needs.get(bit, 0) | writer.supports[result]
        else:
            modes.append("free" if faulty.is_free else "relation")
    writer = _Writer(behaviour)
    sizes, outputs = writer.sizes, range(behaviour.inputs, len(behaviour.pins))
    has_habits = "free" in modes and len(outputs) <= _MOST_FREE_OUTPUTS
    table = [
        [
            (weight, *strays, 2 * writer.firsts[stuck[0]] + 1 - stuck[1] if stuck else 0)
            for weight, strays, stuck in habits(behaviour, pin)
        ]
        if has_habits and sizes[pin] == 2
        else []
        for pin in outputs
    ]
    return Kind(
        sizes[: behaviour.inputs],
        sizes[behaviour.inputs :],
        writer.program(healthy.functions, needs),
        modes,
        table,
        behaviour.delayed,
        behaviour.initial,
    )


class _Writer:
    def __init__(self, behaviour: Behaviour) -> None:
        self.sizes = [len(type_.labels) for type_ in behaviour.pins]
        self.firsts = list(accumulate(map(bits_for, self.sizes[: behaviour.inputs]), initial=1))
        self.supports = [0, *(1 << signal for signal in range(1, self.firsts[-1]))]
        """For each signal, a bit for each input that it reads."""
        self.results: list[int] = []
        self._gates: list[tuple[int, int, int]] = []
        self._known: dict[tuple[int, int, int], int] = {}
        self._literals: dict[int, int] = {}

    def program(self, functions: Mapping[int, Function], needs: Mapping[int, int]) -> Program:
        """Each result also reads the inputs that it `needs`, to no effect.

        So the circuit's order and its paths hold for the part's fault modes too.
        """
        for pin in sorted(functions):
            for bit in range(bits_for(self.sizes[pin])):
                cases = (when for label, when in enumerate(functions[pin]) if label >> bit & 1)
                value = self._all(
                    _OR, [fold(when, self._literal, self._literals) for when in cases]
                )
                missing = needs.get(len(self.results), 0) & ~self.supports[value >> 1]
                for signal in range(missing.bit_length()):
                    if missing >> signal & 1:
                        value = self._add(_XOR, value, self._add(_AND, 2 * signal, 2 * signal + 1))
                self.results.append(self._add(*self._definition(value)) >> 1)
        return self._pruned()

    def _literal(self, node: Expression, below: list[int]) -> int:
        match node:
            case Is(pin, label):
                bits = range(bits_for(self.sizes[pin]))
                first = self.firsts[pin]
                return self._all(_AND, [2 * (first + b) + 1 - (label >> b & 1) for b in bits])
            case Not():
                return below[0] ^ 1
            case IfThenElse():
                condition, then, otherwise = below
                cases = (
                    self._gate(_AND, condition, then),
                    self._gate(_AND, condition ^ 1, otherwise),
                )
                return self._gate(_OR, *cases)
        return self._all(
            _AND if isinstance(node, And) else _OR if isinstance(node, Or) else _XOR, below
        )

    def _all(self, operation: int, operands: Sequence[int]) -> int:
        neutral = _TRUE if operation == _AND else _FALSE
        return reduce(lambda a, b: self._gate(operation, a, b), operands, neutral)

    def _gate(self, operation: int, a: int, b: int) -> int:
        a, b = sorted((a, b))
        if a <= _TRUE:
            return b ^ a if operation == _XOR else b if a == (operation == _AND) else a
        if (key := (operation, a, b)) not in self._known:
            self._known[key] = self._add(*key)
        return self._known[key]

    def _add(self, operation: int, a: int, b: int) -> int:
        self._gates.append((operation, a, b))
        self.supports.append(self.supports[a >> 1] | self.supports[b >> 1])
        return 2 * (len(self.supports) - 1)

    def _definition(self, literal: int) -> tuple[int, int, int]:
        """One gate that gives the literal."""
        if literal >> 1 < self.firsts[-1]:
            return _AND, literal, literal
        operation, a, b = self._gates[(literal >> 1) - self.firsts[-1]]
        if not literal & 1:
            return operation, a, b
        return (_XOR, a ^ 1, b) if operation == _XOR else (_AND + _OR - operation, a ^ 1, b ^ 1)

    def _pruned(self) -> Program:
        first, needed = self.firsts[-1], set(self.results)
        for signal in reversed(range(first, len(self.supports))):
            if signal in needed:
                needed.update(operand >> 1 for operand in self._gates[signal - first][1:])
        numbers = {old: new for new, old in enumerate(sorted(needed.union(range(first))))}
        gates: list[int] = []
        for signal, (operation, *operands) in enumerate(self._gates, first):
            if signal in needed:
                gates += operation, *(2 * numbers[each >> 1] + each % 2 for each in operands)
        return Program(gates, [numbers[result] for result in self.results])
