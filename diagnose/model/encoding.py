"""A device as CNF, for one test, with a health atom for each component."""

from array import array
from collections.abc import Iterator, Sequence
from itertools import chain
from operator import itemgetter, neg
from typing import NamedTuple

import numpy as np

from diagnose.errors import InputError
from diagnose.limits import ceilings
from diagnose.model.behaviour import Behaviour
from diagnose.model.case import UNREAD, Case, Readings, Tests
from diagnose.model.columns import Indices, indices
from diagnose.model.clauses import Clause, ClauseWriter
from diagnose.model.device import Device, Part
from diagnose.model.types import Type

TRUE_ATOM = 1
"""Holds in every model. Constant inputs are its literals."""


class Delay(NamedTuple):
    """What a flip-flop reads: `atom` has the value that `source` had in the test before."""

    atom: int
    source: int
    initial: int
    """The literal of `atom` in the first test. If 0, its clauses do not apply to that test."""


class Encoding:
    """Atoms count from 1: the true atom, then the ports, then each part's own.

    A port with two values has one atom, and any other has one for each value. A component has its
    health atom `ok`; then, if it has several fault modes, an atom for each; then its helpers.
    Health and mode atoms are shared by the tests of a case, and all others are not.
    """

    def __init__(self, device: Device) -> None:
        self._name = device.name
        self._components = device.components
        self.atoms = TRUE_ATOM
        self.ports = [self._new_values(port.type) for port in device.ports]
        """For each port, the literal of each of its values."""
        self.last_values = indices([values[-1] for values in self.ports])
        self._sizes = device.ports.sizes
        self._defaults = device.defaults
        self.health: list[int] = []
        self.delays: list[Delay] = []
        self.literals = array("i", (TRUE_ATOM, 0))
        """Each part's clauses, then its lemmas, each ended by 0. See `_Template`."""
        self.parts = array("i", (TRUE_ATOM, 0, 1, 0, 1, 0))
        """For each part: its first atom, how many atoms are shared and how many are helpers, its
        output if it is a gate and else 0, and how many clauses and lemmas it has."""
        self.pins = array("i", (0,))
        """For each part, the other atoms that its clauses may mention, ended by 0."""
        self._templates: dict[Behaviour | int, _Template] = {}
        for component in device.components:
            self.health.append(self.atoms + 1)
            self._add_part(component)
        for constraint in device.constraints:
            self._add_part(constraint)
        for values in self.ports:
            if len(values) != 2:
                self._add_choice(values)

    def modes(self, component: int) -> Sequence[int]:
        """The literal of each of the component's fault modes."""
        health = self.health[component]
        count = len(self._components[component].behaviour.faults)
        return (-health,) if count == 1 else range(health + 1, health + 1 + count)

    def readings(self, test: Readings) -> list[int]:
        ports = self.ports
        return [ports[port][value] for port, value in test.items()]

    def observations(self, case: Case) -> Indices:
        """The literals of each test's readings, each test ended by 0. There is at least one."""
        tests = (case.tests or Tests.of([{}])).filled(self._defaults)
        labels, last, sizes = (
            tests.labels(),
            self.last_values[tests.ports],
            self._sizes[tests.ports],
        )
        table = np.zeros((len(tests), len(last) + 1), np.int32)
        table[:, :-1] = np.where(sizes == 2, last * (2 * labels - 1), last + 1 - sizes + labels)
        is_kept = np.ones(table.shape, np.bool_)
        is_kept[:, :-1] = labels != UNREAD
        literals = indices(table[is_kept])
        if not case.choices:
            return literals
        denied = [
            (test, -literal)
            for (test, port), allowed in case.choices.items()
            for label, literal in enumerate(self.ports[port])
            if label not in allowed
        ]
        ends = np.flatnonzero(literals == 0)[[test for test, _ in denied]]
        return np.insert(literals, ends, [literal for _, literal in denied])

    def known(self, case: Case) -> list[int]:
        """What the case says of its components' health."""
        literals = [self.health[component] for component in sorted(case.healthy)]
        for component, mode in case.faulty.items():
            literals.append(
                -self.health[component] if mode is None else self.modes(component)[mode]
            )
        return literals

    def clauses(self) -> Iterator[list[int]]:
        """The CNF of one test, without lemmas. The atom of a delay is unconstrained."""
        literals = iter(self.literals)
        for clauses, lemmas in zip(self.parts[4::6], self.parts[5::6], strict=True):
            for index in range(clauses + lemmas):
                clause = list(iter(literals.__next__, 0))
                if index < clauses:
                    yield clause

    def _new_values(self, type_: Type) -> Sequence[int]:
        values = _values(type_, self.atoms + 1)
        self._count_atoms(values[-1] - self.atoms)
        return values

    def _count_atoms(self, more: int) -> None:
        self.atoms += more
        if self.atoms > ceilings.ATOMS:
            raise InputError(f"{self._name} needs more than {ceilings.ATOMS:,} atoms")

    def _add_part(self, part: Part) -> None:
        behaviour = part.behaviour
        if (template := self._templates.get(behaviour)) is None:
            template = self._templates[behaviour] = _template_of(behaviour)
        literals: list[int] = []
        for pin, type_ in zip(part.pins, behaviour.pins, strict=True):
            values = self.ports[pin] if pin >= 0 else constant(type_, ~pin)
            literals += values[1:] if len(values) == 2 else values
        if behaviour.delayed:
            states = _values(behaviour.pins[0], self.atoms + template.shared + 1)
            held = [(value, state) for value, state in enumerate(states) if state > 0]
            for (value, state), source in zip(held, literals, strict=False):
                sign = 0 if behaviour.initial is None else 1 if value == behaviour.initial else -1
                self.delays.append(Delay(state, source, sign * state))
        self._instantiate(template, literals, behaviour.function is not None)

    def _add_choice(self, values: Sequence[int]) -> None:
        size = len(values)
        if size not in self._templates:
            writer = ClauseWriter((), size)
            writer.exactly_one(range(1, size + 1))
            self._templates[size] = _Template(writer.clauses, [], 0, writer.atoms - size)
        self._instantiate(self._templates[size], list(values), False)

    def _instantiate(self, template: "_Template", pins: list[int], is_gate: bool) -> None:
        first, own = self.atoms + 1, template.shared + template.helpers
        self._count_atoms(own)
        local = [0, *pins, *range(first, first + own)]
        local += map(neg, local[:0:-1])
        self.literals.extend(template.pick(local)[2:])
        output = pins.pop() if is_gate else 0
        self.parts.extend((first, template.shared, template.helpers, output, *template.sizes))
        self.pins.extend(pins)
        self.pins.append(0)


