"""A graph of models, seen as a family of diagnoses."""

from collections.abc import Container, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from itertools import count, pairwise
from math import prod
from random import Random
from typing import NamedTuple, TypeAlias

from diagnose import kernel
from diagnose.engine.ranking.log_weights import Fault, Score, score_of_count, score_of_sum, shares
from diagnose.errors import LimitError
from diagnose.limits import Budget

_NODES_BETWEEN_CHECKS = 4096
_BYTES_A_BRANCH = 320


class Node(NamedTuple):
    """A choice of one child; or else all the children, with a fault and a number of models."""

    is_choice: bool
    children: Sequence[int] = ()
    fault: int = 0
    models: int = 1


Family: TypeAlias = Sequence[Node]
"""Children before parents, and the root last. A derivation takes one child of each choice."""

NOTHING = Node(True)
_NO_FAULT = Node(False)

_Stack: TypeAlias = "tuple[int, _Stack] | None"


def family_of(graph: kernel.Graph, faults: Container[int], budget: Budget) -> Family:
    """The graph, node for node, with each part that has no fault reduced to its model count."""
    kinds, labels, starts, edges = graph.arrays()
    family: list[Node] = []
    counts: list[int | None] = []
    for kind, label, (start, end) in zip(kinds, labels, pairwise(starts), strict=True):
        check_now_and_then(len(family), budget)
        if kind == kernel.LEAF:
            family.append(Node(False, fault=label) if label in faults else _NO_FAULT)
            counts.append(None if label in faults else 1)
            continue
        children = edges[start:end]
        fixed = [models for child in children if (models := counts[child]) is not None]
        models = prod(fixed) if kind == kernel.AND else sum(fixed)
        if len(fixed) == len(children) or (kind == kernel.AND and not models):
            family.append(Node(False, models=models) if models else NOTHING)
            counts.append(models)
            continue
        if kind == kernel.AND:
            family.append(Node(False, [c for c in children if counts[c] is None], models=models))
        else:
            family.append(Node(True, [child for child in children if counts[child] != 0]))
        counts.append(None)
    return family


def check_now_and_then(step: int, budget: Budget) -> None:
    if not step % _NODES_BETWEEN_CHECKS:
        budget.check()


def derivations(family: Family) -> int:
    """As many as there are diagnoses, unless some diagnosis can be derived in two ways."""
    counts: list[int] = []
    for node in family:
        below = map(counts.__getitem__, node.children)
        counts.append(sum(below) if node.is_choice else prod(below))
    return counts[-1]


def weigh(family: Family, faults: Mapping[int, Fault], *, best: bool = False) -> list[Score]:
    """For each node, the weight of all its derivations, or of the best one."""
    scores: list[Score] = []
    for is_choice, children, fault, models in family:
        below = [scores[child] for child in children]
        if is_choice:
            scores.append(0 if not below else max(below) if best else score_of_sum(below))
        else:
            own = score_of_count(models) if models > 1 else 0
            scores.append(sum(below, own + faults[fault].score if fault else own))
    return scores


def draw(family: Family, scores: Sequence[Score], root: int, random: Random) -> frozenset[int]:
    """The faults of one of a node's derivations, each as likely as `weigh` has scored it."""
    pending, faults = [root], set()
    while pending:
        is_choice, children, fault, _ = family[node := pending.pop()]
        if is_choice:
            chances = shares((scores[child] for child in children), scores[node])
            children = random.choices(children, chances)
        faults.add(fault)
        pending += children
    return frozenset(faults - {0})


def best_first(
    family: Family, faults: Mapping[int, Fault], budget: Budget
) -> Iterator[tuple[Score, list[int]]]:
    """The score and the faults of each derivation. Each takes time linear in its own size.

    The walk follows the best child of every choice, and leaves the others as branches to come back
    to. Of equals it takes the newest, so that listing ties needs no more memory as it goes on.
    """
    best, ages = weigh(family, faults, best=True), count(0, -1)
    most_branches = budget.limits.megabytes * 2**20 / _BYTES_A_BRANCH
    branches: list[tuple[Score, int, _Stack, _Stack]] = [(0, 1, (len(family) - 1, None), None)]
    while branches:
        budget.check()
        if len(branches) > most_branches:
            raise LimitError("the memory limit was reached")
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
