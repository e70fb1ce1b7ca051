"""A device made ready for the kernel, once, and kept for as long as the device lives."""

import math
from collections.abc import Sequence
from itertools import chain
from weakref import WeakKeyDictionary

from diagnose import kernel
from diagnose.engine.prediction import Share, Shares
from diagnose.errors import LimitError
from diagnose.limits import Budget
from diagnose.model.behaviour import Behaviour
from diagnose.model.case import Case, reported_name
from diagnose.model.columns import Indices
from diagnose.model.device import Device
from diagnose.model.encoding import Encoding

_LEAST_PRIOR = 1e-300
"""Stands in for 0, so that a diagnosis with no rival still has probability 1."""

_FEWEST_CASES = 16
_STEPS_A_CASE = 20_000
_MOST_STEPS = 100_000_000
_EDGES_AN_ATOM = 2_000


class Theory:
    def __init__(self, device: Device) -> None:
        self.encoding = encoding = Encoding(device)
        weights = _weights(device, encoding)
        self._names = _names(device, encoding)
        delays = chain.from_iterable(encoding.delays)
        self.native = kernel.Theory(
            encoding.atoms, encoding.literals, encoding.parts, encoding.pins, delays, weights
        )
        self._graph: kernel.Graph | None = None
        self._cases = 0
        self._next_attempt: float = _FEWEST_CASES

    def evidence(self, case: Case) -> tuple[Indices, Sequence[int]]:
        """The literals read in each test, each list ended by 0, and those known of components."""
        known = self.encoding.known(case) if case.healthy or case.faulty else ()
        return self.encoding.observations(case), known

    def narrow(
        self, case: Case, budget: Budget, goal: kernel.Goal = kernel.Goal.MODELS
    ) -> kernel.Solution:
        tests, known = self.evidence(case)
        return self.native.narrow(tests, known, budget.seconds_left, budget.limits.megabytes, goal)

    def read(
        self, solution: kernel.Solution, case: Case
    ) -> tuple[Shares | None, dict[str, str], Shares | None]:
        """The suspects, the certain ports and the others, in the device's order, test by test."""
        tests = len(case.tests)
        suffixes = [reported_name("", test, tests) for test in range(tests)] if tests > 1 else [""]
        return self._names.read(solution, suffixes)

    def whole_graph(self, more_cases: int, budget: Budget) -> kernel.Graph | None:
        """The graph of the whole device, if it pays to have one for so many more cases.

        An attempt may take about as long as narrowing all the cases so far would, and is repeated
        when their number has grown fourfold. So a device that never compiles loses little.
        """
        self._cases += more_cases
        if self._graph is None and self._cases >= self._next_attempt:
            steps = min(_STEPS_A_CASE * self._cases, _MOST_STEPS)
            self._next_attempt = math.inf
            graph = self.native.compile(steps, budget.seconds_left, budget.limits.megabytes)
            if graph is None and steps < _MOST_STEPS:
                self._next_attempt = 4 * self._cases
            elif graph is not None and graph.edges <= _EDGES_AN_ATOM * self.encoding.atoms:
                self._graph = graph
        return self._graph


_theories: WeakKeyDictionary[Device, Theory] = WeakKeyDictionary()


def theory_of(device: Device) -> Theory:
    if (theory := _theories.get(device)) is None:
        theory = _theories.setdefault(device, Theory(device))
    return theory


def solve(device: Device, case: Case, budget: Budget, goal: kernel.Goal) -> kernel.Solution:
    """All that `goal` asks for, or else `LimitError`."""
    budget.check()
    solution = theory_of(device).narrow(case, budget, goal)
    if solution.cut_short:
        raise LimitError(solution.cut_short)
    return solution


def priors(behaviour: Behaviour) -> list[float]:
    """That of `ok`, then that of each fault mode. None is 0."""
    faults = [mode.prior for mode in behaviour.faults]
    return [max(prior, _LEAST_PRIOR) for prior in (1 - math.fsum(faults), *faults)]


def _names(device: Device, encoding: Encoding) -> "kernel.Names[Share]":
    ports = [
        (port.name, tuple(zip(literals, port.type.labels, strict=True)))
        for port, literals in zip(device.ports, encoding.ports, strict=True)
    ]
    components = []
    for index, part in enumerate(device.components):
        modes = zip(encoding.modes(index), part.behaviour.faults, strict=True)
        components.append((part.name, [(literal, mode.name) for literal, mode in modes]))
    return kernel.Names(encoding.atoms, ports, components, Share)


def _weights(device: Device, encoding: Encoding) -> list[float]:
    """A weight for atom 1, its negation, atom 2, …; none if all faults have the same odds."""
    kinds = {kind: priors(kind) for kind in {part.behaviour for part in device.components}}
    if len({prior / ok for ok, *faults in kinds.values() for prior in faults}) <= 1:
        return []
    weights = [1.0] * (2 * encoding.atoms)
    for index, component in enumerate(device.components):
        literals = encoding.health[index], *encoding.modes(index)
        for literal, prior in zip(literals, kinds[component.behaviour], strict=True):
            weights[2 * abs(literal) - 2 + (literal < 0)] = prior
    return weights
