"""Shows that each reader takes time linear in its file: `python -m benchmarks.readers [--size N]`.

With DIAGNOSE_DATA set, it also times the standard benchmark's files. Exits 1 on a missed target.
"""

import argparse
import os
import random
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import openpyxl

from diagnose.model.case import Case
from diagnose.model.device import Device
from diagnose.readers.cases.loading import read_cases
from diagnose.readers.cases.observations import make_case
from diagnose.readers.devices.loading import load

MOST_GROWTH = 1.6
"""Of the time for one item, when there are ten times as many. Quadratic time would give 10."""
PORTS = [f"n{index}" for index in range(8)]


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time of a few runs."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def write_netlist(path: Path, size: int) -> None:
    """Two inputs, and NAND gates that each read the net before and a random earlier one."""
    generator = random.Random(0)
    gates = [(f"n{n}", f"n{n - 1}", f"n{generator.randrange(n - 1)}") for n in range(2, size + 2)]
    head, gate, tail = {
        ".sys": ("c.[n0,n1].[n2].[", "[nand2,g{0},{0},{1},{2}],\n", "[buffer,last,y,n2]]."),
        ".bench": ("INPUT(n0)\nINPUT(n1)\nOUTPUT(n2)\n", "{0} = NAND({1}, {2})\n", ""),
        ".blif": (".inputs n0 n1\n.outputs n2\n", ".names {1} {2} {0}\n11 0\n", ".end\n"),
        ".v": (
            "module c(n0, n1, n2);\ninput n0, n1;\noutput n2;\n",
            "wire {0};\nnand g{0} ({0}, {1}, {2});\n",
            "endmodule\n",
        ),
    }[path.suffix]
    path.write_text(head + "".join(gate.format(*nets) for nets in gates) + tail)


def write_cases(path: Path, size: int) -> None:
    generator = random.Random(0)
    rows = [[generator.randrange(2) for _ in PORTS] for _ in range(size)]
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for cells in PORTS, *rows:
            sheet.append(cells)
        book.save(path)
        return
    lines = [",".join(PORTS)] if path.suffix == ".csv" else []
    for number, row in enumerate(rows):
        pairs = zip(PORTS, row, strict=True)
        if path.suffix == ".csv":
            lines.append(",".join(map(str, row)))
        elif path.suffix == ".obs":
            lines.append(f"(c,{number},[{','.join('-' * bit + port for port, bit in pairs)}]).")
        else:
            lines.append(f"- observe: {{{', '.join(f'{port}: {bit}' for port, bit in pairs)}}}")
    path.write_text("\n".join(lines))


def read_all(path: Path, device: Device, only: list[str] | None = None) -> None:
    deque(read_cases(path, device, only=only), maxlen=0)


def growth(folder: Path, size: int) -> Iterator[tuple[str, bool]]:
    write_netlist(folder / "c.bench", len(PORTS))
    cases = partial(read_all, device=load(folder / "c.bench"))
    readers: list[tuple[str, str, Callable[[Path, int], None], Callable[[Path], object]]] = [
        *((suffix, "gate", write_netlist, load) for suffix in (".sys", ".bench", ".blif", ".v")),
        *((suffix, "case", write_cases, cases) for suffix in (".obs", ".csv", ".yaml", ".xlsx")),
    ]
    for suffix, item, write, read in readers:
        path, each = folder / f"c{suffix}", []
        for count, repeats in (size // 10, 3), (size, 1):
            write(path, count)
            each.append(seconds(partial(read, path), repeats) / count * 1e6)
        small, large = each
        times = f"{small:.1f} µs a {item} at {size // 10:,}, {large:.1f} at {size:,}"
        yield f"{suffix:6} {times}: ×{large / small:.2f}", large <= MOST_GROWTH * small


def standard_files(folder: Path) -> Iterator[tuple[str, bool]]:
    loading = seconds(lambda: load(folder / "c7552.sys"))
    yield f"c7552.sys loads in {loading * 1e3:.0f} ms", loading < 0.1
    device, path = load(folder / "c7552.sys"), folder / "c7552.obs"
    names = [case.name for case in read_cases(path, device)]
    whole, last = (seconds(partial(read_all, path, device, only)) for only in (None, names[-1:]))
    yield f"c7552.obs takes {whole / len(names) * 1e3:.3f} ms a case", whole / len(names) < 3e-4
    yield f"its last case alone takes {last / whole:.0%} of the time of all", last < whole / 2
    device = load(folder / "74181.sys")
    mappings = [
        {device.ports[port].name: value for port, value in case.tests[0].items()}
        for case in read_cases(folder / "74181.obs", device)
        if isinstance(case, Case)
    ] * 30
    rate = len(mappings) / seconds(lambda: [make_case(device, each) for each in mappings])
    yield f"74181 makes {rate:,.0f} cases a second from mappings", rate > 20_000


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.readers", description=__doc__)
    parser.add_argument("--size", type=int, default=100_000, help="gates or cases in a large file")
    size, missed = parser.parse_args().size, False
    data = os.environ.get("DIAGNOSE_DATA")
    with tempfile.TemporaryDirectory() as folder:
        published = standard_files(Path(data) / "benchmark") if data else ()
        for findings in published, growth(Path(folder), size):
            for text, met in findings:
                print("ok    " if met else "MISSED", text, flush=True)
                missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
