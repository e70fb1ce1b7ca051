"""Finds the devices of a folder that have a YAML file of the same stem."""

import os
from collections.abc import Iterator
from typing import NamedTuple

from diagnose.errors import InputError, Location, Problem
from diagnose.readers.syntax import suffixes
from diagnose.readers.syntax.text import Warn

_CASES = ".yaml", ".yml"


class Suite(NamedTuple):
    device: str
    cases: str


def find_suites(path: str, warn: Warn) -> list[Suite]:
    """Those under a folder, in order of name; or that of one device or YAML file."""
    if os.path.isdir(path):
        suites = [suite for folder in _folders(path) for suite in _pairs(*folder, warn)]
    elif os.path.exists(path):
        folder, name = os.path.split(path)
        names = (suffixes.split(name)[0] + suffix for suffix in (*suffixes.DEVICES, *_CASES))
        present = {name, *(n for n in names if os.path.isfile(os.path.join(folder, n)))}
        found = _pairs(folder, sorted(present), warn)
        suites = [suite for suite in found if os.path.join(folder, name) in suite]
    else:
        raise InputError(Problem("there is no such folder", Location(path)))
    if not suites:
        hint = "put the cases of NAME.dev in NAME.yaml beside it"
        raise InputError(Problem("no device here has a file of cases", Location(path), hint))
    return suites


def _folders(root: str) -> Iterator[tuple[str, list[str]]]:
    def refuse(error: OSError) -> None:
        raise InputError(Problem(f"cannot read: {error.strerror}", Location(error.filename)))

    for folder, inner, names in os.walk(root, onerror=refuse):
        inner[:] = sorted(name for name in inner if not name.startswith("."))
        yield folder, sorted(name for name in names if not name.startswith("."))


def _pairs(folder: str, names: list[str], warn: Warn) -> Iterator[Suite]:
    devices: dict[str, list[str]] = {}
    cases: dict[str, str] = {}
    for name in names:
        stem, suffix = suffixes.split(path := os.path.join(folder, name))
        if suffix in suffixes.DEVICES:
            devices.setdefault(stem, []).append(path)
        elif suffix in _CASES and cases.setdefault(stem, path) != path:
            raise InputError(Problem(f"{cases[stem]} has the same stem; keep one", Location(path)))
    for stem, path in cases.items():
        if stem not in devices:
            warn(Problem("no device has this stem, so the file is not run", Location(path)))
        yield from (Suite(device, path) for device in devices.get(stem, ()))
