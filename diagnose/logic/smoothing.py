"""Makes the children of each or-node mention the same atoms, and the root mention them all."""

import re
from collections.abc import Iterator

from diagnose.kernel import AND, LEAF, Graph
from diagnose.limits import Budget
from diagnose.logic.arguments import Atoms
from diagnose.logic.atom_sets import EMPTY, AtomSet, Places, bits_from, trimmed, union
from diagnose.logic.graphs import FALSE, Builder, fold

_RUN = re.compile("1+")


def smoothed(graph: Graph, atoms: Atoms, budget: Budget) -> Graph:
    return _Smoother(budget).run(graph, atoms)


class _Smoother:
    """Conjoins A ∨ ¬A for each missing atom A, in aligned blocks that all the nodes share.

    A run of k missing atoms then costs O(log k) edges, not k.
    """

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._builder = Builder(budget)
        self._places = Places()
        self._blocks: dict[tuple[int, int], int] = {}

    def run(self, graph: Graph, atoms: Atoms) -> Graph:
        root = fold(graph, self._budget, self._visit)
        if root[0] == FALSE:
            return self._builder.graph(FALSE)
        self._budget.check(200 * len(atoms))
        for atom in atoms:
            self._budget.spend()
            self._places.singleton(atom)
        return self._builder.graph(self._padded(*root, (0, (1 << len(atoms)) - 1)))

    def _visit(
        self, node: int, kind: int, label: int, below: list[tuple[int, AtomSet]]
    ) -> tuple[int, AtomSet]:
        if kind == LEAF:
            return self._builder.literal(label), self._places.singleton(abs(label))
        atoms = union([atoms for _, atoms in below])
        if kind == AND:
            node = self._builder.conjoin([child for child, _ in below])
        else:
            node = self._builder.disjoin([self._padded(*child, atoms) for child in below], label)
        return node, EMPTY if node == FALSE else atoms

    def _padded(self, node: int, has: AtomSet, needs: AtomSet) -> int:
        if node == FALSE or has == needs:
            return node
        offset, missing = trimmed(needs[0], needs[1] ^ bits_from(needs[0], has))
        self._budget.spend(missing.bit_length() // 64)
        conjuncts = [node]
        for run in _RUN.finditer(f"{missing:b}"[::-1]):
            conjuncts += self._cover(offset + run.start(), offset + run.end())
        return self._builder.conjoin(conjuncts)

    def _cover(self, start: int, end: int) -> Iterator[int]:
        while start < end:
            length = 1 << (end - start).bit_length() - 1
            length = min(length, start & -start or length)
            yield self._block(start, length)
            start += length

    def _block(self, start: int, length: int) -> int:
        """The recursion is only as deep as the logarithm of `length`."""
        if (start, length) not in self._blocks:
            if half := length // 2:
                halves = self._block(start, half), self._block(start + half, half)
                self._blocks[start, length] = self._builder.conjoin(halves)
            else:
                self._blocks[start, length] = self._builder.either(self._places.atoms[start])
        return self._blocks[start, length]
