"""c2d's .nnf: a header, then a node a line, numbered from 0, with the root last."""

import sys
import zlib
from array import array
from collections.abc import Iterable, Iterator

from diagnose.kernel import AND, LEAF, OR, Graph
from diagnose.logic.arguments import Atoms, highest
from diagnose.logic.formats.scanner import Scanner, line_of
from diagnose.logic.graphs import Nodes

_FORMS = {"L": "L LITERAL", "A": "A COUNT CHILD...", "O": "O ATOM COUNT CHILD..."}


def read(
    scanner: Scanner, header: list[str], body: Iterable[list[str]], asked: int | None
) -> tuple[Nodes, "array[int]", int]:
    """The nodes, the line of each, and the number of atoms."""
    if len(header) != 4 or min(sizes := scanner.integers(header, 1)) < 0:
        raise scanner.error("expected the header 'nnf NODES EDGES ATOMS'", word=0)
    atoms = scanner.atom_count(sizes[2], 3, asked)
    header_line = scanner.line
    if atoms > sizes[2]:
        cause = f"the graph is over {sizes[2]:,} atoms, and each one more doubles its count"
        scanner.warn(cause, "a projected graph counts rightly without --atoms", header_line)
    nodes, node_lines = Nodes(scanner.budget), array("q")
    for words in body:
        _add_node(scanner, words, nodes, atoms)
        node_lines.append(scanner.line)
    mismatch = f"the header states {sizes[0]:,} nodes, but there are {len(nodes):,}"
    if len(nodes) < sizes[0]:
        raise scanner.error(mismatch, "if the file is whole, correct its header")
    if not nodes:
        raise scanner.error("the graph has no nodes", "true is 'A 0', and false is 'O 0 0'")
    if len(nodes) > sizes[0]:
        scanner.warn(mismatch, "the last one is taken as the root", header_line)
    return nodes, node_lines, atoms


def _add_node(scanner: Scanner, words: list[str], nodes: Nodes, atoms: int) -> None:
    if (letter := words[0]) not in _FORMS:
        raise scanner.error("expected a node: L, A or O", word=0)
    numbers = scanner.integers(words, 1)
    children: list[int] = []
    match letter, numbers:
        case "L", [label] if label:
            kind = LEAF
        case "A", [count, *children] if count == len(children):
            kind, label = AND, 0
        case "O", [label, count, *children] if count == len(children) and label >= 0:
            kind = OR
        case _:
            raise scanner.error(f"expected '{_FORMS[letter]}'", word=0)
    if abs(label) > atoms:
        scanner.check_literals([label], atoms, 1)
    for word, child in enumerate(children, len(words) - len(children)):
        if not 0 <= child < len(nodes):
            cause = f"node {len(nodes)} has the child {child}, which does not come before it"
            raise scanner.error(cause, "nodes count from 0", word)
    nodes.add(kind, children, label)


def lines(graph: Graph, atoms: Atoms, remarks: Iterable[str], *, vouch: bool) -> Iterator[str]:
    yield line_of("nnf", graph.nodes, graph.edges, highest(atoms))
    if len(atoms) < highest(atoms):
        # The format has no other way to say that some atoms do not count.
        yield line_of("c p show", *atoms, 0)
    yield from remarks
    kinds, labels, starts, children = graph.arrays()
    has_hidden_decision = False
    for node, (kind, label) in enumerate(zip(kinds, labels, strict=True)):
        below = children[starts[node] : starts[node + 1]]
        if kind == LEAF:
            yield line_of("L", label)
        elif kind == AND:
            yield line_of("A", len(below), *below)
        else:
            has_hidden_decision = has_hidden_decision or (len(below) > 1 and not label)
            yield line_of("O", label if len(below) == 2 else 0, len(below), *below)
    if vouch and has_hidden_decision:
        yield line_of("c diagnose deterministic", digest(graph))


def digest(graph: Graph) -> str:
    """CRC-32 of the graph's arrays, so that a claim about it lapses when it is edited."""
    value = 0
    for numbers in graph.arrays():
        if sys.byteorder == "big":
            numbers.byteswap()
        value = zlib.crc32(numbers, value)
    return f"{value:08x}"
