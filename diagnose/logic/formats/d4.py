"""d4's .nnf: numbered nodes and the arcs between them, in any order. An arc carries literals."""

from array import array
from collections.abc import Iterable
from typing import NamedTuple

from diagnose.errors import InputError, Location, Problem
from diagnose.kernel import AND, LEAF, OR
from diagnose.logic.formats.remarks import Remarks
from diagnose.logic.formats.scanner import Scanner
from diagnose.logic.graphs import Nodes

KINDS = {"a": AND, "t": AND, "o": OR, "f": OR}
_CONSTANTS = "tf"


class _Arc(NamedTuple):
    child: int
    literals: list[int]
    line: int


def read(
    scanner: Scanner, remarks: Remarks, lines: Iterable[list[str]], asked: int | None
) -> tuple[Nodes, "array[int]", int]:
    """The nodes, the line of each, and the number of atoms."""
    reader = _Reader(scanner)
    highest = max(reader.add_line(words, asked) for words in lines)
    reader.convert(reader.root())
    if asked is None and not remarks.projection:
        cause = f"d4's files do not state how many atoms there are; taking it to be {highest:,}"
        scanner.warn(cause, "--atoms gives the number; each one more doubles the count")
    atoms = max([highest, *remarks.projection]) if asked is None else asked
    return reader.nodes, reader.node_lines, atoms


class _Reader:
    def __init__(self, scanner: Scanner) -> None:
        self.nodes, self.node_lines = Nodes(scanner.budget), array("q")
        self._scanner = scanner
        self._declared: dict[int, tuple[str, int]] = {}
        self._arcs: dict[int, list[_Arc]] = {}
        self._leaves: dict[int, int] = {}
        self._converted: dict[int, int] = {}

    def add_line(self, words: list[str], atoms: int | None) -> int:
        """Returns the line's highest atom."""
        scanner = self._scanner
        if words[0] in KINDS:
            numbers = scanner.integers(words, 1)
            if len(numbers) != 2 or numbers[1]:
                raise scanner.error(f"expected '{words[0]} NODE 0'", word=0)
            if numbers[0] in self._declared:
                raise scanner.error(f"node {numbers[0]} is declared twice", word=1)
            self._declared[numbers[0]] = words[0], scanner.line
            return 0
        numbers = scanner.integers(words)
        if len(numbers) < 3 or numbers[-1] or 0 in (literals := numbers[2:-1]):
            raise scanner.error("expected an arc, 'PARENT CHILD LITERAL... 0'", word=0)
        self._arcs.setdefault(numbers[0], []).append(_Arc(numbers[1], literals, scanner.line))
        return scanner.check_literals(literals, atoms, 2)

    def root(self) -> int:
        """The one node that is no child, or else node 1."""
        tops = dict(self._declared)
        for parent, arcs in self._arcs.items():
            self._scanner.budget.spend(len(arcs))
            for child, _, line in arcs:
                for end in parent, child:
                    if end not in self._declared:
                        raise self._error(f"node {end} is not declared", line)
                tops.pop(child, None)
            if self._declared[parent][0] in _CONSTANTS:
                raise self._error(f"node {parent} is a constant, and has an arc", arcs[0].line)
        if not tops:
            raise self._error("the graph has a cycle, and no root", None)
        if len(tops) > 1 and 1 not in tops:
            raise self._error("the graph has several roots, and node 1 is none of them", None)
        root = 1 if 1 in tops else next(iter(tops))
        # d4 writes the arcs of a node after all that lies under it, so those of the root last.
        for node, (letter, line) in tops.items():
            if node != root and letter not in _CONSTANTS:
                cause = f"node {node} is not under the root"
                if root not in self._arcs and tops[root][0] not in _CONSTANTS:
                    raise self._error(f"{cause}, which has no arcs; is the file whole?", line)
                self._scanner.warn(cause, "is the file whole?", line)
                break
        return root

    def convert(self, root: int) -> None:
        path = [(root, iter(self._arcs.get(root, ())))]
        entered = {root}
        while path:
            for child, _, line in path[-1][1]:
                if child in self._converted:
                    continue
                if child in entered:
                    raise self._error(f"the graph has a cycle through node {child}", line)
                entered.add(child)
                path.append((child, iter(self._arcs.get(child, ()))))
                break
            else:
                node = path.pop()[0]
                self._converted[node] = self._node(node)

    def _node(self, node: int) -> int:
        (letter, line), arcs = self._declared[node], self._arcs.get(node, [])
        decided = 0
        if letter == "o" and len(arcs) == 2:
            opposite = {-literal for literal in arcs[0].literals}.intersection(arcs[1].literals)
            decided = min(map(abs, opposite), default=0)
        return self._add(KINDS[letter], [self._arc(arc) for arc in arcs], decided, line)

    def _arc(self, arc: _Arc) -> int:
        for literal in arc.literals:
            if literal not in self._leaves:
                self._leaves[literal] = self._add(LEAF, [], literal, arc.line)
        conjuncts = [self._converted[arc.child], *map(self._leaves.__getitem__, arc.literals)]
        return self._add(AND, conjuncts, 0, arc.line) if arc.literals else conjuncts[0]

    def _add(self, kind: int, children: list[int], label: int, line: int) -> int:
        self.node_lines.append(line)
        return self.nodes.add(kind, children, label)

    def _error(self, cause: str, line: int | None) -> InputError:
        return InputError(Problem(cause, Location(self._scanner.file, line)))
