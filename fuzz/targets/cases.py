"""The readers of observations. Each case that one gives must fit the device."""

import io
import zipfile
from functools import cache, partial

from diagnose.model.case import BadCase, Case
from diagnose.model.device import Device
from diagnose.readers.cases.loading import read_file
from diagnose.readers.cases.naming import Names
from diagnose.readers.cases.observations import make_case, parse_settings
from diagnose.readers.cases.request import Request, Selection
from diagnose.readers.devices.loading import read_device
from diagnose.readers.devices.options import Options
from diagnose.readers.syntax.text import ZIP_SIGNATURE, InputFile, ignore
from fuzz.targets import Target, files

_RIG = b"""
type Flow = none | low | normal
device rig {
  input a, b, bus[4], wide[12]
  input main, pipe[2]: Flow
  output sum, cout
  x1: xor(a, b) -> sum
  a1: and(a, b) -> cout
}
"""
_VALUES = "case bus[0] sum@2 main low true off 0x 0b 1.0 1,0 x ?"


@cache
def _rig() -> Device:
    return read_device(InputFile("rig.dev", _RIG), Options("stuck-at"))


def read(suffix: str, data: bytes) -> None:
    # Instrumenting the reader of workbooks in the middle of a run would pass for a hang.
    if suffix != "xlsx" and data.startswith(ZIP_SIGNATURE):
        return
    only = Selection(["1"] if len(data) % 7 == 0 else None)
    file = InputFile(f"fuzzed.{suffix}", data)
    for case in read_file(Request(file, _rig(), only, len(data) % 5 == 0, ignore, Names(_rig()))):
        check(case)


def read_sheet(data: bytes) -> None:
    """Few mutations of an archive pass its checksums, so most inputs are only a sheet's XML."""
    read("xlsx", data if data.startswith(ZIP_SIGNATURE) else _workbook(data))


def read_settings(data: bytes) -> None:
    check(make_case(_rig(), parse_settings(data.decode(errors="surrogateescape"))))


def check(case: Case | BadCase) -> None:
    if isinstance(case, BadCase):
        assert str(case.problem)
        return
    assert case.tests
    for test in case.tests:
        for port, label in test.items():
            assert port >= 0 and 0 <= label < len(_rig().ports[port].type.labels)


@cache
def _empty_workbook() -> dict[str, bytes]:
    import openpyxl

    openpyxl.Workbook().save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _workbook(sheet: bytes) -> bytes:
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        for name, content in (_empty_workbook() | {"xl/worksheets/sheet1.xml": sheet}).items():
            archive.writestr(name, content)
    return saved.getvalue()


def _sheets() -> list[bytes]:
    return [seed for sheet in files("fuzz/seeds/*.xml")() for seed in (sheet, _workbook(sheet))]


TARGETS = {
    "table": Target(partial(read, "csv"), files("fuzz/seeds/*.csv"), f'{_VALUES} sep= "" ; #'),
    "workbook": Target(read_sheet, _sheets, f"{_VALUES} <f> </f> <row> </row> 1e400 nan"),
    "yaml": Target(
        partial(read, "yaml"),
        files("fuzz/seeds/*.yaml"),
        f"{_VALUES} observe: tests: expect: healthy: faulty: <<: &a *a !!str --- null",
    ),
    "obs": Target(partial(read, "obs"), files("fuzz/seeds/*.obs"), "(rig, ]). bus[0] main"),
    "set": Target(read_settings, lambda: [b"a=1,bus=0b1x01,main=low,sum@2=off,wide=1000"], _VALUES),
}
