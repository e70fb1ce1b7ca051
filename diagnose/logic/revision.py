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
    """What is believed once as few defaults have gone as the evidence requires.

    >>> from diagnose.logic import CNF, compile_cnf, revise
    >>> lamp = compile_cnf(CNF([[-1, -2, 3]]))  # A good fuse and a good bulb give light.
    >>> revise(lamp, [1, 2], [3])
    Revision(cardinality=0, entailed=(1, 2, 3), doubtful=(), count=1)
    """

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
    """What holds if the `evidence` does, and as many of the `defaults` as can.

    Both are lists of literals. This conjoins the evidence, minimizes and differentiates, in time
    linear in the size of the graph. Raises `InputError` for a literal that names no atom, and
    `LimitError` past `limits`.

    >>> from diagnose.logic import CNF, compile_cnf, revise
    >>> lamp = compile_cnf(CNF([[-1, -2, 3]]))  # A good fuse and a good bulb give light.
    >>> dark = revise(lamp, defaults=[1, 2], evidence=[-3])
    >>> dark.cardinality, dark.doubtful
    (1, (1, 2))
    """
    if not isinstance(theory, DDNNF):
        raise InputError(f"expected a DDNNF, not {type(theory).__name__}")
    budget = started(limits)
    literals = arguments.literals(defaults, theory.atoms)
    cardinality, revised = theory._minimized([-each for each in literals], evidence, budget)
    counts = revised.differentiate(limits=budget)
    doubtful = tuple(default for default in literals if not counts.entails(default))
    return Revision(cardinality, counts.entailed(), doubtful, counts.count)
