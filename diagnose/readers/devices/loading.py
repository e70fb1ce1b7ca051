"""Loads a device from a file in any format. Only the reader that it needs is imported."""

import gc
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from typing import get_args

from diagnose.errors import InputError, Problem
from diagnose.model.device import Device
from diagnose.model.gates import FaultModel
from diagnose.readers.syntax import suffixes
from diagnose.readers.syntax.quoting import listed
from diagnose.readers.syntax.text import FilePath, InputFile, read_text
from diagnose.readers.syntax.trees import Source

_SIGNS = {
    "blif": r"\.(?:model|inputs|names)\b",
    "verilog": r"(?:\(\*[^\n]{0,999}\*\) *)?module\s+[\w\\]|`timescale\b",
    "bench": r"(?i:input|output)[ \t]*\(",
    "dev": r"(?:device|component|type)[ \t]+\w|import[ \t]*\"",
    "sys": r"[\w.-]+\s*\.\s*\[",
}


def load(
    path: FilePath,
    *,
    fault_model: FaultModel = "weak",
    top: str | None = None,
    params: Mapping[str, int] | None = None,
    libraries: Iterable[FilePath] = (),
) -> Device:
    """Read a `.dev`, `.sys`, `.bench`, Verilog or BLIF file, told by extension or else content.

    `top` picks one of the file's devices, `params` sets its parameters, and `libraries` are
    Verilog or BLIF files that define the cells that it uses.
    """
    if fault_model not in get_args(FaultModel):
        raise InputError(f"the fault model must be 'weak' or 'stuck-at', not {fault_model!r}")
    if not isinstance(params, Mapping | None) or not isinstance(top, str | None):
        raise InputError("`params` must map names to whole numbers, and `top` must be a name")
    paths = [libraries] if isinstance(libraries, str | PathLike) else libraries
    if not isinstance(paths, Iterable):
        raise InputError(f"`libraries` must be a list of files, not {type(paths).__name__}")
    cells = [Source(str(library), read_text(library)) for library in paths]
    return read_device(InputFile(path), fault_model, top, params or {}, cells)


def read_device(
    file: InputFile,
    fault_model: FaultModel,
    top: str | None,
    params: Mapping[str, int],
    libraries: list[Source],
) -> Device:
    warnings: list[Problem] = []
    source = Source(file.name, "".join(file.chunks(warnings.append)))
    kind = _format(file, source.text)
    if libraries and kind not in ("verilog", "blif"):
        raise file.error("only Verilog and BLIF files take a library of cells")
    if params and kind not in ("dev", "verilog"):
        raise file.error(
            f"the device has no parameters, so {listed(list(map(str, params)))} cannot be set"
        )
    with _collector_paused():
        device = _read(kind, file, source, fault_model, top, params, libraries)
    if kind in ("sys", "bench") and top not in (None, device.name):
        raise file.error(f"there is no device '{top}'", f"the file has only '{device.name}'")
    # A stray byte in a comment is of no consequence.
    if warnings and not all(map(str.isascii, [*device.port_index, *device.component_index])):
        return replace(device, warnings=(*warnings, *device.warnings))
    return device


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Nearly all that a reader builds stays in use, so a search for garbage is time lost."""
    # The switch is shared by all threads. One that finds it off must not touch it, or it could
    # undo another's turning it back on.
    if not gc.isenabled():
        yield
        return
    try:
        gc.disable()
        yield
    finally:
        gc.enable()


def _read(
    kind: str,
    file: InputFile,
    source: Source,
    fault_model: FaultModel,
    top: str | None,
    params: Mapping[str, int],
    libraries: list[Source],
) -> Device:
    match kind:
        case "sys":
            from diagnose.readers.devices.netlists.system import read_system

            return read_system(source, fault_model)
        case "bench":
            from diagnose.readers.devices.netlists.bench import read_bench

            return read_bench(source, fault_model)
        case "blif":
            from diagnose.readers.devices.netlists.blif import read_blif

            return read_blif(source, fault_model, top, libraries)
        case "verilog":
            from diagnose.readers.devices.verilog import read_verilog

            return read_verilog(source, fault_model, top, params, libraries)
    from diagnose.readers.devices.language import read_device_language

    return read_device_language(
        file.path, source.text, fault_model=fault_model, top=top, params=params
    )


def _format(file: InputFile, text: str) -> str:
    if not text or text.isspace():
        raise file.error("the file is empty")
    suffix = file.path.suffix.lower()
    if suffix in suffixes.DEVICES:
        return suffixes.DEVICES[suffix]
    signs = "|".join(f"(?P<{kind}>{sign})" for kind, sign in _SIGNS.items())
    if found := re.search(rf"(?m)^[ \t]*(?:{signs})", text):
        return str(found.lastgroup)
    # A JSON file is as likely to be some tool's netlist.
    if suffix in suffixes.CASES and suffix != ".json":
        raise file.error("this is a file of observations, not a device", "name the device first")
    hint = "a device is a .dev, .sys, .bench, .v or .blif file"
    raise file.error("cannot tell the format of this file", hint)
