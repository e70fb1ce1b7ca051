"""The readers of DIMACS and .nnf. What one accepts must count right, and be read back the same."""

from functools import partial

from diagnose.errors import InputError
from diagnose.limits import Limits
from diagnose.logic import CNF, DDNNF, compile_cnf
from diagnose.readers.syntax.text import InputFile, ignore
from diagnose.readers.theories import read_theory
from fuzz.targets import Target, files

_LIMITS = Limits(seconds=2, megabytes=50)
_MOST_LISTED_ATOMS = 8


def read(suffix: str, data: bytes) -> None:
    theory = read_theory(InputFile(f"fuzzed.{suffix}", data), None, ignore, _LIMITS)
    is_small = len(theory.atoms) <= _MOST_LISTED_ATOMS
    if isinstance(theory, CNF):
        again = _read_back(theory)
        assert isinstance(again, CNF) and (again.clauses, again.shown) == (
            theory.clauses,
            theory.shown,
        )
        assert again.multiplier == theory.multiplier
        if is_small:
            one, other = compile_cnf(theory), compile_cnf(again, "dtree")
            assert (one.count(), one.weighted_count()) == (other.count(), other.weighted_count())
            assert again.names == theory.names
    elif is_small and theory.multiplier == 1:
        models = set(theory.models())
        assert theory.count() == len(models) == _count_by_table(theory)
        again = _read_back(theory.smooth())
        assert isinstance(again, DDNNF) and set(again.models()) == models


def _read_back(theory: CNF | DDNNF) -> CNF | DDNNF:
    try:
        return type(theory).parse(theory.lines())
    except InputError as error:
        raise AssertionError("what was written cannot be read") from error


def _count_by_table(graph: DDNNF) -> int:
    """Each node's truth table is an integer, with a bit for each assignment."""
    rows = range(1 << len(graph.atoms))
    true = (1 << len(rows)) - 1
    columns = {a: sum((row >> i & 1) << row for row in rows) for i, a in enumerate(graph.atoms)}
    tables: list[int] = []
    for node in graph.nodes():
        if isinstance(node, int):
            table = columns[node] if node > 0 else true ^ columns[-node]
        else:
            table = true if node[0] == "and" else 0
            for child in node[1]:
                table = table & tables[child] if node[0] == "and" else table | tables[child]
        tables.append(table)
    return tables[-1].bit_count()


_WORDS = "w vp x wcnf pcnf t wmc weights MUST MULTIPLY BY 2**3 1/3 0.5 1e-9"
_WORDS += " show ind weight atom diagnose format 0 -1 20000000 4000000000"
TARGETS = {
    "dimacs": Target(partial(read, "cnf"), files("fuzz/seeds/*.cnf"), f"p cnf % \\u {_WORDS}"),
    "nnf": Target(partial(read, "nnf"), files("fuzz/seeds/*.nnf"), f"nnf L A O a o t f {_WORDS}"),
}
