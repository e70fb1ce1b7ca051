"""Lists and draws the models of a smooth graph that has a model."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeAlias

from diagnose.kernel import AND, LEAF, Graph
from diagnose.limits import Bounds, Budget, started
from diagnose.logic.arguments import Atoms
from diagnose.logic.graphs import fold

if TYPE_CHECKING:
    from random import Random

Model: TypeAlias = tuple[int, ...]
"""A literal for each atom, in the order of the atoms."""


def of_ddnnf(graph: Graph) -> Iterator[Model]:
    """Each model is one choice of a child at every or-node reached. No node may be false."""
    kinds, labels, starts, children = graph.arrays()
    # The nodes still to visit are a linked list in `cells`, so a choice can keep it for free.
    cells = [(graph.nodes - 1, -1)]
    literals: list[int] = []
    choices: list[tuple[int, int, int, int, int]] = []
    head = 0
    while True:
        while head >= 0:
            node, head = cells[head]
            first, end = starts[node], starts[node + 1]
            if kinds[node] == LEAF:
                literals.append(labels[node])
            elif kinds[node] != AND and end > first + 1:
                choices.append((first + 1, end, head, len(cells), len(literals)))
                end = first + 1
            for child in children[first:end]:
                cells.append((child, head))
                head = len(cells) - 1
        yield tuple(sorted(literals, key=abs))
        if not choices:
            return
        edge, end, rest, cell_count, literal_count = choices.pop()
        if edge + 1 < end:
            choices.append((edge + 1, end, rest, cell_count, literal_count))
        del cells[cell_count:], literals[literal_count:]
        cells.append((children[edge], rest))
        head = cell_count


def of_dnnf(graph: Graph, atoms: Atoms, limits: Bounds) -> Iterator[Model]:
    """Decides one atom after another, and enters only branches that have a model."""
    budget = started(limits)
    literals: list[int] = []
    untried: list[tuple[int, int]] = []
    while True:
        for atom in atoms[len(literals) :]:
            possible = [
                literal
                for literal in (atom, -atom)
                if graph.minimize((), [*literals, literal], *budget.left())[0] is not None
            ]
            if len(possible) == 2:
                untried.append((len(literals), -atom))
            literals.append(possible[0])
        yield tuple(literals)
        if not untried:
            return
        budget = started(limits)
        depth, literal = untried.pop()
        literals[depth:] = [literal]


def sample(graph: Graph, number: int, random: "Random", budget: Budget) -> list[Model]:
    """Goes down from the root, and picks each or-node's child in proportion to its count."""
    counts = _node_counts(graph, budget)
    kinds, labels, starts, children = graph.arrays()
    models = []
    for _ in range(number):
        literals, pending = [], [graph.nodes - 1]
        while pending:
            node = pending.pop()
            below = children[starts[node] : starts[node + 1]]
            budget.spend(1 + len(below))
            if kinds[node] == LEAF:
                literals.append(labels[node])
            elif kinds[node] == AND:
                pending += below
            else:
                ticket = random.randrange(counts[node])
                pending.append(next(c for c in below if (ticket := ticket - counts[c]) < 0))
        models.append(tuple(sorted(literals, key=abs)))
    return models


def _node_counts(graph: Graph, budget: Budget) -> dict[int, int]:
    counts = {}

    def visit(node: int, kind: int, label: int, below: list[int]) -> int:
        count = 1 if kind in (LEAF, AND) else 0
        for factor in below:
            count = count * factor if kind == AND else count + factor
            budget.spend(count.bit_length() // 1024)
        counts[node] = count
        return count

    fold(graph, budget, visit)
    return counts
