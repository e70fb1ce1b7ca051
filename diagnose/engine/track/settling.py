"""Turns the rows of a log into what lag and bounce cannot explain away.

A row is judged once the settling time has passed, and with the benefit of the doubt: each reading
may be any that its port has shown since, and the inputs may be those of any row since. So a port
that lags by less than that time, or is wrong for less, contradicts nothing, and a port that never
comes to rest does not hold up the others.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import compress, count
from operator import ne
from typing import NamedTuple, TypeAlias

Labels: TypeAlias = tuple[int, ...]
"""What a reading may mean, in rising order. Empty if the port was not read."""

_ROUNDING = 1e-6
"""In seconds. Times are decimals, and their differences are not exact."""


class Observation(NamedTuple):
    inputs: frozenset[tuple[Labels, ...]]
    """The inputs were set in one of these ways."""
    others: tuple[Labels, ...]

    def implies(self, other: "Observation") -> bool:
        return self.inputs <= other.inputs and all(
            mine == theirs or not theirs or (mine and set(mine) <= set(theirs))
            for mine, theirs in zip(self.others, other.others, strict=True)
        )


class Window:
    """The rows that are not judged yet. It keeps only their times, and what changed in them."""

    def __init__(self, settle: float, is_input: Sequence[bool]) -> None:
        self._settle = settle - _ROUNDING
        self._is_input, self._is_other = is_input, [not each for each in is_input]
        self._times: deque[float] = deque()
        self._judged = 0
        self._labels: Sequence[Labels] | None = None
        self._others: tuple[Labels, ...] = ((),) * sum(self._is_other)
        self._held: list[Labels] = list(self._others)
        """The last reading of each port that is no input."""
        self._inputs: dict[tuple[Labels, ...], float] = {}
        self._earlier: dict[int, dict[Labels, float]] = {}
        """The settings of the inputs, and each port's earlier readings, to the row after each."""
        self._observation = Observation(frozenset(), ())
        self._valid_until = 0.0

    def add(self, time: float, labels: Sequence[Labels]) -> Iterator[Observation]:
        """One for each row that has now settled. It is the same object while nothing changes."""
        if labels is not self._labels and labels != self._labels:
            self._change(self._judged + len(self._times), labels)
        self._times.append(time)
        while self._times and time - self._times[0] >= self._settle:
            if self._judged >= self._valid_until:
                self._observe(self._judged)
            self._times.popleft()
            self._judged += 1
            yield self._observation

    def _change(self, row: int, labels: Sequence[Labels]) -> None:
        if self._labels is not None:
            self._inputs[tuple(compress(self._labels, self._is_input))] = row
        self._inputs[tuple(compress(labels, self._is_input))] = math.inf
        self._labels, self._valid_until = labels, 0
        self._others = tuple(compress(labels, self._is_other))
        for place in compress(count(), map(ne, self._others, self._held)):
            if reading := self._others[place]:
                self._earlier.setdefault(place, {})[self._held[place]] = row
                self._held[place] = reading

    def _observe(self, row: int) -> None:
        self._inputs = {setting: end for setting, end in self._inputs.items() if end > row}
        self._valid_until = min(self._inputs.values())
        others = list(self._others)
        for place, readings in list(self._earlier.items()):
            if not (recent := {reading: end for reading, end in readings.items() if end > row}):
                del self._earlier[place]
                continue
            self._earlier[place] = recent
            self._valid_until = min(self._valid_until, *recent.values())
            is_read = others[place] and () not in recent
            others[place] = tuple(sorted(set(others[place]).union(*recent))) if is_read else ()
        if (observation := Observation(frozenset(self._inputs), (*others,))) != self._observation:
            self._observation = observation
