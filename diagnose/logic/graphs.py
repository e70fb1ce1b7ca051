"""Builds the kernel's graphs, and walks them without recursion."""

from array import array
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias, TypeVar

from diagnose.kernel import AND, LEAF, OR, Graph
from diagnose.limits import Budget

Value = TypeVar("Value")
Visit: TypeAlias = Callable[[int, int, int, list[Value]], Value]
"""From a node's number, kind and label, and its children's values, to its own value."""

FALSE, TRUE = range(2)
"""The constant nodes of a `Builder`."""


class Nodes:
    """A graph's arrays, as they grow. Every node is kept as it is given."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.kinds, self.labels, self.children = array("i"), array("i"), array("i")
        self.starts = array("i", [0])

    def __len__(self) -> int:
        return len(self.kinds)

    def add(self, kind: int, children: Sequence[int] = (), label: int = 0) -> int:
        self.budget.spend(1 + len(children))
        self.kinds.append(kind)
        self.labels.append(label)
        self.children.extend(children)
        self.starts.append(len(self.children))
        return len(self.kinds) - 1

    def graph(self) -> Graph:
        self.budget.check(24 * len(self) + 8 * len(self.children))
        return Graph(self.kinds, self.labels, self.starts, self.children)


class Builder:
    """Makes each distinct node once, and leaves no constant below the root."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._nodes = Nodes(budget)
        self._nodes.add(OR)
        self._nodes.add(AND)
        self._known: dict[tuple[int, ...], int] = {}

    def literal(self, literal: int) -> int:
        return self._node(LEAF, (), literal)

    def either(self, atom: int) -> int:
        return self._node(OR, (self.literal(atom), self.literal(-atom)), atom)

    def conjoin(self, conjuncts: Iterable[int]) -> int:
        kept = [node for node in conjuncts if node != TRUE]
        if FALSE in kept:
            return FALSE
        return self._node(AND, kept, 0) if len(kept) > 1 else kept[0] if kept else TRUE

    def disjoin(self, disjuncts: Iterable[int], decided: int = 0) -> int:
        """`decided` is an atom on which two disjuncts differ, if one is known."""
        kept = [node for node in dict.fromkeys(disjuncts) if node != FALSE]
        if TRUE in kept:
            return TRUE
        return self._node(OR, kept, decided) if len(kept) > 1 else kept[0] if kept else FALSE

    def decide(self, atom: int, low: int, high: int) -> int:
        """(low ∧ ¬atom) ∨ (high ∧ atom)."""
        branches = (high, self.literal(atom)), (low, self.literal(-atom))
        return self.disjoin(map(self.conjoin, branches), atom)

    def graph(self, root: int) -> Graph:
        """What lies under `root`."""
        self._known.clear()
        self._nodes.add(AND, [root])
        return reachable(self._nodes.graph(), self._budget)

    def _node(self, kind: int, children: Sequence[int], label: int) -> int:
        key = (kind, label, *children)
        if (node := self._known.get(key)) is None:
            node = self._known[key] = self._nodes.add(kind, children, label)
        return node


def reachable(graph: Graph, budget: Budget) -> Graph:
    """A copy without false nodes or those out of the root's reach: minimizing over no atoms."""
    return graph.minimize((), (), *budget.left())[1]


def fold(graph: Graph, budget: Budget, visit: Visit[Value]) -> Value:
    """The root's value. A value is dropped once all its parents have seen it.

    The order is depth first, so the atoms of a subgraph are met close together.
    """
    budget.check(64 * graph.nodes + 4 * graph.edges)
    kinds, labels, starts, children = graph.arrays()
    order, waiting = _depth_first(starts, children, budget)
    values: dict[int, Value] = {}
    for node in order:
        below = children[starts[node] : starts[node + 1]]
        values[node] = visit(node, kinds[node], labels[node], [values[c] for c in below])
        for child in below:
            waiting[child] -= 1
            if not waiting[child]:
                del values[child]
        budget.spend(8 + 4 * len(below))
    return values[order[-1]]


def _depth_first(
    starts: Sequence[int], children: Sequence[int], budget: Budget
) -> tuple[list[int], list[int]]:
    """The nodes that the root reaches, children first, and how many parents each has."""
    order, parents = [], [0] * (len(starts) - 1)
    root = len(parents) - 1
    path = [(root, iter(children[starts[root] :]))]
    while path:
        for child in path[-1][1]:
            parents[child] += 1
            if parents[child] == 1:
                path.append((child, iter(children[starts[child] : starts[child + 1]])))
                break
        else:
            order.append(path.pop()[0])
            budget.spend()
    return order, parents


def substitute(graph: Graph, budget: Budget, value: Callable[[int], bool | None]) -> Graph:
    """Replace each literal that has a `value` by that constant."""
    builder = Builder(budget)

    def visit(node: int, kind: int, label: int, below: list[int]) -> int:
        if kind == AND:
            return builder.conjoin(below)
        if kind == OR:
            return builder.disjoin(below, label if label and value(label) is None else 0)
        constant = value(label)
        return builder.literal(label) if constant is None else TRUE if constant else FALSE

    return builder.graph(fold(graph, budget, visit))
