"""A weighted graph of models, seen as a family of diagnoses."""

from collections.abc import Container, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from itertools import count, pairwise
from math import prod
from random import Random
from typing import NamedTuple, TypeAlias

from diagnose import kernel
from diagnose.engine.ranking.log_weights import Score, score_of, score_of_sum, shares
from diagnose.limits import Budget


class Node(NamedTuple):
    """A choice of one child; or else all the children, with a fault and a weight."""

    is_choice: bool
    children: Sequence[int] = ()
    fault: int = 0
    score: Score = 0


Family: TypeAlias = Sequence[Node]
"""Children before parents, and the root last. A derivation takes one child of each choice."""

NOTHING = Node(True)
_NO_FAULT = Node(False)

_Stack: TypeAlias = "tuple[int, _Stack] | None"


def family_of(
    graph: kernel.Graph, faults: Container[int], logs: Mapping[int, float], budget: Budget
) -> Family:
    """The graph, node for node, with each part that has no fault reduced to its weight."""
    kinds, labels, starts, edges = graph.arrays()
    family: list[Node] = []
    for kind, label, (start, end) in zip(kinds, labels, pairwise(starts), strict=True):
        budget.spend(1 + (end - start) // 4)
        if kind == kernel.LEAF:
            fault, score = label if label in faults else 0, score_of(logs.get(label, 0.0))
            family.append(Node(False, (), fault, score) if fault or score else _NO_FAULT)
            continue
        children = [child for child in edges[start:end] if family[child] is not NOTHING]
        varying = [child for child in children if family[child].children or family[child].fault]
        if len(children) < end - start if kind == kernel.AND else not children:
            family.append(NOTHING)
        elif kind == kernel.AND:
            below = map(family.__getitem__, children)
            score = sum(node.score for node in below if not node.children and not node.fault)
            family.append(Node(False, varying, 0, score))
        elif varying:
            family.append(Node(True, children))
        else:
            family.append(Node(False, score=score_of_sum([family[c].score for c in children])))
    return family


def derivations(family: Family) -> int:
    """As many as there are diagnoses, unless some diagnosis can be derived in two ways."""
    counts: list[int] = []
    for node in family:
        below = map(counts.__getitem__, node.children)
        counts.append(sum(below) if node.is_choice else prod(below))
    return counts[-1]


def scores_of(family: Family, *, best: bool = False) -> list[Score]:
    """For each node, the weight of all its derivations, or of the best one."""
    scores: list[Score] = []
    for is_choice, children, _, score in family:
        below = [scores[child] for child in children]
        if is_choice:
            scores.append(0 if not below else max(below) if best else score_of_sum(below))
        else:
            scores.append(sum(below, score))
    return scores


def draw(family: Family, scores: Sequence[Score], root: int, random: Random) -> frozenset[int]:
    """The faults of one of a node's derivations, each as likely as `scores_of` has it."""
    pending, faults = [root], set()
    while pending:
        is_choice, children, fault, _ = family[node := pending.pop()]
        if is_choice:
            chances = shares((scores[child] for child in children), scores[node])
            children = random.choices(children, chances)
        faults.add(fault)
        pending += children
    return frozenset(faults - {0})


def best_first(family: Family, budget: Budget) -> Iterator[tuple[Score, list[int]]]:
    """The score and the faults of each derivation. Each takes time linear in its own size.

    The walk follows the best child of every choice, and leaves the others as branches to come back
    to. Of equals it takes the newest, so that listing ties needs no more memory as it goes on.
    """
    best, ages = scores_of(family, best=True), count(0, -1)
    branches: list[tuple[Score, int, _Stack, _Stack]] = [(0, 1, (len(family) - 1, None), None)]
    while branches:
        budget.spend(50)
        loss, _, pending, chosen = heappop(branches)
        while pending:
            index, pending = pending
            is_choice, children, fault, _ = family[index]
            if is_choice:
                taken = max(children, key=best.__getitem__)
                for child in children:
                    if child != taken:
                        lost = loss + best[index] - best[child]
                        heappush(branches, (lost, next(ages), (child, pending), chosen))
                pending = taken, pending
                continue
            if fault:
                chosen = fault, chosen
            for child in children:
                pending = child, pending
        found = []
        while chosen:
            fault, chosen = chosen
            found.append(fault)
        yield best[-1] - loss, found
