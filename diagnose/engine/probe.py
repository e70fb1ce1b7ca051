"""Ranks the ports to measure next, by what a reading is expected to tell of the diagnosis."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from diagnose.engine.conflict import find_conflict
from diagnose.engine.prediction import Status
from diagnose.engine.ranking.port_entropy import PortEntropy, surprise
from diagnose.engine.ranking.solutions import Solution, solve
from diagnose.errors import LimitError
from diagnose.limits import DEFAULT_LIMITS, Limits
from diagnose.model.case import BadCase, Case, reported_name
from diagnose.model.costs import Costs
from diagnose.model.device import Device

_ROUNDING = 1e-11
"""A difference of two entropies below this is no information."""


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
    limits: Limits = DEFAULT_LIMITS,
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
        return replace(result, status="limit", message=str(reached))


def probes_of(solution: Solution, costs: Costs | None = None) -> tuple[tuple[Probe, ...], bool]:
    """Best first, and whether their bits come from all diagnoses and not a sample."""
    if solution.count == 1:
        return (), True
    ports, tests, costs = solution.device.ports, len(solution.case.tests) or 1, costs or Costs()
    entropy = PortEntropy(solution.posterior, solution.count, solution.models)
    probes = []
    for test, port, chances, kept in _open_ports(solution, entropy):
        bits = math.fsum(map(surprise, chances.values())) - kept
        name, type_, role = ports[port]
        cost = costs.of(port, test)
        if bits > (_ROUNDING if kept else 0) and cost < math.inf and role != "hidden":
            values = {type_.labels[label]: chances[label] for label in sorted(chances)}
            probes.append(Probe(reported_name(name, test, tests), bits, cost, values))
    # Equals stay in the device's order, whatever their last digits.
    probes.sort(key=lambda each: -float(f"{each.bits / each.cost:.10g}"))
    return tuple(probes), entropy.is_exact


def _open_ports(
    solution: Solution, entropy: PortEntropy
) -> Iterator[tuple[int, int, dict[int, float], float]]:
    """Each test and port, the probability of each label, and the entropy given the diagnosis."""
    encoding, marginals = solution.remainder.encoding, solution.posterior.marginals
    tests, atoms = np.divmod(np.abs(np.fromiter(marginals, int)) - 1, encoding.atoms)
    ports = np.searchsorted(encoding.last_values, atoms + 1)
    literals: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)
    for literal, test, port in zip(marginals, tests.tolist(), ports.tolist(), strict=True):
        if test < solution.remainder.tests and port < len(encoding.last_values):
            local = literal - (1 if literal > 0 else -1) * test * encoding.atoms
            if local in (values := encoding.ports[port]):
                literals[test, port][values.index(local)] = literal
    for (test, port), labels in sorted(literals.items()):
        if len(labels) > 1:
            kept = math.fsum(entropy.bits.get(literal, 0.0) for literal in labels.values())
            yield test, port, {label: marginals[x] for label, x in labels.items()}, kept
