"""The min-fill heuristic: an order in which to eliminate the atoms that clauses share."""

import heapq
from collections import Counter
from collections.abc import Sequence
from itertools import chain

from diagnose.logic.meter import Meter

_MOST_EXACT = 48
"""With more neighbours, all pairs count as missing. A hub would else take cubic time."""
_BYTES_A_NEIGHBOUR = 64


def min_fill_order(scopes: Sequence[Sequence[int]], meter: Meter) -> list[int]:
    """Next is always the atom whose neighbours lack the fewest edges between them."""
    neighbours = _interaction_graph(scopes, meter)

    def score(atom: int) -> tuple[int, int, int]:
        near = neighbours[atom]
        missing = len(near) * (len(near) - 1)
        if len(near) <= _MOST_EXACT:
            missing -= sum([len(near & neighbours[other]) for other in near])
            meter.spend(1 + len(near))
        return missing, len(near), atom

    scores = {atom: score(atom) for atom in neighbours}
    queue = sorted(scores.values())
    order = []
    while queue:
        best = heapq.heappop(queue)
        if scores.get(atom := best[2]) != best:
            continue
        order.append(atom)
        del scores[atom]
        for changed in _eliminate(atom, neighbours, meter):
            if (new := score(changed)) != scores[changed]:
                meter.spend(1, 100)
                scores[changed] = new
                heapq.heappush(queue, new)
    return order


def _interaction_graph(scopes: Sequence[Sequence[int]], meter: Meter) -> dict[int, set[int]]:
    """An atom of just one clause is left out: it is in no cutset, however long the clause."""
    occurrences = Counter(chain.from_iterable(scopes))
    meter.spend(len(occurrences), 400 * len(occurrences))
    neighbours: dict[int, set[int]] = {a: set() for a, count in occurrences.items() if count > 1}
    for scope in scopes:
        shared = [atom for atom in scope if atom in neighbours]
        for atom in shared:
            before = len(near := neighbours[atom])
            near.update(shared)
            near.discard(atom)
            meter.spend(1 + len(shared) // 8, _BYTES_A_NEIGHBOUR * (len(near) - before))
    return neighbours


def _eliminate(atom: int, neighbours: dict[int, set[int]], meter: Meter) -> set[int]:
    """Joins the atom's neighbours to each other. Returns the atoms whose score may change."""
    near = neighbours.pop(atom)
    changed = set(near)
    for one in near:
        neighbours[one].discard(atom)
    for one in near:
        new = near - neighbours[one] - {one}
        meter.spend(1 + len(near) // 8, _BYTES_A_NEIGHBOUR * len(new))
        for other in new:
            meter.spend(1 + len(near) // 8)
            changed |= neighbours[one] & neighbours[other]
        neighbours[one] |= new
    return changed
