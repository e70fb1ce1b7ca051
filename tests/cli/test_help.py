import pytest

from diagnose.cli.dispatch import COMMANDS
from tests.support.commands import call


def test_commands_are_grouped_by_task():
    text = call("--help").stdout
    assert all(f"\n  {name} " in text for name in COMMANDS)
    assert text.index("Find what is broken:") < text.index("  predict ") < text.index("theories:")


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_shows_an_example(name):
    example = call(name, "--help").stdout.partition("\nExample:\n")[2].partition("\n\n")[0]
    assert f"  diagnose {name}" in example


def test_options_are_grouped_by_task():
    sections = call("predict", "--help").stdout.split("\n\n")
    task = {f: s.partition(":")[0] for s in sections for f in ("--top", "--jobs") if f in s}
    assert task == {"--top": "Reading the device", "--jobs": "Time, memory and cores"}
