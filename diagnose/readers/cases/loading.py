"""Reads the cases of a file in any format, one at a time. Only the reader it needs is imported."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from diagnose.errors import InputError, Location
from diagnose.model.case import BadCase, Case
from diagnose.model.device import Device, check_device
from diagnose.readers.cases.request import Request, Selection, join
from diagnose.readers.syntax import suffixes
from diagnose.readers.syntax.text import ZIP_SIGNATURE, FilePath, InputFile, Warn, ignore

_OBS = r"\s*+\([^\s,()]*+\s*+,\s*+\w++\s*+,\s*+\["
_YAML = r"(?:\s|#.*+)*+(?:---|%YAML|- |[\[{]|[^\s,;]+:(?: +[^\s,;]+)? *(?:#.*)?(?:\n|$))"


def read_cases(
    path: FilePath,
    device: Device,
    *,
    only: Iterable[str] | None = None,
    same_unit: bool = False,
    warn: Warn = ignore,
) -> Iterator[Case | BadCase]:
    """The cases of a `.obs`, CSV, TSV, xlsx or YAML file, in order and as they are read.

    A record that is wrong becomes a `BadCase`. `InputError` is for a file that is wrong as a whole,
    and, after the other cases, for a name in `only` that it lacks. `same_unit` joins all the
    records as the tests of one case.
    """
    check_device(device)
    if not callable(warn):
        raise InputError(f"`warn` must be a function, not {type(warn).__name__}")
    return read_file(Request(InputFile(path), device, Selection(only), same_unit, warn))


def read_file(request: Request) -> Iterator[Case | BadCase]:
    kind = _format(request.file)
    if request.same_unit and kind in ("obs", "yaml"):
        records = _records(kind, request._replace(wanted=Selection(None)))
        unit = join(request.device, "1", records, Location(request.file.name))
        cases: Iterable[Case | BadCase] = [unit] if unit and request.wanted.takes("1") else []
    else:
        cases = _records(kind, request)
    empty = True
    for case in cases:
        empty = False
        yield case
    request.wanted.check(request.file)
    if empty and request.wanted.names is None:
        raise request.file.error("the file has no cases")


def estimate_cases(
    path: FilePath, *, only: Iterable[str] | None = None, same_unit: bool = False
) -> int | None:
    """About how many cases `read_cases` will give, found cheaply; None if there is no telling."""
    if same_unit:
        return 1
    if (names := Selection(only).names) is not None:
        return len(names)
    # Reading a pipe would empty it.
    with suppress(InputError):
        if os.path.isfile(path):
            return _count(InputFile(path))
    return None


def _count(file: InputFile) -> int | None:
    match _format(file):
        case "obs":
            return sum(chunk.count("[") for chunk in file.chunks())
        case "yaml":
            return (
                sum(line.startswith("-") and line[1:2].isspace() for line in file.lines()) or None
            )
        case "table" if not re.search(r"(?im)(^|[,;\t])[ \"]*case[ \"]*($|[,;\t])", _start(file)):
            return max(1, sum(not line.isspace() for line in file.lines()) - 1)
    return None


def _records(kind: str, request: Request) -> Iterator[Case | BadCase]:
    match kind:
        case "obs":
            from diagnose.readers.cases.obs import read_obs

            return read_obs(request)
        case "yaml":
            from diagnose.readers.cases.yaml_cases import read_yaml

            return read_yaml(request)
        case "workbook":
            from diagnose.readers.cases.workbook import read_workbook

            return read_workbook(request)
    from diagnose.readers.cases.delimited import read_delimited

    return read_delimited(request)


def _format(file: InputFile) -> str:
    if file.start == ZIP_SIGNATURE:
        return "workbook"
    suffix = file.suffix
    if suffix in suffixes.CASES:
        return suffixes.CASES[suffix]
    if suffix in suffixes.DEVICES:
        raise file.error("this is a device, not a file of observations", "name the device first")
    start = _start(file)
    return "obs" if re.match(_OBS, start) else "yaml" if re.match(_YAML, start) else "table"


def _start(file: InputFile) -> str:
    return next(file.chunks(), "")
