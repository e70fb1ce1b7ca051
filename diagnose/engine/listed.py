"""A case's minimum diagnoses as the simulator lists them, each with its models and its weight.

A few faults seen through many tests have few diagnoses, and a CNF with a copy of the device for
each test would be vast. The sums here are those that the passes over its graph would give.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cache, cached_property
from itertools import chain
from operator import mul

import numpy as np

from diagnose import kernel
from diagnose.engine.compiled import Compiled
from diagnose.engine.narrow import narrow
from diagnose.engine.prediction import PortValues, Share
from diagnose.engine.ranking.weights import Fault, log_odds
from diagnose.limits import Budget
from diagnose.model.case import Case, labels_of
from diagnose.model.columns import Indices
from diagnose.model.device import Device


class Listed:
    def __init__(
        self, device: Device, case: Case, unit: kernel.Unit, listing: kernel.Listing, budget: Budget
    ) -> None:
        self.device, self.case, self.budget = device, case, budget
        self.unit, self._spare = unit, _product(unit.spare)
        self.diagnoses, powers, factors, likelihoods = zip(*listing.diagnoses, strict=True)
        """Each is pairs of a component and a mode, in the device's order."""
        self._models = list(map(mul, map(cache(_product), powers), factors))
        odds = cache(lambda component: log_odds(device.components.behaviour(component)))
        self.log_weights = [
            likelihood + sum(odds(component)[mode] for component, mode in faults)
            for faults, likelihood in zip(self.diagnoses, likelihoods, strict=True)
        ]
        most = max(self.log_weights)
        weights = [math.exp(log - most) for log in self.log_weights]
        total = math.fsum(weights)
        self.log_weight = most + math.log(total)
        self.probabilities = [weight / total for weight in weights]
        self.cardinality, self.count = len(self.diagnoses[0]), len(self.diagnoses)
        self.models, self.estimated = sum(self._models) * self._spare, listing.is_estimated

    @cached_property
    def _blaming(self) -> Mapping[Fault, list[int]]:
        places = defaultdict(list)
        for place, faults in enumerate(self.diagnoses):
            for fault in faults:
                places[fault].append(place)
        return {Fault(*fault): places[fault] for fault in sorted(places)}

    def suspects(self) -> Mapping[Fault, Share]:
        models, chance = self._models.__getitem__, self.probabilities.__getitem__
        return {
            fault: Share(
                sum(map(models, places)) * self._spare,
                1.0 if len(places) == self.count else min(1.0, math.fsum(map(chance, places))),
            )
            for fault, places in self._blaming.items()
        }

    def roles(self) -> Mapping[Fault, Hashable]:
        """Equal for suspects that stand in for one another."""
        return {
            fault: frozenset(
                (frozenset(self.diagnoses[p]) - {fault}, self._models[p]) for p in places
            )
            for fault, places in self._blaming.items()
        }

    def port_values(self, tests: Sequence[int], ports: Indices) -> PortValues:
        blind = set(self.unit.blind).intersection(tests)
        if not blind:
            return self._simulated(tests, ports)[0]
        is_blind = np.isin(tests, list(blind))
        seen = self._simulated([test for test in tests if test not in blind], ports)[0]
        unseen = self.compiled.port_values(sorted(blind), ports)
        labels = np.empty((len(tests), len(ports)), np.int32)
        labels[~is_blind], labels[is_blind] = seen.labels, unseen.labels

        def shares(test: int, port: int) -> dict[str, Share]:
            look_up = (unseen if test in blind else seen).shares
            assert look_up is not None
            return look_up(test, port)

        return PortValues(tests, ports, labels, shares)

    def kept_entropy(
        self, ports: Indices, tests: Sequence[int] | None = None
    ) -> tuple[PortValues, Mapping[tuple[int, int], float]]:
        """The ports in each test whose inputs were read, but for a few.

        And by test and port, the bits of entropy that they keep when the diagnosis is known.
        """
        blind = set(self.unit.blind)
        asked = range(len(self.case.tests) or 1) if tests is None else tests
        tests = [test for test in asked if test not in blind]
        values, kept = self._simulated(tests, ports)
        return values, kept()

    @cached_property
    def compiled(self) -> Compiled:
        """Only a graph can count the ports of a test whose many inputs were not read."""
        case = self.case.suspecting(self.device, (fault.component for fault in self._blaming))
        return Compiled(narrow(self.device, case, self.budget).check())

    def _simulated(
        self, tests: Sequence[int], ports: Indices
    ) -> tuple[PortValues, Callable[[], dict[tuple[int, int], float]]]:
        size = 4 * (sum(self._models).bit_length() // 32 + 1)
        weighed = (
            (list(chain.from_iterable(faults)), models.to_bytes(size, "little"), probability)
            for faults, models, probability in zip(
                self.diagnoses, self._models, self.probabilities, strict=True
            )
        )
        found = self.unit.share_ports(
            weighed if len(ports) else (), tests, ports, *self.budget.left()
        )
        labels = np.frombuffer(found.labels, np.int32).reshape(len(tests), len(ports))
        rows = {test: row * len(ports) for row, test in enumerate(tests)}
        columns = np.zeros(len(self.device.ports), np.int32)
        columns[ports] = np.arange(len(ports))

        def shares(test: int, port: int) -> dict[str, Share]:
            names = labels_of(self.device, port)
            if not (cell := found.shares(rows[test] + columns.item(port))):
                return dict.fromkeys(names, Share(self.models // len(names), 1 / len(names)))
            return {
                names[label]: Share(int.from_bytes(models, "little") * self._spare, probability)
                for label, models, probability in cell
            }

        def kept() -> dict[tuple[int, int], float]:
            bits = dict(found.kept_entropy)
            cells = np.flatnonzero(labels < 0)
            at = ports[cells % len(ports)]
            # A cell with no shares is an input that makes no difference.
            spare = np.log2(self.device.ports.sizes[at]).tolist()
            return {
                (tests[cell // len(ports)], port): bits.get(cell, entropy)
                for cell, port, entropy in zip(cells.tolist(), at.tolist(), spare, strict=True)
            }

        return PortValues(tests, ports, labels, shares), kept


def _product(powers: Iterable[tuple[int, int]]) -> int:
    return math.prod(base**power for base, power in powers)
