"""A device over some consecutive tests, in a SAT solver that can compare two units.

Unit a allows readings that b does not if some model of a has no model of b with the same inputs
and readings. That is one quantifier more than SAT, so it is decided by guided refinement: find a
model of a, and ask for one of b. If there is one, it differs in a few ports. The same *patch* turns
many other models of a into models of b, and one clause then rules all of those out.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple, TypeAlias

from diagnose.engine.sat import Sat
from diagnose.limits import Budget
from diagnose.model.behaviour import Behaviour
from diagnose.model.clauses import ClauseWriter
from diagnose.model.device import Device
from diagnose.model.encoding import TRUE_ATOM, constant
from diagnose.model.expression import Expression
from diagnose.model.responses import response

Faults: TypeAlias = Mapping[int, int]
Model: TypeAlias = list[int]
"""The literals that hold for the slots: one of each atom, as the solver gives them."""

_Values: TypeAlias = tuple[int, ...]


class _Instance(NamedTuple):
    component: int | None
    behaviour: Behaviour
    slots: tuple[int, ...]
    """For each pin a slot, or `~value` for a constant."""


class Network:
    """A *slot* is a port in one test, numbered test by test; or an unknown first state."""

    def __init__(self, device: Device, steps: int, budget: Budget) -> None:
        self.budget = budget
        self._atoms = TRUE_ATOM
        self._clauses: list[Sequence[int]] = [[TRUE_ATOM]]
        """Those that last. The solver also has what recent questions left behind."""
        self.ports = len(device.ports)
        budget.check(1000 * steps * self.ports)
        sizes = device.ports.sizes.tolist() * steps
        self._instances = list(self._unroll(device, steps, sizes))
        self.values = list(map(self._new_values, sizes))
        """For each slot, the literal of each of its labels."""
        self._slot_of = [-1] + [s for s, each in enumerate(self.values) for v in each if v > 0]
        self._touching: list[list[int]] = [[] for _ in sizes]
        self._of_component: list[list[int]] = [[] for _ in range(len(device.components))]
        for literals in self.values:
            if len(literals) != 2:
                writer = ClauseWriter((), self._atoms)
                writer.exactly_one(literals)
                self._add(writer)
        kinds = [part.behaviour for part in device.components]
        self._healthy = [self._new_atoms(1 + len(kind.faults)) for kind in kinds]
        """The atom that puts each component under `ok`. Those of its fault modes follow it."""
        for index, instance in enumerate(self._instances):
            budget.spend(100)
            self._constrain(index, instance)
        self._any_of: dict[tuple[_Values, ...], int] = {}
        self._start_over()

    def any_of(self, cubes: tuple[_Values, ...]) -> int:
        """An atom that holds only if all the literals of one of these do."""
        if cubes not in self._any_of:
            self._any_of[cubes] = first = self._new_atoms(1 + len(cubes))
            self._clauses.append([-first, *range(first + 1, self._atoms + 1)])
            for atom, cube in enumerate(cubes, first + 1):
                self._clauses += ([-atom, literal] for literal in cube)
            self._start_over()
        return self._any_of[cubes]

    def modes(self, faults: Faults) -> list[int]:
        """The assumptions that make the device this unit."""
        chosen = self._healthy.copy()
        for component, mode in faults.items():
            chosen[component] += 1 + mode
        return chosen

    def model(self, assumed: Sequence[int]) -> Model | None:
        return self._sat.model()[: len(self._slot_of)] if self._sat.solve(assumed) else None

    def label(self, model: Model, slot: int) -> int:
        return next(i for i, v in enumerate(self.values[slot]) if model[abs(v) - 1] == v)

    def literals(self, model: Model, slots: Collection[int]) -> list[int]:
        return [v for slot in slots for v in self.values[slot] if model[abs(v) - 1] == v]

    def beyond(
        self, a: Faults, b: Faults, seen: Collection[int], given: Sequence[int]
    ) -> Model | None:
        """A model of unit a under `given`, whose slots in `seen` are as b cannot have them."""
        active, is_a, is_b = self._begin(), self.modes(a), self.modes(b)
        while model := self.model([active, *given, *is_a]):
            if not (other := self.model([*self.literals(model, seen), *is_b])):
                break
            self._sat.require([[-active, *self._unless_patched(model, other, a, b)]])
        self._sat.require([[-active]])
        return model

    def possible(
        self, faults: Faults, given: Sequence[int], slots: Collection[int]
    ) -> frozenset[int]:
        """The literal of each label that some model of the unit gives one of the slots."""
        assumed = [*given, *self.modes(faults)]
        literals = frozenset(literal for slot in slots for literal in self.values[slot])
        unseen = set(literals)
        while unseen:
            active = self._begin()
            self._sat.require([[-active, *unseen]])
            model = self.model([active, *assumed])
            self._sat.require([[-active]])
            if not model:
                break
            unseen.difference_update(model)
        return literals - unseen

    def allowing(self, units: Sequence[Faults], readings: Sequence[int]) -> Iterator[bool]:
        """Whether each unit has a model with these literals. One refusal usually settles many."""
        conflicts: list[set[int]] = []
        for faults in units:
            lifted = {self._healthy[component] for component in faults}
            if any(conflict.isdisjoint(lifted) for conflict in conflicts):
                yield False
            elif self._sat.solve([*readings, *self.modes(faults)]):
                yield True
            else:
                core = set(self._sat.core())
                if not any(self._healthy[c] + 1 + mode in core for c, mode in faults.items()):
                    conflicts.append(core)
                yield False

    def weighed_models(self, faults: Faults, given: Sequence[int]) -> Iterator[tuple[Model, float]]:
        """Each model of a unit, with 1/n for each part that had n settings to choose from."""
        active, assumed = self._begin(), [*given, *self.modes(faults)]
        options = [
            [(count, self._holds(when, self._pins(each, {}))) for count, when in settings.items()]
            for each in self._instances
            for _, settings in response(each.behaviour, _mode(each, faults)).choices
            if settings
        ]
        while model := self.model([active, *assumed]):
            whole = self._sat.model()
            counts = (n for each in options for n, when in each if whole[abs(when) - 1] == when)
            yield model, 1 / math.prod(counts)
            self._sat.require([[-active, *(-literal for literal in model)]])

    def _start_over(self) -> None:
        self._sat = Sat(self._atoms, self.budget)
        self._sat.require(self._clauses)
        self._patched: dict[tuple[int, tuple[_Values, ...]], int] = {}

    def _begin(self) -> int:
        """An atom under which a new question can add clauses."""
        # Each call gives every atom a value, so those of old questions must not pile up.
        if self._sat.atoms > 2 * self._atoms + 200:
            self._start_over()
        self._sat.budget = self.budget
        return self._sat.new_atoms(1)

    def _new_atoms(self, count: int) -> int:
        self._atoms += count
        return self._atoms - count + 1

    def _unroll(self, device: Device, steps: int, sizes: list[int]) -> Iterator[_Instance]:
        for step, (index, part) in product(range(steps), enumerate(device.parts())):
            behaviour = part.behaviour
            slots = [pin + step * self.ports if pin >= 0 else pin for pin in part.pins]
            if behaviour.delayed and step:
                slots[0] -= self.ports * (slots[0] >= 0)
            elif behaviour.delayed and behaviour.initial is not None:
                slots[0] = ~behaviour.initial
            elif behaviour.delayed:
                slots[0] = len(sizes)
                sizes.append(len(behaviour.pins[0].labels))
            yield _Instance(index if behaviour.faults else None, behaviour, tuple(slots))

    def _new_values(self, size: int) -> _Values:
        first = self._new_atoms(1 if size == 2 else size)
        return (-first, first) if size == 2 else tuple(range(first, first + size))

    def _constrain(self, index: int, instance: _Instance) -> None:
        component, behaviour, slots = instance
        for slot in {slot for slot in slots if slot >= 0}:
            self._touching[slot].append(index)
        writer = ClauseWriter(self._pins(instance, {}), self._atoms)
        if component is None:
            writer.require((), behaviour.ok)
        else:
            self._of_component[component].append(index)
            bodies = behaviour.ok, *(mode.constraint for mode in behaviour.faults)
            for atom, body in enumerate(bodies, self._healthy[component]):
                writer.require((-atom,), body)
        self._add(writer)

    def _add(self, writer: ClauseWriter) -> None:
        self._atoms = writer.atoms
        self._clauses += writer.clauses

    def _pins(self, instance: _Instance, patch: Mapping[int, _Values]) -> tuple[_Values, ...]:
        return tuple(
            patch.get(slot, self.values[slot]) if slot >= 0 else tuple(constant(type_, ~slot))
            for slot, type_ in zip(instance.slots, instance.behaviour.pins, strict=True)
        )

    def _holds(self, expression: Expression, pins: tuple[_Values, ...]) -> int:
        if (key := (id(expression), pins)) not in self._patched:
            writer = ClauseWriter(pins, self._sat.atoms)
            self._patched[key] = writer.literal(expression)
            self._sat.atoms = writer.atoms
            self._sat.require(writer.clauses)
        return self._patched[key]

    def _unless_patched(self, model: Model, other: Model, a: Faults, b: Faults) -> Iterator[int]:
        """The clause that some part of b objects to the patch which turns `model` into `other`.

        A patch inverts a two-valued slot, and sets any other. Parts that it leaves alone, and that
        are the same in both units, cannot object.
        """
        patch: dict[int, _Values] = {}
        for slot in {self._slot_of[abs(literal) - 1] for literal in set(other).difference(model)}:
            values = self.values[slot]
            fixed = (TRUE_ATOM if other[v - 1] > 0 else -TRUE_ATOM for v in values)
            patch[slot] = values[::-1] if len(values) == 2 else tuple(fixed)
        touched = {index for slot in patch for index in self._touching[slot]}
        touched.update(index for part in {*a, *b} for index in self._of_component[part])
        for instance in map(self._instances.__getitem__, sorted(touched)):
            behaviour, mode = instance.behaviour, _mode(instance, b)
            body = behaviour.ok if mode is None else behaviour.faults[mode].constraint
            yield -self._holds(body, self._pins(instance, patch))


def _mode(instance: _Instance, faults: Faults) -> int | None:
    return None if instance.component is None else faults.get(instance.component)
