"""Simulations in each format of `diagnose simulate`. The CSV form is a file of observations."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from diagnose.engine.prediction import Prediction, Status
from diagnose.engine.simulate import inputs_of, simulate
from diagnose.limits import Limits
from diagnose.model.case import Case, Tests, reported_name
from diagnose.model.device import Device
from diagnose.reporting.answers import Answer, Format, Printer
from diagnose.reporting.json.lines import to_fields
from diagnose.reporting.tables.document import Block, Heading, Table, csv_lines, render
from diagnose.reporting.tables.findings import UNKNOWN, Findings

_FIELDS = "format", "device", "case", "status", "certain", "uncertain", "conflict", "message"


@dataclass(frozen=True)
class SimulationPrinter(Printer):
    faults: Mapping[int, int | None]
    inputs_only: bool
    ports: Mapping[int, str]
    """The names of those to show, by index."""

    @classmethod
    def of(
        cls,
        device: Device,
        output_format: Format,
        faults: Mapping[int, int | None],
        inputs_only: bool,
        external: bool,
    ) -> "SimulationPrinter":
        ports = enumerate(device.ports)
        shown = {index: port.name for index, port in ports if not external or port.role != "wire"}
        return cls(output_format, faults, inputs_only, shown)

    @property
    def header(self) -> str:
        return csv_lines([["case", *self.ports.values()]]) if self.output_format == "csv" else ""

    def answer(self, device: Device, cases: Sequence[Case], limits: Limits) -> Iterator[Answer]:
        for given in cases:
            case = inputs_of(device, given) if self.inputs_only else given
            prediction = simulate(device, case, self.faults, limits)
            if self.output_format == "json":
                yield Answer(prediction.status, self._json(case, prediction), prediction.message)
            elif self.output_format == "csv":
                yield self._csv(case, prediction)
            else:
                text = render(self._blocks(device, case, prediction, limits), self.output_format)
                yield Answer(prediction.status, text, prediction.message)

    def unanswered(self, device: Device, case: str, status: Status, message: str) -> Answer:
        prediction = Prediction(device.name, case, status, message=message)
        if self.output_format == "json":
            return Answer(status, self._json(Case(case, Tests.of(())), prediction), message)
        if self.output_format == "csv":
            return self._csv(Case(case, Tests.of(())), prediction)
        return super().unanswered(device, case, status, message)

    def _names(self, case: Case, test: int) -> list[str]:
        return [reported_name(name, test, len(case.tests)) for name in self.ports.values()]

    def _json(self, case: Case, prediction: Prediction) -> str:
        fields = {key: value for key, value in to_fields(prediction).items() if key in _FIELDS}
        names = [name for test in range(len(case.tests)) for name in self._names(case, test)]
        for key in "certain", "uncertain":
            if values := fields[key]:
                fields[key] = {name: values[name] for name in names if name in values}
        return json.dumps(fields) + "\n"

    def _csv(self, case: Case, prediction: Prediction) -> Answer:
        """A case with no answer gets no row, which would pass for readings."""
        if prediction.status != "solved":
            note = f"case {case.name} is left out: {_reason(prediction)}"
            return Answer(prediction.status, "", prediction.message, note)
        rows = (
            [case.name, *(prediction.certain.get(n, UNKNOWN) for n in self._names(case, test))]
            for test in range(len(case.tests))
        )
        return Answer(prediction.status, csv_lines(rows))

    def _blocks(
        self, device: Device, case: Case, prediction: Prediction, limits: Limits
    ) -> Iterator[Block]:
        findings = Findings(device, prediction, case)
        if self.faults:
            findings = Findings.of(device, case, prediction, limits)
        yield Heading(f"{findings.title}: {self._condition(device)}")
        rows = [row for row in findings.port_rows() if row.ports[0] in self.ports]
        if self.faults:
            cells = [(r.name, r.predicted, r.healthy, "differs" * r.differs) for r in rows]
            yield Table(("port", "value", "healthy", "note"), cells)
        else:
            yield Table(("port", "value"), [(row.name, row.predicted) for row in rows])
        if prediction.status != "solved":
            yield f"No full answer: {_reason(prediction)}"
        if prediction.conflict and case != inputs_of(device, case):
            yield "Use --inputs-only to ignore the readings of other ports."

    def _condition(self, device: Device) -> str:
        words = []
        for index, mode in self.faults.items():
            part = device.components[index]
            named = mode is not None and part.behaviour.faults[mode].name
            words.append(f"{part.name}={named}" if named else f"{part.name} faulty")
        return f"with {', '.join(words)}" if words else "healthy"


def _reason(prediction: Prediction) -> str:
    if prediction.status != "inconsistent":
        return (prediction.message or "a limit was reached").partition("\n")[0]
    if not prediction.conflict:
        return "such a unit contradicts itself, whatever its readings"
    return f"such a unit cannot show {', '.join(prediction.conflict)}"
