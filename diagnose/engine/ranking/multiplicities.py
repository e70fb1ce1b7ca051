"""Sums the models of each diagnosis, where a graph derives one diagnosis in several ways.

The result is a zero-suppressed decision diagram with a whole number on each edge: a path is a
diagnosis, and the product along it is the number of its models. Common factors move up, so that
diagnoses whose counts are in proportion share their nodes.
"""

from collections.abc import Generator
from math import gcd
from typing import NamedTuple, TypeAlias

from diagnose import recursion
from diagnose.engine.ranking.families import Family, Node, check_now_and_then
from diagnose.errors import LimitError
from diagnose.limits import Budget

_BYTES_A_STEP = 500

_Edge: TypeAlias = tuple[int, int]
"""A factor, and the decision that it multiplies."""
_Call: TypeAlias = Generator["_Call", _Edge, _Edge]
"""For `recursion.run`."""

_ZERO = 0, 0


class _Decision(NamedTuple):
    level: int
    without: _Edge
    within: _Edge


def one_derivation_each(family: Family, budget: Budget) -> Family:
    """The same diagnoses with the same weights."""
    diagram = _Diagram(budget)
    levels: dict[int, int] = {}
    edges: list[_Edge] = []
    for is_choice, children, fault, models in family:
        edge = _ZERO if is_choice else (models, 0)
        if fault:
            # Faults are ordered as they are met, which keeps independent parts apart.
            edge = diagram.decide(levels.setdefault(fault, len(levels) + 1), _ZERO, edge)
        apply = diagram.add if is_choice else diagram.multiply
        for operand in sorted((edges[child] for child in children), key=diagram.level):
            edge = recursion.run(apply(edge, operand))
        edges.append(edge)
    return diagram.family(edges[-1], [0, *levels])


class _Diagram:
    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._most_steps = budget.limits.megabytes * 2**20 / _BYTES_A_STEP
        self._decisions = [_Decision(0, _ZERO, _ZERO)]
        self._numbers: dict[_Decision, int] = {}
        self._known: dict[tuple[int, ...], _Edge] = {}

    def level(self, edge: _Edge) -> int:
        return self._decisions[edge[1]].level

    def decide(self, level: int, without: _Edge, within: _Edge) -> _Edge:
        if not within[0]:
            return without
        factor = gcd(without[0], within[0])
        decision = _Decision(
            level, (without[0] // factor, without[1]), (within[0] // factor, within[1])
        )
        number = self._numbers.setdefault(decision, len(self._decisions))
        if number == len(self._decisions):
            self._decisions.append(decision)
        return factor, number

    def add(self, left: _Edge, right: _Edge) -> _Call:
        if not left[0] or not right[0] or left[1] == right[1]:
            return left[0] + right[0], max(left[1], right[1])
        if left[1] < right[1]:
            left, right = right, left
        factor = gcd(left[0], right[0])
        left, right = (left[0] // factor, left[1]), (right[0] // factor, right[1])
        if (edge := self._known.get(key := (*left, *right))) is None:
            level = max(self.level(left), self.level(right))
            first, second = self._split(left, level), self._split(right, level)
            without = yield self.add(first[0], second[0])
            within = yield self.add(first[1], second[1])
            edge = self._remember(key, self.decide(level, without, within))
        return _times(factor, edge)

    def multiply(self, left: _Edge, right: _Edge) -> _Call:
        """The two have no fault in common."""
        if self.level(left) < self.level(right):
            left, right = right, left
        if not right[1]:
            return _times(right[0], left)
        if (edge := self._known.get(key := (left[1], right[1]))) is None:
            top = self._decisions[left[1]]
            without = yield self.multiply(top.without, (1, right[1]))
            within = yield self.multiply(top.within, (1, right[1]))
            edge = self._remember(key, self.decide(top.level, without, within))
        return _times(left[0] * right[0], edge)

    def family(self, root: _Edge, faults: list[int]) -> Family:
        needed = {root[1]}
        for number in range(root[1], 0, -1):
            if number in needed:
                _, without, within = self._decisions[number]
                needed.update((without[1], within[1]))
        nodes, places = [Node(False)], {0: 0}
        for number in sorted(needed - {0}):
            level, without, within = self._decisions[number]
            nodes.append(Node(False, (places[within[1]],), faults[level], within[0]))
            if without[0]:
                nodes.append(Node(False, (places[without[1]],), 0, without[0]))
                nodes.append(Node(True, (len(nodes) - 2, len(nodes) - 1)))
            places[number] = len(nodes) - 1
        return [*nodes, Node(False, (places[root[1]],), 0, root[0])]

    def _split(self, edge: _Edge, level: int) -> tuple[_Edge, _Edge]:
        top = self._decisions[edge[1]]
        if top.level < level:
            return edge, _ZERO
        return _times(edge[0], top.without), _times(edge[0], top.within)

    def _remember(self, key: tuple[int, ...], edge: _Edge) -> _Edge:
        self._known[key] = edge
        check_now_and_then(len(self._known), self._budget)
        if len(self._known) > self._most_steps:
            raise LimitError("the memory limit was reached")
        return edge


def _times(factor: int, edge: _Edge) -> _Edge:
    return (factor * edge[0], edge[1]) if factor else _ZERO
