"""The entropy that a port keeps when the diagnosis is known, and which so tells nothing of it.

Near its root a graph tends to choose between diagnoses. Below the choices that do so, each node is
a question of its own: with every diagnosis of that node, one pass gives all of its ports' odds.
"""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from itertools import accumulate

from diagnose import kernel
from diagnose.engine.ranking.families import best_first, check_now_and_then, draw, family_of, weigh
from diagnose.engine.ranking.log_weights import score_of_count, score_of_sum, share, shares
from diagnose.engine.ranking.posterior import Posterior

_MOST_WORK = 50_000_000
"""In edges visited. Past it, a node's diagnoses are sampled."""
_WORK_A_LEAF = 30
_WORK_A_PASS = 1000
_ALWAYS_LISTED = 256
_FEWEST_SAMPLES, _MOST_SAMPLES = 256, 4096


def surprise(probability: float) -> float:
    """One value's part of an entropy, in bits."""
    return -probability * math.log2(probability) if 0 < probability < 1 else 0.0


class Noise:
    def __init__(self, posterior: Posterior) -> None:
        self.bits: dict[int, float] = defaultdict(float)
        """For each literal, its surprise given the diagnosis, averaged over diagnoses."""
        self.is_exact = True
        if posterior.solution.models == posterior.solution.diagnoses:
            return
        self._posterior, self._family, self._budget = posterior, posterior.family, posterior.budget
        self._kinds, self._labels, self._starts, self._edges = posterior.graph.arrays()
        self._scores = weigh(self._family, posterior.open)
        self._random = random.Random(0)
        frontier = list(self._frontier())
        for node, reach in frontier:
            self._add(node, reach, _MOST_WORK // len(frontier))

    def _children(self, node: int) -> Collection[int]:
        return self._edges[self._starts[node] : self._starts[node + 1]]

    def _frontier(self) -> Iterator[tuple[int, float]]:
        """The highest or-nodes that a diagnosis does not decide, and the chance to reach each."""
        is_decided, scores = self._decided(), self._scores
        reach = {len(scores) - 1: 1.0}
        for node in reversed(range(len(scores))):
            check_now_and_then(node, self._budget)
            if not (chance := reach.pop(node, 0.0)):
                continue
            if self._kinds[node] != kernel.OR:
                for child in self._children(node):
                    reach[child] = reach.get(child, 0.0) + chance
            elif is_decided[node]:
                for child in self._family[node].children:
                    taken = chance * share(scores[child], scores[node])
                    reach[child] = reach.get(child, 0.0) + taken
            else:
                yield node, chance

    def _decided(self) -> list[bool]:
        """For each node, whether it is a choice whose children plainly share no diagnosis."""
        if self._posterior.is_unambiguous:
            return [node.is_choice for node in self._family]
        masks = {literal: 1 << place for place, literal in enumerate(self._posterior.open)}
        always: list[int] = []
        ever: list[int] = []
        decided = []
        for is_choice, children, fault, _ in self._family:
            every = -1 if is_choice else masks.get(fault, 0)
            some = masks.get(fault, 0)
            is_apart = is_choice
            for place, child in enumerate(children):
                if is_choice and place:
                    is_apart &= bool(every & ~ever[child] or always[child] & ~some)
                every = every & always[child] if is_choice else every | always[child]
                some |= ever[child]
            always.append(every)
            ever.append(some)
            decided.append(is_apart)
        return decided

    def _add(self, node: int, reach: float, allowance: int) -> None:
        graph, leaves = self._subgraph(node)
        faults = [literal for literal in leaves if literal in self._posterior.open]
        work = graph.edges + _WORK_A_LEAF * len(leaves) + _WORK_A_PASS
        passes = max(_ALWAYS_LISTED, allowance // work)
        for chance, diagnosis in self._diagnoses(node, graph, faults, passes):
            models, having = graph.differentiate(_only(diagnosis, faults), *self._budget.left())
            for literal, count in having.items():
                if 0 < count < models:
                    self.bits[literal] += reach * chance * surprise(count / models)

    def _diagnoses(
        self, node: int, graph: kernel.Graph, faults: list[int], most: int
    ) -> list[tuple[float, Collection[int]]]:
        """Those of the node with their chances, or a sample; none if each has one model."""
        if not faults:
            return [(1.0, ())]
        sets = graph.project_to_sets(faults, *self._budget.left())
        count = sets.count((), *self._budget.left())
        if count == graph.count((), *self._budget.left()):
            return []
        if count > most:
            self.is_exact = False
            draws = max(_FEWEST_SAMPLES, min(most, _MOST_SAMPLES))
            drawn = Counter(self._draw(node) for _ in range(draws))
            return [(times / draws, diagnosis) for diagnosis, times in drawn.items()]
        odds = self._posterior.open
        found = list(best_first(family_of(sets, odds, self._budget), odds, self._budget))
        scores = [
            score + score_of_count(graph.count(_only(diagnosis, faults), *self._budget.left()))
            for score, diagnosis in found
        ]
        chances = shares(scores, score_of_sum(scores))
        return [(chance, each[1]) for chance, each in zip(chances, found, strict=True)]

    def _draw(self, node: int) -> frozenset[int]:
        self._budget.check()
        return draw(self._family, self._scores, node, self._random)

    def _subgraph(self, root: int) -> tuple[kernel.Graph, set[int]]:
        """What lies under a node, and the literals of its leaves."""
        self._budget.check()
        seen, layer = {root}, {root}
        while layer:
            layer = {child for node in layer for child in self._children(node)} - seen
            seen |= layer
        places = {node: place for place, node in enumerate(sorted(seen))}
        graph = kernel.Graph(
            [self._kinds[node] for node in places],
            [self._labels[node] for node in places],
            [0, *accumulate(self._starts[node + 1] - self._starts[node] for node in places)],
            [places[child] for node in places for child in self._children(node)],
        )
        return graph, {self._labels[node] for node in places if self._kinds[node] == kernel.LEAF}


def _only(diagnosis: Collection[int], faults: list[int]) -> list[int]:
    present = set(diagnosis)
    return [fault if fault in present else -fault for fault in faults]
