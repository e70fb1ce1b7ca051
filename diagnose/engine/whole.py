"""The whole route: a small device is compiled once, and each case then costs passes over its graph.

For speed, one call of the kernel conditions, Σ-minimizes, counts and differentiates many cases.
It serves single tests whose minimum models all weigh the same, so a share of them is a probability.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from weakref import WeakKeyDictionary

import numpy as np

from diagnose import kernel
from diagnose.engine.naming import literal_names
from diagnose.engine.prediction import Prediction
from diagnose.engine.ranking.likelier import may_be_likelier
from diagnose.engine.ranking.weights import is_uniform
from diagnose.engine.theory import theory_of
from diagnose.limits import Budget
from diagnose.model.case import Case, Tests
from diagnose.model.device import Device

_FEWEST_CASES = 16
_MOST_COMPONENTS = 16_000
_STEPS_A_CASE = 20_000
_MOST_STEPS = 100_000_000
_EDGES_AN_ATOM = 2_000


class Whole:
    def __init__(self, device: Device) -> None:
        self.graph: kernel.Graph | None = None
        self._cases = 0
        is_suited = len(device.components) <= _MOST_COMPONENTS and not device.sequential
        self._next_attempt = _FEWEST_CASES if is_suited and is_uniform(device) else math.inf

    def pays(
        self, device: Device, more_cases: int, budget: Budget, *, is_forced: bool = False
    ) -> bool:
        """Whether there is a graph, having tried to compile one if so many more cases repay that.

        An attempt may take about as long as narrowing all the cases so far would, and is repeated
        when their number has grown fourfold. So a device that never compiles loses little.
        """
        self._cases += _MOST_STEPS if is_forced else more_cases
        if self.graph is None and self._cases >= self._next_attempt:
            theory, steps = theory_of(device), min(_STEPS_A_CASE * self._cases, _MOST_STEPS)
            self._next_attempt = math.inf
            graph = theory.native.compile(steps, *budget.left())
            if graph is None and steps < _MOST_STEPS:
                self._next_attempt = 4 * self._cases
            elif graph is not None and graph.edges <= _EDGES_AN_ATOM * theory.encoding.atoms:
                self.graph = graph
        return self.graph is not None

    def predict(
        self, device: Device, names: Sequence[str], tests: Tests, has_ports: bool, budget: Budget
    ) -> list[Prediction | None]:
        """Each test is a case. None is for one that needs more than passes: it has a conflict to
        be found, or perhaps a likelier diagnosis."""
        assert self.graph is not None
        theory, started = theory_of(device), budget.elapsed
        readings = theory.encoding.observations(Case("", tests))
        found = theory.native.evaluate(
            self.graph, literal_names(device), readings, has_ports, *budget.left()
        )
        seconds = (budget.elapsed - started) / len(found)
        is_plain = {k: not may_be_likelier(device, 1, k) for k in {row[0] for row in found if row}}
        return [
            Prediction(device.name, name, "solved", *row, None, None, seconds)
            if row and is_plain[row[0]]
            else None
            for name, row in zip(names, found, strict=True)
        ]


_wholes: WeakKeyDictionary[Device, Whole] = WeakKeyDictionary()


def whole_of(device: Device) -> Whole:
    return _wholes.get(device) or _wholes.setdefault(device, Whole(device))


def is_plain(case: object) -> bool:
    """Whether it is one test, and nothing more."""
    return (
        isinstance(case, Case)
        and len(case.tests) == 1
        and not (case.healthy or case.faulty or case.choices)
    )


def stacked(cases: Sequence[Case]) -> Iterator[tuple[list[str], Tests]]:
    """Runs of plain cases that read the same ports, each as its names and one `Tests`."""
    for _, group in groupby(cases, lambda c: (c.tests.ports.tobytes(), len(c.tests.planes))):
        run = list(group)
        bits = np.concatenate([case.tests.planes for case in run], axis=-1)
        planes = np.packbits(bits, axis=-1, bitorder="little")
        yield [case.name for case in run], Tests(len(run), run[0].tests.ports, planes)
