"""Where a sensor would split the classes of units that look alike."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from diagnose.engine.testability.examiner import Examiner, Inputs, Partition, random_tests
from diagnose.errors import LimitError
from diagnose.limits import Budget
from diagnose.model.columns import Indices, indices
from diagnose.model.device import Device

_FEWEST_TRIED = 3


def best_sensors(
    device: Device,
    examiner: Examiner,
    known: Partition,
    priors: NDArray[np.float64],
    ports: Indices,
    candidates: Indices,
    tests: Inputs | None,
    budget: Budget,
) -> Iterator[tuple[int, int]]:
    """One candidate after another, with how many classes it adds to those that the last left.

    Each adds the most of those that are tried, which on a small device are all. Among equals it is
    the one that parts the likelier faults.
    """

    def reading(more: Indices) -> Partition:
        # Where a unit has one reading, those that agree so far need not be compared again.
        read = more if examiner.has_one_reading(more) else indices(np.append(ports, more))
        split = examiner.refine(known, read, tests, budget)
        if split.message:
            raise LimitError(split.message)
        return split

    def promising(left: Indices) -> Indices:
        if len(left) <= (most := max(_FEWEST_TRIED, examiner.effort // len(device.components))):
            return left
        random = np.random.default_rng(0)
        sample = random_tests(device, 2 * examiner.samples, random) if tests is None else tests
        gains = examiner.gains(known, left, sample, budget)
        if helpful := int((gains > 0).sum()):
            return np.sort(left[np.argsort(-gains, kind="stable")[: min(most, helpful)]])
        # The sample shows none, so any that there is gets found by halving.
        left = left[gains == 0]
        while len(left) > 1 and reading(left).classes > known.classes:
            first, second = np.array_split(left, 2)
            left = first if reading(first).classes > known.classes else second
        return left[:1]

    while len((known := known.only(known.sizes > 1)).units):
        best, highest = None, (0, 0.0)
        for port in promising(indices(np.setdiff1d(candidates, ports))).tolist():
            split = reading(indices([port]))
            weights = np.bincount(split.leaders, priors[split.units])
            gain = split.classes - known.classes, -float(f"{weights @ weights:.10g}")
            if gain > highest:
                best, highest = (port, split), gain
        if best is None:
            return
        port, known = best
        ports = indices(np.append(ports, port))
        yield port, highest[0]
