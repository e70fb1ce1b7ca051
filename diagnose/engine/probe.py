"""Ranks the ports to measure next, by what a reading is expected to tell of the diagnosis."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress
from typing import NamedTuple, TypeAlias

import numpy as np

from diagnose.engine.compiled import Compiled
from diagnose.engine.conflict import find_conflict
from diagnose.engine.listed import Listed
from diagnose.engine.naming import port_names
from diagnose.engine.prediction import Status
from diagnose.engine.ranking.port_entropy import PortEntropy, surprise
from diagnose.engine.ranking.solutions import telling, telling_tests
from diagnose.engine.solve import CutShortError, Solution, solve
from diagnose.errors import LimitError
from diagnose.limits import DEFAULT_LIMITS, Bounds
from diagnose.model.case import BadCase, Case, labels_of, reported_name
from diagnose.model.costs import Costs
from diagnose.model.device import Device

_ROUNDING = 1e-11
"""A difference of two entropies below this is no information."""

_CELLS_AT_ONCE = 1 << 23

_OpenPort: TypeAlias = tuple[int, int, dict[str, float], float]
"""A test and a port, the probability of each label, and the entropy left given the diagnosis."""


class Probe(NamedTuple):
    port: str
    bits: float
    """The port's entropy, less that which it keeps once the diagnosis is known."""
    cost: float
    values: Mapping[str, float]
    """The probability of each reading that a minimum diagnosis allows."""


@dataclass(frozen=True, slots=True)
class Probing:
    """What to measure next. What is not proven is None."""

    device: str
    case: str
    status: Status
    cardinality: int | None = None
    diagnoses: int | None = None
    probes: tuple[Probe, ...] | None = None
    """Most bits for the cost first. Empty if no port within reach tells the diagnoses apart."""
    exact: bool = True
    """False if the bits are estimated from a sample of the diagnoses."""
    conflict: tuple[str, ...] | None = None
    message: str | None = None
    estimated: bool = False
    """The probabilities that the bits rest on are estimates."""


def probe(
    device: Device,
    case: Case | BadCase,
    limits: Bounds = DEFAULT_LIMITS,
    *,
    costs: Costs | None = None,
) -> Probing:
    """Without `costs`, every port costs 1. A limit or a bad record shows in the status."""
    if isinstance(case, BadCase):
        return Probing(device.name, case.name, "error", message=str(case.problem))
    budget = limits.start()
    result = Probing(device.name, case.name, "solved")
    try:
        if not (solution := solve(device, case, budget)):
            conflict = find_conflict(device, case, budget)
            return replace(result, status="inconsistent", probes=(), conflict=conflict)
        result = replace(result, cardinality=solution.cardinality)
        result = replace(result, diagnoses=solution.count, estimated=solution.estimated)
        probes, is_exact = probes_of(solution, costs)
        return replace(result, probes=probes, exact=is_exact)
    except LimitError as reached:
        if isinstance(reached, CutShortError):
            result = replace(result, cardinality=reached.remainder.cardinality)
        return replace(result, status="limit", message=str(reached))


def probes_of(
    solution: Solution, costs: Costs | None = None, tests: Sequence[int] | None = None
) -> tuple[tuple[Probe, ...], bool]:
    """Best first, and whether their bits come from all diagnoses and not a sample.

    They are of these tests, or by default of all.
    """
    if solution.count == 1:
        return (), True
    device, size, costs = solution.device, len(solution.case.tests) or 1, costs or Costs()
    tests = range(size) if tests is None else tests
    ports, is_exact = _open_ports(solution, tests, costs)
    ranked = []
    for test, port, values, kept in ports:
        solution.budget.spend(10)
        bits, cost = math.fsum(map(surprise, values.values())) - kept, costs.of(port, test)
        if bits > (_ROUNDING if kept else 0) and cost < math.inf:
            name = reported_name(device.ports.names[port], test, size)
            # Equals stay in the device's order, whatever their last digits.
            ranked.append(
                (-float(f"{bits / cost:.10g}"), test, port, Probe(name, bits, cost, values))
            )
    return tuple(each[-1] for each in sorted(ranked)), is_exact


def _open_ports(
    solution: Solution, tests: Sequence[int], costs: Costs
) -> tuple[Iterable[_OpenPort], bool]:
    if isinstance(solution, Listed):
        return _listed_ports(solution, tests, costs), True
    if (weighed := telling(solution)) is solution:
        return _compiled_ports(solution, tests)
    # Blank tests have a say only in their own ports.
    kept, wanted = telling_tests(solution.device, solution.case), set(tests)
    read, is_exact = _open_ports(weighed, [i for i, t in enumerate(kept) if t in wanted], costs)
    blank, is_exact_too = _compiled_ports(solution, sorted(wanted.difference(kept)))
    renumbered = ((kept[test], port, values, bits) for test, port, values, bits in read)
    return chain(renumbered, blank), is_exact and is_exact_too


def _listed_ports(solution: Listed, tests: Sequence[int], costs: Costs) -> Iterator[_OpenPort]:
    ports = port_names(solution.device).visible
    if costs.default == math.inf:
        ports = ports[np.isin(ports, [port for port, _ in costs.listed])]
    step = max(1, _CELLS_AT_ONCE // (len(tests) or 1))
    for start in range(0, len(ports), step):
        values, kept = solution.kept_entropy(ports[start : start + step], tests)
        assert values.shares is not None
        for (test, port), bits in kept.items():
            shares = values.shares(test, port)
            yield test, port, {label: share.probability for label, share in shares.items()}, bits


def _compiled_ports(solution: Compiled, wanted: Sequence[int]) -> tuple[list[_OpenPort], bool]:
    entropy = PortEntropy(solution.posterior, solution.count, solution.models)
    device, encoding = solution.device, solution.remainder.encoding
    marginals = solution.posterior.marginals
    tests, atoms = np.divmod(np.abs(np.fromiter(marginals, int)) - 1, encoding.atoms)
    ports = np.searchsorted(encoding.last_values, atoms + 1)
    is_shown = np.isin(tests, wanted) & np.isin(ports, port_names(device).visible)
    cells = zip(marginals, tests.tolist(), ports.tolist(), strict=True)
    literals: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)
    for literal, test, port in compress(cells, is_shown):
        local = literal - (1 if literal > 0 else -1) * test * encoding.atoms
        if local in (values := encoding.ports[port]):
            literals[test, port][values.index(local)] = literal
    found = []
    for (test, port), labels in literals.items():
        if len(labels) > 1:
            names = labels_of(device, port)
            kept = math.fsum(entropy.bits.get(literal, 0.0) for literal in labels.values())
            found.append(
                (test, port, {names[x]: marginals[labels[x]] for x in sorted(labels)}, kept)
            )
    return found, entropy.is_exact
