"""The weight of a model, as a product over the literals of a remainder.

    weight = ∏ over parts: prior of its mode × ∏ over tests: P(its outputs | mode, inputs)

A mode that allows n settings of its outputs gives each the chance 1/n. That is a weight on the
mode's literal if n is constant, and otherwise on a defined atom for each n. Habits, which are the
same in all tests, are no such product: they get `Events`, which the posterior sums over.

All weights are natural logarithms. Priors are taken over that of `ok`, so the sum over the models
of a diagnosis is its odds against a healthy unit, times the chance of the readings given the
diagnosis and the inputs that were read.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from diagnose import kernel
from diagnose.engine.narrow import Remainder
from diagnose.engine.ranking.definitions import Definitions, Known, Template, given, template
from diagnose.engine.ranking.events import Events, events_of
from diagnose.model.behaviour import Behaviour
from diagnose.model.case import Case
from diagnose.model.columns import Indices, indices
from diagnose.model.device import Device, Part, Parts
from diagnose.model.encoding import TRUE_ATOM
from diagnose.model.responses import response
from diagnose.model.substitution import is_constant, support

_LEAST_PRIOR = 1e-300
"""Stands in for 0, so that a diagnosis with no rival still has probability 1."""


class Fault(NamedTuple):
    component: int
    mode: int


def fault_names(device: Device, fault: Fault) -> tuple[str, str]:
    parts = device.components
    return parts.names[fault.component], parts.behaviour(fault.component).faults[fault.mode].name


class _Chances(NamedTuple):
    """What a mode gives to the setting that its outputs have."""

    each_test: float
    first_test: float
    """A further factor, for a flip-flop's unknown state."""
    varying: tuple[int, ...]
    """Those of the mode's choices whose number of settings depends on the inputs."""
    is_exact: bool

    @property
    def is_steady(self) -> bool:
        return self.is_exact and not self.varying


@lru_cache(maxsize=1 << 14)
def log_odds(behaviour: Behaviour) -> tuple[float, ...]:
    """For each fault mode, its prior over that of `ok`."""
    priors = [mode.prior for mode in behaviour.faults]
    ok = max(1 - math.fsum(priors), _LEAST_PRIOR)
    return tuple(math.log(max(prior, _LEAST_PRIOR) / ok) for prior in priors)


def log_prior(device: Device, faults: Iterable[Fault]) -> float:
    """The odds of a diagnosis against a healthy unit."""
    behaviour = device.components.behaviour
    return math.fsum(log_odds(behaviour(component))[mode] for component, mode in faults)


@lru_cache(maxsize=1 << 14)
def _chances(behaviour: Behaviour, mode: int | None) -> _Chances:
    if mode is None and behaviour.function is not None:
        return _Chances(0.0, 0.0, (), True)
    counts = [list(choice.settings or ()) for choice in response(behaviour, mode).choices]
    rule = behaviour.ok if mode is None else behaviour.faults[mode].constraint
    is_unknown = behaviour.delayed and behaviour.initial is None and 0 in support(rule)
    return _Chances(
        -math.fsum(math.log(each[0]) for each in counts if len(each) == 1),
        -math.log(len(behaviour.pins[0].labels)) if is_unknown else 0.0,
        tuple(place for place, each in enumerate(counts) if len(each) > 1),
        all(choice.settings is not None for choice in response(behaviour, mode).choices),
    )


@lru_cache(maxsize=1 << 14)
def _ratio(behaviour: Behaviour, mode: int, tests: int) -> float:
    """A fault's weight over that of `ok`, as far as they do not depend on the values of pins."""
    fault, ok = _chances(behaviour, mode), _chances(behaviour, None)
    chance = fault.first_test - ok.first_test + tests * (fault.each_test - ok.each_test)
    return log_odds(behaviour)[mode] + chance


class _Survey:
    """What the weights of all of a device's cases have in common."""

    def __init__(self, device: Device) -> None:
        self.first_test = self.each_test = 0.0
        """The steady weight of a healthy unit."""
        self.uneven: list[list[int]] = []
        """The components, then the constraints, whose weight when healthy is not steady."""
        is_root = np.ones(len(device.ports), np.bool_)
        for parts in device.components, device.constraints:
            kinds = [_chances(behaviour, None) for behaviour in parts.behaviours]
            counts = np.bincount(parts.kinds, minlength=len(kinds))
            self.first_test += float(counts @ [kind.first_test for kind in kinds])
            self.each_test += float(counts @ [kind.each_test for kind in kinds])
            is_uneven = np.array([not kind.is_steady for kind in kinds], bool)
            self.uneven.append(np.flatnonzero(is_uneven[parts.kinds]).tolist())
            is_root[_outputs(parts)] = False
        is_root[list(device.defaults)] = False
        self.surprises = np.log(device.ports.sizes) * is_root
        """For each port that nothing drives, minus the logarithm of the chance of each value."""
        modes = [
            (each, m) for each in device.components.behaviours for m in range(len(each.faults))
        ]
        self.is_steady = not any(self.uneven) and all(_chances(*m).is_steady for m in modes)
        """One test needs no defined atom."""
        ratios = [_ratio(*mode, 1) for mode in modes]
        self.is_uniform = self.is_steady and max(ratios, default=0) - min(ratios, default=0) < 1e-13


