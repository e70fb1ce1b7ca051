"""Checks what callers pass, so that a mistake is an `InputError` that names it."""

import operator
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from diagnose.errors import InputError
from diagnose.limits import ceilings

Atoms: TypeAlias = Sequence[int]
"""In rising order, and a `range` if they are 1 to n."""


def items(values: Any, what: str) -> Iterator[Any]:
    if isinstance(values, Iterable) and not isinstance(values, str | bytes):
        return iter(values)
    raise InputError(f"{what} must be a list, not {type(values).__name__}")


def integer(value: Any, what: str) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"{what} must be an integer, not {type(value).__name__}")
    return operator.index(value)


def atom_count(value: Any) -> int:
    count = integer(value, "the number of atoms")
    if not 0 <= count <= ceilings.ATOMS:
        raise InputError(f"the number of atoms must be from 0 to the limit of {ceilings.ATOMS:,}")
    return count


def literal(value: Any, among: Atoms | None = None) -> int:
    number = value if type(value) is int else integer(value, "a literal")
    if number == 0:
        raise InputError("0 is not a literal: atoms count from 1")
    if abs(number) > ceilings.ATOMS:
        raise InputError(f"an atom is past the limit of {ceilings.ATOMS:,}")
    if among is not None and not contains(among, abs(number)):
        raise InputError(f"the theory has no atom {abs(number)}")
    return number


def literals(values: Any, among: Atoms | None = None) -> tuple[int, ...]:
    """In the order given, each once."""
    if type(values) is tuple and not values:
        return ()
    given = list(items(values, "literals"))
    if (
        isinstance(among, range)
        and set(map(type, given)) == {int}
        and all(given)
        and max(map(abs, given)) in among
    ):
        # The usual case, without a call for each literal.
        return tuple(dict.fromkeys(given))
    return tuple(dict.fromkeys(literal(value, among) for value in given))


def atoms(values: Any, among: Atoms | None = None) -> Atoms:
    """From a list of atoms, or from a number n for 1 to n."""
    if among is None and not isinstance(values, Iterable):
        return range(1, atom_count(values) + 1)
    if isinstance(values, range) and values == among:
        return values
    rising = sorted(literals(values, among))
    if rising and rising[0] < 0:
        raise InputError(f"{rising[0]} is a negative literal, where an atom is needed")
    return range(1, len(rising) + 1) if highest(rising) == len(rising) else tuple(rising)


def names(values: Any, among: Atoms) -> dict[int, str]:
    if values is None:
        return {}
    if not isinstance(values, Mapping) or not all(isinstance(n, str) for n in values.values()):
        raise InputError("`names` must map atoms to text")
    return {atom: values[atom] for atom in atoms(values, among)}


def contains(among: Atoms, atom: int) -> bool:
    if isinstance(among, range):
        return atom in among
    index = bisect_left(among, atom)
    return index < len(among) and among[index] == atom


def highest(among: Atoms) -> int:
    return among[-1] if among else 0
