"""Deals out a stream of cases in chunks that each take about the same time."""

from collections import deque
from collections.abc import Iterable
from typing import TypeAlias

from diagnose.errors import DiagnoseError
from diagnose.limits import Limits
from diagnose.limits.watchdog import reading
from diagnose.model.case import BadCase, Case

NumberedCase: TypeAlias = tuple[int, Case | BadCase]
Chunk: TypeAlias = list[NumberedCase]

_CHUNK_SECONDS = 0.1
"""Long enough to hide the cost of sending a chunk, short enough to keep workers even."""
_LARGEST_CHUNK = 512
_CHUNKS_AHEAD = 16
"""For each worker, how far the batch may run ahead of its oldest unanswered chunk."""


class Chunks:
    def __init__(self, cases: Iterable[NumberedCase], limits: Limits) -> None:
        self._cases = iter(cases)
        self._limits = limits
        self._size = 1
        self._ready: deque[tuple[int, Chunk]] = deque()
        self._read = 0
        self._open: dict[int, int] = {}
        """The first case of each chunk that is out, to the chunk's place in the stream."""
        self._failure: DiagnoseError | None = None

    def prepare(self) -> bool:
        """Have the next chunk read, and say whether there is one."""
        if not self._ready and (chunk := self._read_chunk()):
            self._ready.append((self._read, chunk))
            self._read += 1
        return bool(self._ready)

    def take(self, workers: int = 1) -> Chunk | None:
        """None at the end, and while too many results wait behind an unanswered case."""
        if not self.prepare():
            return None
        place, chunk = self._ready[0]
        if place >= min(self._open.values(), default=place) + workers * _CHUNKS_AHEAD:
            return None
        self._ready.popleft()
        self._open[chunk[0][0]] = place
        return chunk

    def done(self, chunk: Chunk, seconds: float) -> None:
        del self._open[chunk[0][0]]
        fitting = int(len(chunk) * _CHUNK_SECONDS / max(seconds, 1e-6))
        self._size = max(1, min(fitting, 4 * self._size, _LARGEST_CHUNK))

    def give_back(self, chunk: Chunk, answered: int) -> None:
        """Deal out the rest of a chunk again, one case at a time."""
        place = self._open.pop(chunk[0][0])
        self._ready.extend((place, [case]) for case in chunk[answered:])
        self._ready = deque(sorted(self._ready, key=lambda entry: entry[1][0][0]))

    def finish(self) -> None:
        """Raise what stopped the reading, now that the cases before it are answered."""
        if self._failure is not None:
            raise self._failure

    def _read_chunk(self) -> Chunk:
        chunk: Chunk = []
        try:
            with reading("the cases", self._limits):
                for case in self._cases:
                    chunk.append(case)
                    if len(chunk) == self._size:
                        break
        except DiagnoseError as error:
            self._failure, self._cases = error, iter(())
        return chunk
