"""The commands keep the flags and JSON fields of release 0.1.0, and open the files that it wrote.

`record.sh` made the expected answers with that release. New fields may appear. Probabilities are
held only under `stuck-at`, since those of modes that allow several outputs have been corrected.
"""

import json
import re
from pathlib import Path

import pytest

from tests.support.commands import call, json_lines

HERE = Path(__file__).parent
ANSWERS = [json.loads(line) for line in (HERE / "answers.jsonl").read_text().splitlines()]
FREE = {"seconds", "message", "hint", "cause"}


def holds(old, new, weighed):
    """Whether `new` has all that `old` had. Ranked lists may have changed their order."""
    if isinstance(old, dict):
        return isinstance(new, dict) and all(
            key in new and (key in FREE or holds(value, new[key], weighed))
            for key, value in old.items()
        )
    if isinstance(old, list):
        return len(old) == len(new) and all(any(holds(a, b, weighed) for b in new) for a in old)
    if isinstance(old, float):
        return new == pytest.approx(old) if weighed else isinstance(new, float)
    return type(old) is type(new) and old == new


@pytest.mark.parametrize("answer", ANSWERS, ids=lambda answer: answer["command"])
def test_answers_keep_their_fields(answer):
    run = call(*answer["command"].split(), "--format", "json")
    assert run.returncode == answer["status"], run.stderr
    lines = map(json.loads, run.stdout.splitlines())
    for old, new in zip(answer["lines"], lines, strict=True):
        assert holds(old, new, "stuck-at" in answer["command"]), (old, new)
        for field in ("suspects", "certain", "uncertain"):
            assert set(old.get(field) or ()) == set(new.get(field) or ())


@pytest.mark.parametrize("line", (HERE / "flags.txt").read_text().splitlines())
def test_commands_keep_their_flags(line):
    command, *flags = line.split()
    assert set(flags) <= set(re.findall(r"-[-a-z]+", call(command, "-h").stdout))


@pytest.mark.parametrize(
    ("results", "arguments"),
    re.findall(r"^half_done (\S+) (.*)", (HERE / "record.sh").read_text(), re.MULTILINE),
)
def test_a_half_done_batch_resumes(results, arguments):
    first = Path(results).read_text().splitlines()[0]
    last = Path(f"{results}.resume").read_text().splitlines()[1].split(" ", 1)[1]
    run = call("predict", *arguments.split(), "-o", results)
    assert run.returncode == 0 and "has 2 results already" in run.stderr, run.stderr
    lines = Path(results).read_text().splitlines()
    assert (lines[0], lines[-1]) == (first, last)
    fresh = json_lines(call("predict", *arguments.split(), "--format", "json").stdout)
    saved = json_lines("\n".join(lines))
    assert [(r["case"], r["models"]) for r in saved] == [(r["case"], r["models"]) for r in fresh]


def test_a_batch_does_not_resume_with_another_device():
    before = Path("results.jsonl").read_bytes()
    arguments = "full_adder.dev", "units.csv", "--fault-model", "stuck-at"
    assert call("predict", *arguments, "-o", "results.jsonl").returncode == 2
    assert Path("results.jsonl").read_bytes() == before


def test_a_report_starts_from_saved_results():
    arguments = "full_adder.dev", "units.csv", "--results", "results_whole.jsonl"
    run = call("report", *arguments, "-o", "fleet.md")
    assert run.returncode == 0, run.stderr
    assert "o1" in Path("fleet.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("command", "columns"),
    [
        ("predict", "case kind name value status cardinality diagnoses models probability note"),
        ("explain", "case kind rank probability cardinality faults status complete diagnoses"),
        ("probe", "case kind port bits cost status"),
        ("simulate", "case a b cin sum cout"),
    ],
)
def test_tables_keep_their_columns(command, columns):
    run = call(command, "full_adder.dev", "units.csv", "--case", "1", "--format", "csv")
    assert set(columns.split()) <= set(run.stdout.splitlines()[0].split(","))
