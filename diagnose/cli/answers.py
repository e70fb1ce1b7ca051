"""Runs a batch, and puts its answers on standard output or in a file as they come."""

from collections.abc import Callable, Iterator
from contextlib import closing

from diagnose.atomic import atomic_write
from diagnose.batch import Batch, Workers, in_order
from diagnose.cli import console
from diagnose.cli.case_source import CaseSource
from diagnose.cli.progress import progress_bar
from diagnose.errors import Problem
from diagnose.limits import Limits
from diagnose.model.device import Device
from diagnose.reporting.answers import Answer, Printer
from diagnose.reporting.tables.numbers import counted


class Outcome:
    """Tells of each bad case, and keeps what decides the exit status."""

    def __init__(self) -> None:
        self.statuses: set[str] = set()

    def add(self, status: str, message: str | None) -> None:
        self.statuses.add(status)
        if status == "error" and message:
            console.note(message)

    @property
    def exit_status(self) -> console.Exit:
        return console.exit_status(self.statuses)


def print_answers(
    device: Device,
    observations: CaseSource,
    printer: Printer,
    limits: Limits,
    workers: Workers,
    output: str | None = None,
) -> console.Exit:
    """Answer every case, in order, on standard output or in `output`, whole or not at all."""
    outcome = Outcome()
    answers = Batch(device, printer, limits).run(enumerate(observations.cases(device)), workers)

    def copy_to(write: Callable[[str], object], answers: Iterator[Answer]) -> None:
        with progress_bar(observations.estimate, prints=output is None) as advance:
            for answer in answers:
                write((printer.separator if outcome.statuses else printer.header) + answer.text)
                outcome.add(answer.status, answer.message)
                if answer.warning:
                    console.warn(Problem(answer.warning))
                advance()

    with closing(answers):
        if output is None:
            copy_to(console.write, in_order(answers))
        else:
            with atomic_write(output) as file:
                copy_to(file.write, in_order(answers))
    return outcome.exit_status


def save_answers(
    device: Device,
    observations: CaseSource,
    printer: Printer,
    limits: Limits,
    workers: Workers,
    output: str,
) -> console.Exit:
    """Answer the cases that the JSON file `output` lacks, saving each answer as it comes."""
    from diagnose.reporting.saved.fingerprint import device_digest, file_digest, text_digest
    from diagnose.reporting.saved.results_file import ResultsFile

    inputs = {
        "device": device_digest(device),
        "case file": file_digest(observations.file),
        "options": text_digest(observations._replace(file=None), printer),
    }
    batch, outcome = Batch(device, printer, limits), Outcome()
    cases = enumerate(observations.cases(device))
    with ResultsFile.open(output, inputs) as results:
        if saved := len(results):
            console.note(f"resuming: {output} has {counted(saved, 'result')} already")
        outcome.statuses |= results.statuses
        answers = batch.run((case for case in cases if case[0] not in results), workers)
        with closing(answers), progress_bar(observations.estimate, done=saved) as advance:
            for number, answer in answers:
                results.add(number, answer.text)
                outcome.add(answer.status, answer.message)
                advance()
    return outcome.exit_status
