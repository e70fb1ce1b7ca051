"""Predictions in each format of `diagnose predict`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from diagnose.engine.predict import predict_cases
from diagnose.engine.prediction import Status
from diagnose.limits import Limits
from diagnose.model.case import Case
from diagnose.model.device import Device
from diagnose.reporting.answers import Answer, Printer
from diagnose.reporting.json.lines import to_line
from diagnose.reporting.tables.case import CSV_COLUMNS, EVERYTHING, SCREEN, case_blocks, case_rows
from diagnose.reporting.tables.document import csv_lines, render
from diagnose.reporting.tables.findings import Findings


@dataclass(frozen=True)
class PredictionPrinter(Printer):
    show_all: bool = False
    csv_columns = CSV_COLUMNS

    def answer(self, device: Device, cases: Sequence[Case], limits: Limits) -> Iterator[Answer]:
        for case, prediction in zip(cases, predict_cases(device, cases, limits), strict=True):
            if self.output_format == "json":
                yield Answer(prediction.status, to_line(prediction), prediction.message)
            else:
                yield self._render(Findings.of(device, case, prediction, limits))

    def unanswered(self, device: Device, case: str, status: Status, message: str) -> Answer:
        return self._render(Findings.unanswered(device, case, status, message))

    def _render(self, findings: Findings) -> Answer:
        if self.output_format == "json":
            text = to_line(findings.prediction)
        elif self.output_format == "csv":
            text = csv_lines(case_rows(findings))
        else:
            extent = EVERYTHING if self.show_all else SCREEN
            text = render(case_blocks(findings, extent), self.output_format)
        return Answer(findings.prediction.status, text, findings.prediction.message)
