import subprocess
import sys

import lark
import pytest

from diagnose.readers.parse_tables import build_tables, stored_tables
from diagnose.readers.parsing import Language, parse
from diagnose.readers.syntax import Source
from diagnose.resources import shipped

GRAMMARS = sorted(path.stem for path in shipped("grammars").glob("*.lark"))


@pytest.mark.parametrize("grammar", GRAMMARS)
def test_stored_tables_are_current(grammar):
    assert stored_tables(grammar), "run python -m diagnose.readers.parse_tables"


def test_stored_tables_are_what_lark_builds():
    stored, built = stored_tables("device"), build_tables("device")
    assert (len(stored.states), stored.keywords) == (len(built.states), built.keywords)


def test_parsing_does_not_import_lark():
    script = (
        "import sys; from diagnose.readers.parse_tables import load_tables;"
        "load_tables('device'); sys.exit('lark' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=shipped("grammars").parent)


def test_trees_are_those_of_lark():
    def ours(node):
        return (node.kind, node.text or [ours(child) for child in node.children])

    def theirs(tree):
        if isinstance(tree, lark.Token):
            return (tree.type, str(tree))
        return (tree.data, [theirs(child) for child in tree.children])

    reference = lark.Lark.open(shipped("grammars") / "device.lark", parser="lalr")
    for name in "full_adder", "ripple", "fuel_feed":
        text = (shipped("devices") / f"{name}.dev").read_text()
        assert ours(parse(Language("device"), Source(name, text))) == theirs(reference.parse(text))
