"""Splits the faults of the minimum diagnoses into groups that combine freely."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from diagnose import kernel
from diagnose.limits import Budget


class Factor(NamedTuple):
    """Each diagnosis has `size` of these literals, in one of so many `combinations`."""

    literals: list[int]
    size: int
    combinations: int


def factors(graph: kernel.Graph, faults: Collection[int], budget: Budget) -> Iterator[Factor]:
    """A diagnosis is any one combination from each factor. No fault may be in all, or in none."""
    rest, family = list(faults), graph.project_to_sets(faults, *budget.left())
    while rest:
        total, having = family.differentiate((), *budget.left())
        members, asked = [rest[0]], 0
        while True:
            # A fault whose share changes when a member is ruled out is in the member's factor.
            left, still = family.differentiate([-members[asked]], *budget.left())
            asked, found = asked + 1, set(members)
            members += (f for f in rest if still[f] * total != having[f] * left and f not in found)
            if asked == len(members):
                # Faults can depend on each other without any two doing so.
                members = rest
            elif asked > 1 and len(members) == len(found):
                continue
            found = set(members)
            others = [fault for fault in rest if fault not in found]
            remainder = family.project_to_sets(others, *budget.left())
            combinations = family.project_to_sets(members, *budget.left()).count((), *budget.left())
            if combinations * remainder.count((), *budget.left()) == total:
                break
        size = sum(having[fault] for fault in members) // total
        yield Factor([fault for fault in rest if fault in found], size, combinations)
        rest, family = others, remainder
