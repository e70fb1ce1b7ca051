"""Where a sensor would split the classes of units that look alike."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from diagnose.engine.testability.examiner import Examiner, Inputs, Partition
from diagnose.errors import LimitError
from diagnose.limits import Budget
from diagnose.model.columns import Indices, indices


def best_sensors(
    examiner: Examiner,
    known: Partition,
    priors: NDArray[np.float64],
    ports: Indices,
    candidates: Indices,
    tests: Inputs | None,
    budget: Budget,
) -> Iterator[tuple[int, int]]:
    """One candidate after another, with how many classes it adds to those that the last left.

    Each adds the most. Among equals it is the one that parts the likelier faults.
    """
    while len((known := known.only(known.sizes > 1)).units):
        best, most = None, (0, 0.0)
        for port in examiner.promising(known, np.setdiff1d(candidates, ports), tests, budget):
            more = indices(np.append(ports, port))
            split = examiner.refine(known, more, tests, budget)
            if split.message:
                raise LimitError(split.message)
            weights = np.bincount(split.leaders, priors[split.units])
            gain = split.classes - known.classes, -float(f"{weights @ weights:.10g}")
            if gain > most:
                best, most = (more, split), gain
        if best is None:
            return
        ports, known = best
        yield int(ports[-1]), most[0]