class _Template:
    """Clauses over local atoms: those of the pins, then the shared ones, then the helpers.

    The lemmas of a gate say that it is faulty only if its output is wrong. They are no part of
    its behaviour, but hold in every minimum model of one test, and make search far quicker.
    """

    def __init__(self, clauses: list[Clause], lemmas: list[Clause], shared: int, helpers: int):
        self.shared, self.helpers = shared, helpers
        self.sizes = len(clauses), len(lemmas)
        # Two places more than needed, so that the getter always gives a tuple.
        self.pick = itemgetter(0, 0, *chain.from_iterable((*c, 0) for c in clauses + lemmas))


def _template_of(behaviour: Behaviour) -> _Template:
    pins: list[Sequence[int]] = []
    for type_ in behaviour.pins:
        pins.append(_values(type_, pins[-1][-1] + 1 if pins else 1))
    health = pins[-1][-1] + 1 if pins else 1
    faults = behaviour.faults
    shared = len(faults) + (len(faults) > 1)
    if behaviour.delayed:
        pins[0] = _values(behaviour.pins[0], health + shared)
    writer = ClauseWriter(pins, pins[0][-1] if behaviour.delayed else health - 1 + shared)
    modes = [-health] if len(faults) == 1 else list(range(health + 1, health + shared))
    if_healthy = (-health,) if faults else ()
    lemmas = []
    if behaviour.function is None:
        writer.require(if_healthy, behaviour.ok)
    else:
        output = pins[-1][1]
        writer.equate(if_healthy, output, behaviour.function)
        # The same clauses for the opposite output, so that no helper is defined twice.
        lemmas = [
            tuple(-literal if abs(literal) in (health, output) else literal for literal in clause)
            for clause in writer.clauses
            if faults and clause[0] == -health
        ]
    if len(faults) > 1:
        writer.exactly_one([health, *modes])
    for mode, fault in zip(modes, faults, strict=True):
        writer.require((-mode,), fault.constraint)
    return _Template(writer.clauses, lemmas, shared, writer.atoms - shared - health + 1)


def _values(type_: Type, first: int) -> Sequence[int]:
    size = len(type_.labels)
    return (-first, first) if size == 2 else range(first, first + size)


def constant(type_: Type, value: int) -> list[int]:
    """A literal for each value of the type, of which only this one holds."""
    return [TRUE_ATOM if label == value else -TRUE_ATOM for label in range(len(type_.labels))]
