"""Makes the reports of the samples: `python reports/generate.py [FOLDER]`."""

import sys
from collections.abc import Iterator
from pathlib import Path

import pygraphviz

from diagnose.cli.dispatch import dispatch
from diagnose.readers.cases.suites import find_suites
from diagnose.readers.syntax.text import ignore

HERE = Path(__file__).resolve().parent
SHOWCASE, SHOWCASE_CASE = "fuel_feed", "both_dark"
"""The sample that gets every format, and its case that the README shows."""
LEFT_OUT = {"adapt"}
"""It is meant for `track`."""

INDEX = """\
# Reports of the samples

`python reports/generate.py` makes every file here from `devices/`. The schematics were laid out by
pygraphviz {version}. [Reports](../docs/reports.md) says how to read them.

| sample | files |
| --- | --- |
"""


def formats(sample: str) -> Iterator[tuple[str, list[str]]]:
    """Each file's name, with the options that make it."""
    yield f"{sample}.html", []
    yield f"{sample}.md", []
    if sample == SHOWCASE:
        yield from ((f"{sample}.{suffix}", []) for suffix in ("txt", "csv", "tex"))
        yield f"{sample}.svg", ["--case", SHOWCASE_CASE]


def generate(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    index = INDEX.format(version=pygraphviz.__version__)
    for suite in find_suites(str(HERE.parent / "devices"), ignore):
        sample = Path(suite.device).stem
        if sample in LEFT_OUT:
            continue
        links = []
        for name, options in formats(sample):
            if dispatch(["report", *suite, "--jobs", "1", "-o", str(folder / name), *options]):
                sys.exit(f"{name} could not be made")
            links.append(f"[{name.rpartition('.')[2]}]({name})")
        index += f"| `{sample}` | {', '.join(links)} |\n"
    (folder / "README.md").write_text(index, encoding="utf-8", newline="")


if __name__ == "__main__":
    generate(Path(sys.argv[1]) if len(sys.argv) > 1 else HERE)