def _outputs(parts: Parts) -> Indices:
    inputs = np.array([behaviour.inputs for behaviour in parts.behaviours], np.int32)
    first = np.repeat(parts.starts[:-1] + inputs[parts.kinds], np.diff(parts.starts))
    return parts.pins[np.arange(len(parts.pins)) >= first]


_surveys: WeakKeyDictionary[Device, _Survey] = WeakKeyDictionary()


def _survey(device: Device) -> _Survey:
    return _surveys.get(device) or _surveys.setdefault(device, _Survey(device))


def is_uniform(device: Device) -> bool:
    """Whether all the minimum models of one test weigh the same."""
    return _survey(device).is_uniform


def reads_all_roots(device: Device, case: Case) -> bool:
    """Whether every test reads each port that nothing drives."""
    return _unread_roots(device, case) > -1e-6


def _unread_roots(device: Device, case: Case) -> float:
    """The chance of any one setting of those that are not read."""
    surprises, tests = _survey(device).surprises, case.tests
    times_read = np.unpackbits(tests.planes[0], axis=-1).sum(axis=-1)
    return float(surprises[tests.ports] @ times_read - max(1, len(tests)) * surprises.sum())


class Weights:
    """Made before the remainder is compiled, since it may define atoms there."""

    def __init__(self, remainder: Remainder) -> None:
        self.remainder = remainder
        self.is_uniform = remainder.tests == 1 and is_uniform(remainder.device)
        self.is_uniform &= remainder.cardinality is not None
        self.is_exact = True
        self.events: list[Events] = []
        self._logs: dict[int, float] = defaultdict(float)
        if remainder.tests > 1 or not _survey(remainder.device).is_steady:
            self._define()

    @cached_property
    def faults(self) -> tuple[list[Fault], dict[int, Fault]]:
        """Once it is compiled: those that are proven, and by their literals those that are open."""
        return self._faults_so_far()

    def _faults_so_far(self) -> tuple[list[Fault], dict[int, Fault]]:
        encoding, values = self.remainder.encoding, self.remainder.values()[0]
        sure, others = [], {}
        suspects = np.flatnonzero(values[indices(encoding.health) - 1] != kernel.TRUE)
        for component in suspects.tolist():
            for mode, literal in enumerate(encoding.modes(component)):
                if (value := values.item(abs(literal) - 1)) == kernel.OPEN:
                    others[literal] = Fault(component, mode)
                elif value == (literal > 0):
                    sure.append(Fault(component, mode))
        return sure, others

    def of_graph(self) -> tuple[float, dict[int, float]]:
        """Once it is compiled: the weight that all models share, and that of each open literal."""
        remainder, survey = self.remainder, _survey(self.remainder.device)
        tests, values, logs = remainder.tests, remainder.values()[0], self._logs.copy()
        sure, others = self.faults
        for literal, (component, mode) in (*others.items(), *((TRUE_ATOM, f) for f in sure)):
            behaviour = remainder.device.components.behaviour(component)
            logs[literal] += _ratio(behaviour, mode, tests)
        shared = survey.first_test + tests * survey.each_test
        shared += _unread_roots(remainder.device, remainder.case)
        for literal in [x for x in logs if abs(x) <= len(values)]:
            if (value := values.item(abs(literal) - 1)) != kernel.OPEN:
                shared += logs.pop(literal) * (value == (literal > 0))
        return float(shared), dict(logs)

    def _define(self) -> None:
        definitions = Definitions(self.remainder)
        for part, mode, literal in self._modes():
            behaviour, inputs = part.behaviour, range(part.behaviour.inputs)
            chances = _chances(behaviour, mode)
            self.is_exact &= chances.is_exact
            for choice in chances.varying:
                for test, known in enumerate(definitions.known(part, inputs)):
                    atoms, counts = _settings(behaviour, mode, choice, known)
                    defined = definitions.add(atoms, part, literal, test)
                    for atom, count in zip(defined, counts, strict=True):
                        self._logs[atom] -= math.log(count)
            if self.remainder.tests > 1 and response(behaviour, mode).is_free:
                for pin in range(behaviour.inputs, len(behaviour.pins)):
                    if len(behaviour.pins[pin].labels) == 2:
                        self.events.append(events_of(part, pin, literal, definitions))
                        self.is_exact &= self.events[-1].is_exact
        definitions.commit()

    def _modes(self) -> Iterator[tuple[Part, int | None, int]]:
        """Each mode that a part may be in and that may need atoms, with its literal."""
        device, encoding = self.remainder.device, self.remainder.encoding
        values, (components, constraints) = self.remainder.values()[0], _survey(device).uneven
        sure, others = self._faults_so_far()
        for component, mode in *sure, *others.values():
            yield device.components[component], mode, encoding.modes(component)[mode]
        for component in components:
            if values[(health := encoding.health[component]) - 1] != kernel.FALSE:
                yield device.components[component], None, health
        for constraint in constraints:
            yield device.constraints[constraint], None, TRUE_ATOM


@lru_cache(maxsize=4096)
def _settings(
    behaviour: Behaviour, mode: int | None, choice: int, known: Known
) -> tuple[Template, list[int]]:
    """An atom for each number of settings above 1 that a choice may have, and those numbers."""
    settings = response(behaviour, mode).choices[choice].settings or {}
    pairs = zip(settings, given(known, list(settings.values())), strict=True)
    kept = {count: rule for count, rule in pairs if count > 1 and not is_constant(rule, 0)}
    pins = sorted(support(*kept.values()))
    return template(behaviour, pins, [[rule] for rule in kept.values()]), list(kept)
