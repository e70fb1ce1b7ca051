"""Looks for a node that keeps a graph from being decomposable, smooth or deterministic."""

from array import array
from collections.abc import Sequence
from functools import reduce
from operator import and_, or_
from typing import NamedTuple, TypeAlias

from diagnose import kernel
from diagnose.kernel import AND, LEAF, OR, Graph
from diagnose.limits import Budget
from diagnose.logic.atom_sets import EMPTY, AtomSet, Places, bits_from, trimmed, union
from diagnose.logic.graphs import fold

_Entailed: TypeAlias = tuple[AtomSet, AtomSet] | None
"""The atoms that a node makes true, and those that it makes false. None if it has no model."""


class Survey(NamedTuple):
    shared: tuple[int, int] | None
    """An and-node, and an atom that two of its children mention."""
    is_smooth: bool
    has_constants: bool
    mentioned: int
    """How many atoms the root mentions."""


def survey(graph: Graph, budget: Budget) -> Survey:
    places = Places()
    shared, is_smooth, has_constants = None, True, False

    def visit(node: int, kind: int, label: int, below: list[AtomSet]) -> AtomSet:
        nonlocal shared, is_smooth, has_constants
        if kind == LEAF:
            return places.singleton(abs(label))
        atoms = union(below)
        has_constants = has_constants or not below
        if kind == OR:
            is_smooth = is_smooth and below.count(atoms) == len(below)
        elif not shared and atoms[1].bit_count() < sum([bits.bit_count() for _, bits in below]):
            shared = node, places.atoms[_shared_place(atoms[0], below)]
        return atoms

    fold(graph, budget, visit)
    return Survey(shared, is_smooth, has_constants, len(places.atoms))


def _shared_place(offset: int, sets: Sequence[AtomSet]) -> int:
    seen = twice = 0
    for atoms in sets:
        twice |= seen & bits_from(offset, atoms)
        seen |= bits_from(offset, atoms)
    return trimmed(offset, twice)[0]


def overlapping_node(graph: Graph, budget: Budget) -> int | None:
    """An or-node with two children that share a model.

    The question is coNP-complete. But the children of a compiler's or-nodes entail opposite
    literals, which one pass shows; only other nodes are left to a SAT search.
    """
    doubtful = _doubtful_nodes(graph, budget)
    if not doubtful or not _some_overlap(graph, doubtful, budget):
        return None
    while half := len(doubtful) // 2:
        first, second = doubtful[:half], doubtful[half:]
        doubtful = first if _some_overlap(graph, first, budget) else second
    return doubtful[0]


def _doubtful_nodes(graph: Graph, budget: Budget) -> list[int]:
    places = Places()
    doubtful = []

    def visit(node: int, kind: int, label: int, below: list[_Entailed]) -> _Entailed:
        if kind == LEAF:
            atom = places.singleton(abs(label))
            return (atom, EMPTY) if label > 0 else (EMPTY, atom)
        live = [entailed for entailed in below if entailed]
        if kind == AND:
            if len(live) < len(below):
                return None
            return union([true for true, _ in live]), union([false for _, false in live])
        if len(live) < 2:
            return live[0] if live else None
        offset, span = union([atoms for entailed in live for atoms in entailed])
        budget.check(len(live) * span.bit_length() // 4)
        terms = [(bits_from(offset, true), bits_from(offset, false)) for true, false in live]
        if not _all_clash(terms, budget):
            doubtful.append(node)
        trues, falses = zip(*terms, strict=True)
        return trimmed(offset, reduce(and_, trues)), trimmed(offset, reduce(and_, falses))

    fold(graph, budget, visit)
    return doubtful


def _all_clash(terms: list[tuple[int, int]], budget: Budget) -> bool:
    """Whether each two terms have opposite literals. Splitting spares most of the pairs."""
    groups = [terms]
    while groups:
        group = groups.pop()
        budget.spend(len(group))
        if len(group) > 2:
            trues, falses = zip(*group, strict=True)
            in_all = reduce(and_, map(or_, trues, falses))
            parts: dict[int, list[tuple[int, int]]] = {}
            for term in group:
                parts.setdefault(term[0] & in_all, []).append(term)
            # A term with both literals of an atom has no model, so it may go to either side.
            if len(parts) > 1:
                groups += parts.values()
                continue
        for index, (true, false) in enumerate(group):
            budget.spend(index)
            if not all(true & other[1] or false & other[0] for other in group[:index]):
                return False
    return True


def _some_overlap(graph: Graph, or_nodes: Sequence[int], budget: Budget) -> bool:
    """Encodes 'two children of one of these nodes hold', with an atom that implies each node."""
    clauses, overlaps, atoms = array("i"), [], 0
    numbers: dict[int, int] = {}
    asked = set(or_nodes)

    def new_atom() -> int:
        nonlocal atoms
        atoms += 1
        return atoms

    def visit(node: int, kind: int, label: int, below: list[int]) -> int:
        if kind == LEAF:
            number = numbers[abs(label)] = numbers.get(abs(label)) or new_atom()
            return number if label > 0 else -number
        holds = new_atom()
        if kind == AND:
            for child in below:
                clauses.extend((-holds, child, 0))
        else:
            clauses.extend((-holds, *below, 0))
        if node in asked:
            earlier = below[0]
            for child in below[1:]:
                both, some = new_atom(), new_atom()
                clauses.extend((-both, earlier, 0, -both, child, 0, -some, earlier, child, 0))
                overlaps.append(both)
                earlier = some
        return holds

    fold(graph, budget, visit)
    clauses.extend((*overlaps, 0))
    return kernel.compile(clauses, atoms, *budget.left(), shown=()).count((), *budget.left()) > 0
