"""Writes a case as a file of observations."""

import csv
import os

import yaml

from diagnose.atomic import atomic_write
from diagnose.model.case import Case
from diagnose.model.device import Device
from diagnose.reporting.tables.escaping import spreadsheet

_SEPARATORS = {".csv": ",", ".tsv": "\t"}


def is_table(path: str) -> bool:
    """A table has no place for what is known of components."""
    return _separator(path) is not None


def save_case(path: str, device: Device, case: Case) -> None:
    """As CSV or TSV if the name ends so, and otherwise as YAML."""
    ports = device.ports
    tests = [
        {ports[port].name: ports[port].type.labels[value] for port, value in test.items()}
        for test in case.tests
    ]
    with atomic_write(path) as file:
        if separator := _separator(path):
            names = list(dict.fromkeys(name for test in tests for name in test))
            rows = ([case.name, *(test.get(name, "") for name in names)] for test in tests)
            writer = csv.writer(file, delimiter=separator, lineterminator="\n")
            writer.writerows(map(spreadsheet, row) for row in (["case", *names], *rows))
            return
        entry: dict[str, object] = {"case": case.name}
        entry |= {"tests": tests} if len(tests) > 1 else {"observe": tests[0]}
        parts = device.components
        if case.healthy:
            entry["healthy"] = [parts[index].name for index in sorted(case.healthy)]
        if case.faulty:
            entry["faulty"] = [
                parts[i].name + ("" if mode is None else f"={parts[i].behaviour.faults[mode].name}")
                for i, mode in case.faulty.items()
            ]
        yaml.safe_dump([entry], file, sort_keys=False, default_flow_style=None, allow_unicode=True)


def _separator(path: str) -> str | None:
    return _SEPARATORS.get(os.path.splitext(path)[1].lower())
