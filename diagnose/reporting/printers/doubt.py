"""Predictions with the readings that are in doubt, for `diagnose predict --doubt`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from diagnose.engine.doubt import Doubt, Doubts, doubt
from diagnose.limits import Limits
from diagnose.model.case import Case
from diagnose.model.device import Device
from diagnose.reporting.answers import Answer
from diagnose.reporting.printers.prediction import PredictionPrinter, json_line
from diagnose.reporting.tables.case import csv_row
from diagnose.reporting.tables.document import Markup, csv_lines, render
from diagnose.reporting.tables.findings import Findings
from diagnose.reporting.tables.numbers import counted

_MOST_SHOWN = 10


@dataclass(frozen=True)
class DoubtPrinter(PredictionPrinter):
    def answer(self, device: Device, cases: Sequence[Case], limits: Limits) -> Iterator[Answer]:
        for case in cases:
            findings = next(self.findings(device, [case], limits))
            prediction = findings.prediction
            doubts = Doubts(device.name, case.name, "limit", message="the time limit was reached")
            if prediction.status in ("limit", "error"):
                doubts = replace(doubts, status=prediction.status, message=prediction.message)
            elif (seconds := limits.seconds - prediction.seconds) > 0:
                doubts = doubt(device, case, replace(limits, seconds=seconds))
            if self.output_format == "json":
                text = _json(findings, doubts)
            else:
                text = self._render(findings).text
                if self.output_format == "csv":
                    text += _csv(doubts)
                elif doubts.status != "error":
                    text += "\n" + self._lines(doubts, self.output_format)
            yield Answer(doubts.status, text, doubts.message)

    def _lines(self, doubts: Doubts, markup: Markup) -> str:
        bullet = "- " if markup == "markdown" else ""
        return "".join(bullet + render([line], markup) for line in self._sentences(doubts))

    def _sentences(self, doubts: Doubts) -> Iterator[str]:
        shown = doubts.readings if self.show_all else doubts.readings[:_MOST_SHOWN]
        yield from (_sentence(reading, doubts.cardinality) for reading in shown)
        if more := len(doubts.readings) - len(shown):
            yield f"Not shown: {counted(more, 'more reading')} in doubt. Use --all to see them."
        if doubts.status == "limit":
            yield _cut_short(doubts)
        elif not shown and doubts.status == "inconsistent":
            yield "No one misreading accounts for the clash."
        elif not shown:
            yield "No one misreading would lower the number of faults."


def _sentence(reading: Doubt, cardinality: int | None) -> str:
    port, value, lower, instead = reading
    need = f"{counted(lower, 'fault')} would suffice" if lower else "no fault would be needed"
    than = f" instead of {cardinality:,}" if lower and cardinality else ""
    return f"If {port} was misread ({value} for {' or '.join(instead)}), {need}{than}."


def _cut_short(doubts: Doubts) -> str:
    return f"Not every reading was doubted: {doubts.message}."


def _json(findings: Findings, doubts: Doubts) -> str:
    if doubts.status == "limit":
        cut_short = replace(findings.prediction, status="limit", message=doubts.message)
        findings = replace(findings, prediction=cut_short)
    return json_line(findings, doubts=[reading._asdict() for reading in doubts.readings])


def _csv(doubts: Doubts) -> str:
    rows = [
        csv_row(
            case=doubts.case,
            kind="doubt",
            name=port,
            value=value,
            note=" or ".join(instead),
            cardinality=cardinality,
        )
        for port, value, cardinality, instead in doubts.readings
    ]
    if doubts.status == "limit":
        note = _cut_short(doubts)
        rows.append(csv_row(case=doubts.case, kind="doubt", status="limit", message=note))
    return csv_lines(rows)
