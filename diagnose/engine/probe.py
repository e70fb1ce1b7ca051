"""Ranks the ports to measure next, by what a reading is expected to tell of the diagnosis."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from diagnose import kernel
from diagnose.engine.conflict import find_conflict
from diagnose.engine.prediction import Status
from diagnose.engine.ranking.port_entropy import Noise, surprise
from diagnose.engine.ranking.posterior import Posterior
from diagnose.engine.theory import theory_of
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
        solution = theory_of(device).narrow(case, budget)
        result = replace(result, cardinality=solution.cardinality)
        if solution.cut_short:
            raise LimitError(solution.cut_short)
        if not solution.is_consistent:
            conflict = find_conflict(device, case, budget)
            return replace(result, status="inconsistent", probes=(), conflict=conflict)
        result = replace(result, diagnoses=solution.diagnoses)
        if solution.diagnoses == 1:
            return replace(result, probes=())
        noise = Noise(Posterior(device, solution, budget))
        probes = _ranked(device, case, solution, noise, costs or Costs())
        return replace(result, probes=probes, exact=noise.is_exact)
    except LimitError as reached:
        return replace(result, status="limit", message=str(reached))


def _ranked(
    device: Device, case: Case, solution: kernel.Solution, noise: Noise, costs: Costs
) -> tuple[Probe, ...]:
    probes = []
    for (test, port), values in _open_ports(device, solution).items():
        kept = math.fsum(noise.bits.get(literal, 0.0) for literal, _ in values.values())
        bits = math.fsum(surprise(chance) for _, chance in values.values()) - kept
        cost = costs.of(port, test)
        if bits > (_ROUNDING if kept else 0) and cost < math.inf:
            name = reported_name(device.ports[port].name, test, len(case.tests) or 1)
            chances = {label: chance for label, (_, chance) in values.items()}
            probes.append(Probe(name, bits, cost, chances))
    # Equals stay in the device's order, whatever their last digits.
    return tuple(sorted(probes, key=lambda each: -float(f"{each.bits / each.cost:.10g}")))


def _open_ports(
    device: Device, solution: kernel.Solution
) -> dict[tuple[int, int], dict[str, tuple[int, float]]]:
    """By test and port, then by label: its literal in the graph, and its probability."""
    encoding, total = theory_of(device).encoding, solution.models
    labels = {
        literal: (port, label)
        for port, literals in enumerate(encoding.ports)
        for literal, label in zip(literals, device.ports[port].type.labels, strict=True)
    }
    ports: dict[tuple[int, int], dict[str, tuple[int, float]]] = defaultdict(dict)
    for atom, models, if_true, if_false in solution.shares:
        if not if_true and not if_false:
            if_true, if_false = models / total, (total - models) / total
        test, local = divmod(atom - 1, encoding.atoms)
        for sign, chance in (-1, if_false), (1, if_true):
            if named := labels.get(sign * (local + 1)):
                ports[test, named[0]][named[1]] = sign * atom, chance
    return ports
