"""A prediction beside what was measured and what a healthy unit would show, ready for tables."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from diagnose.engine.prediction import Prediction, Share, Status
from diagnose.engine.simulate import healthy_values
from diagnose.errors import LimitError
from diagnose.limits import Limits
from diagnose.model.case import Case, reported_name
from diagnose.model.device import Device
from diagnose.model.types import BOOLEAN
from diagnose.reporting.tables import verdicts
from diagnose.reporting.tables.numbers import counted, percent, significant

UNKNOWN = "?"
_BUS_SLICE = 32
"""A wider bus takes several rows."""


class Suspect(NamedTuple):
    component: str
    mode: str
    share: Share
    sure: bool
    """It is in every diagnosis."""

    @property
    def percent(self) -> str:
        return percent(self.share.probability, sure=self.sure)


class Suspicion(NamedTuple):
    """Of a component, over all of its fault modes."""

    probability: float
    sure: bool

    @property
    def percent(self) -> str:
        return percent(self.probability, sure=self.sure)


class PortRow(NamedTuple):
    """A port, or a slice of a bus, in one test."""

    name: str
    test: int
    ports: Sequence[int]
    healthy: str
    predicted: str
    measured: bool
    differs: bool
    """It certainly has another value than in a healthy unit."""
    uncertain: bool
    doubt: float
    """The probability that its likeliest value is wrong."""

    @property
    def notable(self) -> bool:
        """It says more than the readings and a healthy unit do."""
        inferred = not self.measured and self.predicted != self.healthy
        return self.differs or self.uncertain or inferred

    @property
    def note(self) -> str:
        marks = {"measured": self.measured, "differs": self.differs, "uncertain": self.uncertain}
        return ", ".join(mark for mark, applies in marks.items() if applies) or "certain"


@dataclass(frozen=True)
class Findings:
    device: Device
    prediction: Prediction
    case: Case | None = None
    """None for a case that was not answered."""
    healthy: Mapping[str, str] | None = None
    readings_known: bool = True
    """False if `case` stands in for one that is lost, and does not tell what was measured."""

    @classmethod
    def of(cls, device: Device, case: Case, prediction: Prediction, limits: Limits) -> "Findings":
        findings = cls(device, prediction, case)
        if findings.has_ports:
            with suppress(LimitError):
                return replace(findings, healthy=healthy_values(device, case, limits))
        return findings

    @classmethod
    def unanswered(cls, device: Device, case: str, status: Status, message: str) -> "Findings":
        return cls(device, Prediction(device.name, case, status, message=message))

    @property
    def has_ports(self) -> bool:
        return bool(self.prediction.certain or self.prediction.uncertain)

    @property
    def title(self) -> str:
        return verdicts.title(self.prediction, self._tests)

    @property
    def _tests(self) -> int:
        return len(self.case.tests) if self.case else 1

    @property
    def verdict(self) -> str:
        """The answer in a few words."""
        prediction = self.prediction
        parts = [verdicts.verdict(prediction, prediction.diagnoses)]
        if prediction.status == "inconsistent":
            return parts[0]
        reason = (prediction.message or "a limit was reached").partition("\n")[0]
        if prediction.cardinality is None:
            return f"{parts[0]} ({reason})"
        if prediction.models not in (None, prediction.diagnoses):
            parts.append(counted(prediction.models or 0, "model"))
        if prediction.status == "limit":
            parts.append(f"cut short ({reason})")
        return "; ".join(parts)

    def suspects(self) -> list[Suspect]:
        """Likeliest first; equals in the device's order."""
        order = self.device.component_index
        found = [
            Suspect(component, mode, share, share.models == self.prediction.models)
            for component, modes in (self.prediction.suspects or {}).items()
            for mode, share in modes.items()
        ]
        return sorted(
            found, key=lambda s: (-significant(s.share.probability), order[s.component], s.mode)
        )

    @cached_property
    def suspicion(self) -> Mapping[str, Suspicion]:
        """For each suspect component, likeliest first."""
        found = {}
        for component, modes in (self.prediction.suspects or {}).items():
            models = sum(share.models for share in modes.values())
            probability = significant(sum(significant(p) for _, p in modes.values()))
            found[component] = Suspicion(probability, models == self.prediction.models)
        order = self.device.component_index
        return dict(sorted(found.items(), key=lambda item: (-item[1].probability, order[item[0]])))

    def shares(self, port: int, name: str) -> list[tuple[str, Share]]:
        """The values of an uncertain port, likeliest first; equals in their type's order."""
        shares = (self.prediction.uncertain or {})[name]
        labels = self.device.ports[port].type.labels
        found = [(label, shares[label]) for label in labels if label in shares]
        return sorted(found, key=lambda item: -significant(item[1].probability))

    def port_name(self, port: int, test: int) -> str:
        return reported_name(self.device.ports[port].name, test, self._tests)

    def port_rows(self) -> Iterator[PortRow]:
        """All that is proven of the ports, test by test. A bus's uncertain bits follow its row."""
        if self.case is None or not self.has_ports:
            return
        groups = _groups(self.device)
        for test in range(len(self.case.tests)):
            for name, ports in groups:
                bits = [row for port in ports if (row := self.port_row(port, test))]
                if len(ports) > 1 and bits:
                    yield self._bus_row(reported_name(name, test, self._tests), ports, bits)
                    bits = [bit for bit in bits if bit.uncertain]
                yield from bits

    def port_row(self, port: int, test: int) -> PortRow | None:
        """None if a limit left the port unproven."""
        name = self.port_name(port, test)
        healthy = self.healthy.get(name) if self.healthy else None
        value = self.prediction.certain.get(name)
        if value is not None:
            predicted, doubt = value, 0.0
        elif name in (self.prediction.uncertain or {}):
            shares = self.shares(port, name)
            predicted = " or ".join(f"{label} ({percent(p)})" for label, (_, p) in shares)
            doubt = 1 - significant(shares[0][1].probability)
        else:
            return None
        measured = self.readings_known and self.case is not None and port in self.case.tests[test]
        differs = None not in (value, healthy) and value != healthy
        marks = measured, differs, value is None
        return PortRow(name, test, (port,), healthy or UNKNOWN, predicted, *marks, doubt)

    def _bus_row(self, name: str, ports: Sequence[int], bits: list[PortRow]) -> PortRow:
        test = bits[0].test
        names = [self.port_name(port, test) for port in reversed(ports)]
        return PortRow(
            name,
            test,
            ports,
            _word(names, self.healthy or {}),
            _word(names, self.prediction.certain),
            measured=len(bits) == len(ports) and all(bit.measured for bit in bits),
            differs=any(bit.differs for bit in bits),
            uncertain=any(bit.uncertain for bit in bits),
            doubt=max(bit.doubt for bit in bits),
        )


