"""Cuts a long text into words and marks, held as columns, for the formats that are flat lists."""

import re
from collections import defaultdict
from itertools import count

import numpy as np
from numpy.typing import NDArray

from diagnose.errors import Location
from diagnose.limits import ceilings
from diagnose.model.columns import Indices, indices
from diagnose.readers.devices.netlists.circuit import texts
from diagnose.readers.syntax.quoting import mistake

_CHUNK = 1 << 18
_END_OF_LINE = "\0"
"""No text has this character."""


class Words:
    """Each word is a number, so that no object is made for its second appearance."""

    def __init__(self, text: str, marks: str, where: Location) -> None:
        """Each of the characters `marks` is a token by itself, and so is the end of a line."""
        numbers = defaultdict(count(len(marks) + 1).__next__, zip(_END_OF_LINE + marks, count()))
        boundary, chunks = re.compile(rf"[\s{re.escape(marks)}]|\Z"), [indices(())]
        start = total = 0
        while start < len(text):
            found = boundary.search(text, start + _CHUNK)
            chunk = text[start : (start := found.start() if found else len(text))]
            for mark in marks:
                chunk = chunk.replace(mark, f" {mark} ")
            words = chunk.replace("\n", f" {_END_OF_LINE} ").split()
            chunks.append(np.fromiter(map(numbers.__getitem__, words), np.int32, len(words)))
            total += len(words)
            for amount, ceiling, noun in (
                (len(numbers) - _CHUNK, ceilings.PORTS + ceilings.COMPONENTS, "names"),
                (total, 3 * ceilings.EXPANSION, "words and marks"),
            ):
                if amount > ceiling:
                    raise mistake(f"the file has more {noun} than the limit of {ceiling:,}", where)
        self.spellings = texts(list(numbers))
        self.tokens: Indices = np.concatenate(chunks)
        """For each token, an index into `spellings`."""
        letters = np.frombuffer(f"\n{marks}w".encode(), np.uint8)
        self.shape: NDArray[np.uint8] = letters.take(self.tokens, mode="clip")
        """For each token its mark, or `w` for a word. A pattern can check the syntax on this."""
        self._line_ends = np.flatnonzero(self.tokens == 0)

    def lines(self, positions: NDArray[np.intp] | Indices) -> Indices:
        return indices(np.searchsorted(self._line_ends, positions) + 1)

    def numbered(self, mentions: Indices) -> tuple[list[str], Indices]:
        """The words mentioned, in order of first mention, and each mention's place among them."""
        order = np.arange(len(mentions), dtype=np.int32)
        first = np.full(len(self.spellings), len(mentions), np.int32)
        np.minimum.at(first, mentions, order)
        distinct = mentions[first[mentions] == order]
        first[distinct] = order[: len(distinct)]
        return self.spellings[distinct].tolist(), first[mentions]


def grouped(*columns: NDArray[np.integer]) -> tuple[list[int], Indices]:
    """The first row of each set of equal rows, in order, and for each row the number of its set."""
    sets = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        sets = sets * (int(column.max(initial=0)) + 1) + column
        sets = np.searchsorted(np.unique(sets), sets)
    first = np.full(sets.max(initial=-1) + 1, len(sets))
    np.minimum.at(first, sets, np.arange(len(sets)))
    return np.sort(first).tolist(), indices(np.argsort(np.argsort(first)))[sets]
