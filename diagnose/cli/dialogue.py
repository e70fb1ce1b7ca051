"""`diagnose probe --interactive`: proposes a port, takes the reading, and repeats."""

import io
import os
import sys
from itertools import count
from typing import NamedTuple

from diagnose.cli import console
from diagnose.engine.explain import explain
from diagnose.engine.probe import Probe, Probing, probe
from diagnose.errors import InputError, Location, Problem
from diagnose.limits import Limits
from diagnose.model.case import BadCase, Case
from diagnose.model.costs import Costs
from diagnose.model.device import Device
from diagnose.readers.cases.observations import extend, parse_settings, split_test
from diagnose.readers.cases.vocabulary import vocabulary_of
from diagnose.reporting.printers.probe import expected, nothing_to_measure
from diagnose.reporting.saved.case_file import is_table, save_case
from diagnose.reporting.tables import verdicts
from diagnose.reporting.tables.document import Block, Table, render
from diagnose.reporting.tables.escaping import printable
from diagnose.reporting.tables.numbers import counted, percent

_HELP = "Type the reading, PORT=VALUE for another port, or skip, undo or quit."
_COMMANDS = {typed: word for word in ("skip", "undo", "quit", "help") for typed in (word, word[0])}
_COMMANDS |= {"exit": "quit", "?": "help", "": "help"}
_MOST_LISTED = 10


class _Step(NamedTuple):
    case: Case
    probing: Probing
    skipped: frozenset[str] = frozenset()
    action: str = ""
    """What led here."""


class Dialogue:
    def __init__(
        self, device: Device, case: Case, limits: Limits, costs: Costs | None, path: str | None
    ) -> None:
        self._device, self._limits, self._costs = device, limits, costs
        self._given = self._case = case
        self._path = path or _unused_name()
        self._is_saved = False
        self._steps: list[_Step] = []
        if path is not None:
            if os.path.splitext(path)[1].lower() in (".xlsx", ".obs", ".json"):
                raise InputError(Problem("readings are saved as YAML, CSV or TSV", Location(path)))
            if is_table(path) and (case.healthy or case.faulty):
                cause = "only YAML can hold which components are healthy or faulty"
                raise InputError(Problem(cause, Location(path)))
            # A file that cannot be written shows now, and not after the first measurement.
            self._keep(case)

    def run(self) -> console.Exit:
        if isinstance(sys.stdin, io.TextIOWrapper):
            sys.stdin.reconfigure(errors="replace")
        try:
            self._steps.append(_Step(self._case, probing := self._probe(self._case)))
            _say(f"{verdicts.title(probing, len(self._case.tests))}: {_verdict(probing)}")
            if probing.probes:
                _say(_HELP)
            while (choice := self._choice()) and self._ask(choice):
                pass
            self._conclude()
        except KeyboardInterrupt:
            console.note("")
            raise
        finally:
            # Ctrl-C may have come in the middle of the last save.
            if self._is_saved or self._case != self._given:
                self._keep(self._case)
                console.note(f"The readings are saved in {self._path}")
        return console.exit_status([self._steps[-1].probing.status])

    def _probe(self, case: Case) -> Probing:
        return probe(self._device, case, self._limits, costs=self._costs)

    def _choice(self) -> Probe | None:
        step = self._steps[-1]
        return next((p for p in step.probing.probes or () if p.port not in step.skipped), None)

    def _ask(self, choice: Probe) -> bool:
        """Take one line. False to stop."""
        console.write("\n")
        _say(f"Measure {choice.port}: {expected(choice)}")
        try:
            line = input(printable(f"{choice.port} = ")).strip() if sys.stdin else "quit"
        except EOFError:
            console.write("\n")
            return False
        if sys.stdin and not sys.stdin.isatty():
            _say(line)
        step = self._steps[-1]
        # A label wins over a command of the same name, which a slash then picks.
        is_label = line.casefold() in self._labels(choice.port)
        match None if is_label else _COMMANDS.get(line.removeprefix("/").casefold()):
            case "quit":
                return False
            case "help":
                _say(_HELP)
            case "skip":
                self._skip(choice)
            case "undo" if len(self._steps) == 1:
                _say("There is nothing to undo.")
            case "undo":
                self._steps.pop()
                self._keep(self._steps[-1].case)
                _say(f"Took back {step.action}: {_verdict(self._steps[-1].probing)}")
            case _:
                self._read(choice, line)
        return True

    def _labels(self, name: str) -> list[str]:
        vocabulary = vocabulary_of(self._device)
        signal = vocabulary.signal(split_test(vocabulary, name)[0])
        return [label.casefold() for label in signal.type.labels]

    def _skip(self, choice: Probe) -> None:
        step = self._steps[-1]
        action = f"skipping {choice.port}"
        self._steps.append(step._replace(skipped=step.skipped | {choice.port}, action=action))

    def _read(self, choice: Probe, line: str) -> None:
        before = self._steps[-1]
        try:
            readings = parse_settings(line) if "=" in line else {choice.port: line}
            case = extend(self._device, before.case, readings)
            if isinstance(case, BadCase):
                raise InputError(case.problem)
        except InputError as error:
            console.error(error.problems[0]._replace(location=None))
            return
        if case == before.case:
            _say("That is no new reading. Type skip to pass over this port.")
            return
        # Saved before the work on it, which may be long.
        self._keep(case)
        probing = self._probe(case)
        if probing.status == "inconsistent":
            self._keep(before.case)
            _say(*verdicts.caveats(probing))
            _say("No faults explain that, so it is left out. Measure again, or undo.")
            return
        action = ", ".join(map("=".join, readings.items()))
        self._steps.append(_Step(case, probing, before.skipped, action))
        if (probing.cardinality or 0) > (before.probing.cardinality or 0):
            _say("None of the diagnoses allowed that, so there are more faults.")
        _say(f"Now: {_verdict(probing)}")

    def _keep(self, case: Case) -> None:
        if self._is_saved or case != self._given or not self._steps:
            self._case = case
            save_case(self._path, self._device, case)
            self._is_saved = True

    def _conclude(self) -> None:
        case, probing, skipped, _ = self._steps[-1]
        if probing.status != "solved":
            _say("", *verdicts.caveats(probing))
            return
        if not probing.cardinality:
            return
        found = explain(self._device, case, self._limits, limit=_MOST_LISTED)
        if probing.diagnoses == 1 and found.diagnoses:
            _say("", f"Diagnosis: {verdicts.faults_text(found.diagnoses[0].faults)}")
            return
        rows = [(percent(p), verdicts.faults_text(faults)) for faults, p in found.diagnoses]
        blocks: list[Block] = [Table(("probability", "faults"), rows, numeric=["probability"])]
        if more := (probing.diagnoses or 0) - len(rows):
            blocks.append(f"Not shown: {counted(more, 'more diagnosis', 'more diagnoses')}.")
        if self._choice() is None:
            blocks.append(nothing_to_measure(probing, bool(self._costs or skipped)))
        console.write("\n" + render(blocks, "table"))


def _say(*lines: str) -> None:
    console.write("".join(printable(line) + "\n" for line in lines))


def _verdict(probing: Probing) -> str:
    return verdicts.verdict(probing, probing.diagnoses)


def _unused_name() -> str:
    names = (f"readings-{number}.yaml" if number > 1 else "readings.yaml" for number in count(1))
    return next(name for name in names if not os.path.lexists(name))