def most_telling(rows: Sequence[PortRow], most: int) -> list[PortRow]:
    """Up to `most` rows in their order: evenly of each kind, and of those the most in doubt."""
    kinds: dict[str, list[int]] = {}
    for position, row in sorted(enumerate(rows), key=lambda item: -item[1].doubt):
        kinds.setdefault(row.note, []).append(position)
    drawn = (p for p in chain.from_iterable(zip_longest(*kinds.values())) if p is not None)
    return [rows[position] for position in sorted(islice(drawn, most))]


def _word(names: Sequence[str], values: Mapping[str, str]) -> str:
    bits = "".join(values.get(name, UNKNOWN) for name in names)
    return f"0b{bits}" if UNKNOWN in bits else f"0b{bits} ({int(bits, 2)})"


def _groups(device: Device) -> list[tuple[str, Sequence[int]]]:
    """Every port once, in the device's order: alone, or in a slice of its Boolean bus."""
    grouped: dict[int, tuple[str, Sequence[int]]] = {}
    for bus, ports in device.buses.items():
        own = (device.ports[port] for port in ports)
        if not all(port.type == BOOLEAN and port.name.rpartition("[")[0] == bus for port in own):
            continue
        for start in range(0, len(ports), _BUS_SLICE):
            bits = ports[start : start + _BUS_SLICE]
            high, low = (device.ports[bits[end]].name[len(bus) + 1 : -1] for end in (-1, 0))
            grouped.update(dict.fromkeys(bits, (f"{bus}[{high}:{low}]", bits)))
    groups = (grouped.get(index, (port.name, (index,))) for index, port in enumerate(device.ports))
    return [group for index, group in enumerate(groups) if group[1][0] == index]
