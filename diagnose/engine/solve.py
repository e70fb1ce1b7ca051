"""The way from a case to its minimum diagnoses: simulate first, and compile what that leaves."""

from dataclasses import replace
from itertools import chain
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from diagnose import kernel
from diagnose.engine.circuit import circuit_of, planes_of, unit_of
from diagnose.engine.compiled import Compiled
from diagnose.engine.listed import Listed
from diagnose.engine.narrow import Remainder, narrow
from diagnose.errors import DiagnoseError, LimitError
from diagnose.limits import Budget
from diagnose.limits.cores import cores, threads
from diagnose.model.case import Case
from diagnose.model.device import Device

Solution: TypeAlias = Compiled | Listed

Route: TypeAlias = Literal["whole", "narrow", "simulate"] | None
"""Tests force one. It then runs, or raises `UnsuitedError`."""

_FEWEST_COMPONENTS = 10_000
"""One test of a smaller device is quicker to compile, since it has many diagnoses."""
_MOST_NAMED = 100


class UnsuitedError(DiagnoseError):
    """A route was forced on a case that it does not serve."""


class CutShortError(LimitError):
    """A limit was reached. The remainder has what was proven by then."""

    def __init__(self, reached: LimitError, remainder: Remainder) -> None:
        super().__init__(*reached.args)
        self.remainder = remainder


class _Suspicion(NamedTuple):
    """No diagnosis has fewer faults, and one with just so many blames only these components."""

    at_least: int = 0
    components: tuple[int, ...] = ()


def solve(device: Device, case: Case, budget: Budget, route: Route = None) -> Solution | None:
    """None if no faults explain the case."""
    found = _simulate(device, case, budget, route)
    if not isinstance(found, _Suspicion):
        return found
    remainder = None
    try:
        remainder = _narrow(device, case, found, budget, kernel.Goal.MODELS)
        return Compiled(remainder) if remainder.check().is_consistent else None
    except LimitError as reached:
        cause = LimitError(f"{reached}{_what_is_left(device, found, remainder)}")
        raise (CutShortError(cause, remainder) if remainder else cause) from None


def _what_is_left(device: Device, suspicion: _Suspicion, remainder: Remainder | None) -> str:
    """A further line for the message of a limit: the parts that simulation did not rule out."""
    size, parts = suspicion.at_least, sorted(set(suspicion.components))
    if remainder and remainder.cardinality is not None:
        values, health = remainder.values()[0], remainder.encoding.health
        parts = [part for part in parts if values[health[part] - 1] != kernel.TRUE]
    if not parts or (remainder and remainder.cardinality not in (None, size)):
        return ""
    names = ", ".join(device.components.names[part] for part in parts[:_MOST_NAMED])
    more = f" and {len(parts) - _MOST_NAMED:,} more" if len(parts) > _MOST_NAMED else ""
    return f"\nA diagnosis with {size} fault{'s' * (size != 1)} can blame only: {names}{more}"


def cardinality_of(device: Device, case: Case, budget: Budget) -> int | None:
    """The fewest faults that explain the case; None if no faults do."""
    found = _simulate(device, case, budget, None)
    if not isinstance(found, _Suspicion):
        return found.cardinality if found else None
    return _narrow(device, case, found, budget, kernel.Goal.CARDINALITY).check().cardinality


def is_consistent(device: Device, case: Case, budget: Budget) -> bool:
    return narrow(device, case, budget, kernel.Goal.CONSISTENCY).check().is_consistent


def is_simulated(device: Device, case: Case) -> bool:
    """Whether the simulator is tried before the CNF."""
    return len(case.tests) > 1 or len(device.components) >= _FEWEST_COMPONENTS


def _simulate(
    device: Device, case: Case, budget: Budget, route: Route
) -> Listed | _Suspicion | None:
    if route == "narrow" or (route is None and not is_simulated(device, case)):
        return _Suspicion()
    unit = None if case.choices else unit_of(device, case.tests, budget)
    listing = unit and _list(device, case, unit, budget)
    if unit and listing and not listing.unsuited:
        return Listed(device, case, unit, listing, budget) if listing.count else None
    if route == "simulate":
        raise UnsuitedError(
            listing.unsuited if listing else "the simulator does not serve the case"
        )
    if listing is None and (plain := _plain_tests(device, case)):
        unit = unit_of(device, plain.tests, budget)
        listing = unit and _list(device, plain, unit, budget)
    has_bounds = listing and (listing.suspects or listing.at_least > len(case.faulty) + 1)
    if not has_bounds and (circuit := circuit_of(device)):
        listing = circuit.screen(*planes_of(device, case.tests), *_known(case), *budget.left())
    return _Suspicion(listing.at_least, tuple(listing.suspects)) if listing else _Suspicion()


def _list(device: Device, case: Case, unit: kernel.Unit, budget: Budget) -> kernel.Listing:
    circuit, tests = circuit_of(device), len(case.tests)
    assert circuit is not None
    # About what the CNF would cost, so a case that needs it loses no more than that.
    steps = 100_000 + circuit.size * (1000 + 200 * tests * min(tests, 128))
    return unit.list(*_known(case), steps, threads.get() or cores(), *budget.left())


def _known(case: Case) -> tuple[list[int], list[int]]:
    modes = ((part, -1 if mode is None else mode) for part, mode in sorted(case.faulty.items()))
    return list(case.healthy), list(chain.from_iterable(modes))


def _plain_tests(device: Device, case: Case) -> Case | None:
    """Those that read every input. What does not explain them does not explain the case."""
    if device.sequential:
        return None
    inputs = case.tests.filled(device.defaults).only(device.inputs)
    is_plain = np.bitwise_and.reduce(inputs.planes[0], axis=0)
    tests = np.flatnonzero(np.unpackbits(is_plain, count=len(inputs), bitorder="little"))
    return replace(case, choices={}).take(tests.tolist()) if len(tests) > 1 else None


def _narrow(
    device: Device, case: Case, suspicion: _Suspicion, budget: Budget, goal: kernel.Goal
) -> Remainder:
    if suspicion.components:
        remainder = narrow(device, case.suspecting(device, suspicion.components), budget, goal)
        if remainder.cardinality == suspicion.at_least:
            # Larger diagnoses, which other questions look for, may blame any part.
            remainder.case = case
            return remainder
    return narrow(device, case, budget, goal)
