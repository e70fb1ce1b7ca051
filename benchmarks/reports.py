"""Times what is shown of an answer: `python -m benchmarks.reports [--cases N] [--tests N]`.

The HTML report of many cases of c880, and the default table of a large unit beside `--ports none`.
It needs DIAGNOSE_DATA, and exits 1 on a miss.
"""

import argparse
import re
import sys
import tempfile
from pathlib import Path
from random import Random

import diagnose
from benchmarks import data, processes
from benchmarks.defects import Injector, write_csv


def html_report(folder: Path, count: int) -> bool:
    names = [case.name for case in data.circuit("c880")[1][:count]]
    files, page = [str(data.path(f"c880.{kind}")) for kind in ("sys", "obs")], folder / "c880.html"
    command = "report", *files, "--case", ",".join(names), "-o", str(page)
    every, one = processes.run(*command), processes.run(*command, "--jobs=1")
    listed = re.findall(r'#case-\d+">(\d+)</a><td class="number">(\d+)', page.read_text("utf-8"))
    expected = data.expected()
    assert [name for name, _ in listed] == names
    assert all(
        int(n) == expected["c880", c]["cardinality"] for c, n in listed if ("c880", c) in expected
    )
    is_met = every.seconds <= count / 100
    print(
        f"HTML report of {count:,} cases of c880, {page.stat().st_size / 1e6:.1f} MB: "
        f"{every.seconds:.1f} s, or {one.seconds:.1f} s on one core{processes.verdict(is_met)}"
    )
    return is_met


def default_table(folder: Path, tests: int) -> bool:
    netlist = next(data.path("").parent.glob("large/b18_opt_C.*"))
    unit = Injector(diagnose.load(netlist)).unit(tests, ["stuck"], Random(0))
    write_csv(cases := folder / "unit.csv", [unit])
    command = "predict", str(netlist), str(cases)
    table, bare = processes.best_of(2, *command), processes.best_of(2, *command, "--ports=none")
    assert table.output.split("\n\n")[:2] == bare.output.split("\n\n")[:2]
    assert all(f"\n{gate} " in table.output for gate in unit.broken)
    is_met = table.seconds <= 2 * bare.seconds
    print(
        f"b18_opt_C, {tests:,} tests, whole process: default table {table.seconds:.2f} s, "
        f"--ports none {bare.seconds:.2f} s, ratio {table.seconds / bare.seconds:.2f}"
        f"{processes.verdict(is_met)}"
    )
    return is_met


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.reports", description=__doc__)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--tests", type=int, default=1000)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        met = html_report(Path(folder), given.cases), default_table(Path(folder), given.tests)
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
