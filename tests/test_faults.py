"""Inputs that once went wrong. faults/README.md says how each line of `expected.jsonl` is read."""

import json
import shlex
from pathlib import Path

import pytest

from tests.support.commands import call

ENTRIES = [
    pytest.param(path.parent, entry, id=f"{path.parent.name}: {entry['command']}")
    for path in sorted(Path(__file__).parent.glob("faults/*/expected.jsonl"))
    for entry in map(json.loads, path.read_text(encoding="utf-8").splitlines())
]


def assert_has(found, wanted):
    if isinstance(wanted, dict):
        for key, value in wanted.items():
            assert key in found
            assert_has(found[key], value)
    elif isinstance(wanted, float):
        assert float(found) == pytest.approx(wanted, abs=5e-5)
    else:
        assert found == wanted


@pytest.mark.parametrize(("folder", "entry"), ENTRIES)
def test_the_answer_is_right(folder, entry, monkeypatch):
    monkeypatch.chdir(folder)
    run = call(*shlex.split(entry["command"]), "--format", "json")
    if "refused" in entry:
        assert run.returncode == 2
        assert all(word in run.stderr for word in entry["refused"]), run.stderr
        return
    assert run.returncode == 0, run.stderr
    answer = json.loads(run.stdout.splitlines()[-1])
    assert_has(answer, entry.get("want", {}))
    if "suspects" in entry:
        assert sorted(answer["suspects"]) == sorted(entry["suspects"])
