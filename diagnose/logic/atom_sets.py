"""Sets of atoms as bits. Each starts at its own offset, so that a small subgraph's set is small."""

from collections.abc import Sequence
from typing import TypeAlias

AtomSet: TypeAlias = tuple[int, int]
"""The place of the lowest bit, and the bits."""

EMPTY: AtomSet = 0, 0


class Places:
    """Gives each atom the next place when it is first met."""

    def __init__(self) -> None:
        self.atoms: list[int] = []
        self._places: dict[int, int] = {}

    def singleton(self, atom: int) -> AtomSet:
        place = self._places.setdefault(atom, len(self.atoms))
        if place == len(self.atoms):
            self.atoms.append(atom)
        return place, 1


def union(sets: Sequence[AtomSet]) -> AtomSet:
    offset, bits = EMPTY
    for start, more in sets:
        if not bits:
            offset, bits = start, more
        elif start >= offset:
            bits |= more << start - offset
        elif more:
            offset, bits = start, bits << offset - start | more
    return offset, bits


def bits_from(offset: int, atoms: AtomSet) -> int:
    """The set's bits at another offset, which is not above its own."""
    return atoms[1] and atoms[1] << atoms[0] - offset


def trimmed(offset: int, bits: int) -> AtomSet:
    if not bits:
        return EMPTY
    zeros = (bits & -bits).bit_length() - 1
    return offset + zeros, bits >> zeros
