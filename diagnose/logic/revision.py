"""Belief revision: give up as few defaults as the evidence requires."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from diagnose.errors import InputError
from diagnose.limits import DEFAULT_LIMITS, Bounds, started
from diagnose.logic import arguments
from diagnose.logic.dnnf import DDNNF

AnyLiteral = TypeVar("AnyLiteral", int, str)


@dataclass(frozen=True)
class Revision(Generic[AnyLiteral]):
    cardinality: int | None
    """How many defaults must go. None if the evidence contradicts the theory itself."""
    entailed: tuple[AnyLiteral, ...]
    """The literals that hold whichever defaults those are."""
    doubtful: tuple[AnyLiteral, ...]
    """The defaults that go in at least one such choice."""
    count: int
    """The number of models that give up just so many."""


def revise(
    theory: DDNNF,
    defaults: Iterable[int],
    evidence: Iterable[int] = (),
    *,
    limits: Bounds = DEFAULT_LIMITS,
) -> Revision[int]:
    """Conjoin the evidence, then minimize, then differentiate. Linear in the size of the graph."""
    if not isinstance(theory, DDNNF):
        raise InputError(f"expected a DDNNF, not {type(theory).__name__}")
    budget = started(limits)
    literals = arguments.literals(defaults, theory.atoms)
    cardinality, revised = theory._minimized([-each for each in literals], evidence, budget)
    counts = revised.differentiate(limits=budget)
    doubtful = tuple(default for default in literals if not counts.entails(default))
    return Revision(cardinality, counts.entailed(), doubtful, counts.count)
