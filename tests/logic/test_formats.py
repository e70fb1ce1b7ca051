import pytest

from benchmarks.d4 import count_with_d4
from diagnose.errors import InputError
from diagnose.logic import CNF, DDNNF, DNNF, NNF, compile_cnf
from diagnose.readers.theories import load_theory
from tests.support import truth_tables as truth

NAMES = {1: "a[0].b", 2: "two words", 3: '"quoted"', 4: "line\nbreak\u2028Σ\ud800", 5: ""}


def test_dimacs_reads_what_it_writes():
    for random, clauses, atoms in truth.small_theories(40):
        shown = random.choice([None, truth.some_atoms(random, range(1, atoms + 1))])
        cnf = CNF(clauses, atoms, shown=shown)
        assert CNF.parse("".join(cnf.lines())) == cnf


@pytest.mark.parametrize(
    "text",
    [
        "p cnf 3 2\n1 -2 0\n3 0",
        "c first\r\n\r\n p  cnf\t3 2 \r\n1\r\nc inside\r\n-2 0 3 0\r\n",
        "p cnf 3 2\r+1 -2 0\r3 0\r",
        "\ufeffp cnf 3 2\n1 -2 0\n3 0\n%\n0\n",
        "c ind is a word\nc atom 9 is no name without our format line\np cnf 3 2\n1 -2 0\n3 0\n",
    ],
)
def test_spellings_of_dimacs(text):
    assert CNF.parse(text, warn=pytest.fail) == CNF([[1, -2], [3]])


@pytest.mark.parametrize(
    ("comments", "shown"),
    [("c p show 3 1 0", (1, 3)), ("c p show 0", ()), ("c ind 1 0\nc ind 3 0", (1, 3))],
)
def test_shown_atoms(comments, shown):
    assert tuple(CNF.parse(f"{comments}\np cnf 3 0\n").shown) == shown


@pytest.mark.parametrize(
    ("kind", "text", "warning"),
    [
        (CNF, "p cnf 1 0\n1 0", "f:1: the header states 0 clauses, but there are 1"),
        (CNF, "p cnf 1 1\n1", "f:2: the last clause does not end in 0"),
        (CNF, "p cnf 1 1\nc p weight 1 0.5 0\n1 0", "f: literal 1 has a weight and -1 has none"),
        (
            CNF,
            "p cnf 2 1\nc ind 2 0\nc p show 1 0\n1 0",
            "f: 'c p show' and 'c ind' list different",
        ),
        (DDNNF, "nnf 1 1 1\nL 1\nA 1 0", "f:1: the header states 1 nodes, but there are 2"),
        (DDNNF, "o 1 0\nt 2 0\n1 2 1 0", "f: d4's files do not state how many atoms"),
    ],
)
def test_warnings(kind, text, warning):
    warnings = []
    theory = kind.parse(text, file="f", warn=warnings.append)
    assert [str(each)[: len(warning)] for each in warnings] == [warning]
    assert list((compile_cnf(theory) if kind is CNF else theory).models()) == [(1,)]


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        (CNF, "", "f: there is no header"),
        (CNF, "1 2 0", "f:1:1: expected the header"),
        (CNF, "p cnf -1 0", "f:1:1: expected the header"),
        (CNF, "p wcnf 1 1 9", "f:1:3: only plain CNF"),
        (CNF, "p cnf 4000000000 1", "f:1:7: 4,000,000,000 atoms are past the limit"),
        (CNF, "p cnf 1 4000000000\n1 0", "f:2: the header states 4,000,000,000 clauses"),
        (CNF, "p cnf 2 1\n1 -3 0", "f:2:3: atom 3 is past the last atom, 2"),
        (CNF, "p cnf 20 1\n1_0 0", "f:2:1: expected an integer"),
        (CNF, "p cnf 2 1\n1 - 2 0", "f:2:3: expected an integer"),
        (CNF, "p cnf 2 1\n١ 0", "f:2:1: expected an integer"),
        (CNF, "p cnf 2 1\n" + "9" * 5000, "f:2:1: the number is too large"),
        (CNF, "p cnf 1 0\np cnf 2 0", "f:2:1: there is a second header"),
        (CNF, "p cnf 2 1\nx1 -2 0", "f:2:1: xor clauses"),
        (CNF, "p cnf 2 1\nx 1 -2 0", "f:2:1: xor clauses"),
        (CNF, "p wcnf 2 1\n1 -2 0", "f:1:3: only plain CNF"),
        (CNF, "p cnf 1 0\nc p weight 2 1 0", "f:2: atom 2 is past the last atom"),
        (CNF, "p cnf 1 0\nc p weight 0 1 0", "f:2:12: expected an atom"),
        (CNF, "p cnf 1 0\nc p weight 1 1/0 0", "f:2:14: expected a weight"),
        (CNF, "p cnf 1 0\nc p weight 1 nan 0", "f:2:14: expected a weight"),
        (CNF, "p cnf 1 0\nw 1", "f:2:1: expected 'w LITERAL WEIGHT 0'"),
        (CNF, "p cnf 1 0\nw 1 1e999999999", "f:2:5: a weight has more digits than the limit"),
        (CNF, "p cnf 1 0\nw 1 .5\nw 1 .6", "f:3:3: literal 1 has another weight"),
        (CNF, "c MUST MULTIPLY BY 2**99999999999", "f:1:20: the multiplier has more bits"),
        (CNF, "c MUST MULTIPLY BY -2", "f:1:20: a multiplier cannot be negative"),
        (CNF, "c p show 3 0\np cnf 2 0", "f:1: atom 3 is past the last atom, 2"),
        (CNF, "p cnf 2 0\nc p show -1 0", "f:2:10: expected an atom"),
        (CNF, "c diagnose format 2\np cnf 0 0", "f:1:19: this release reads only format 1"),
        (CNF, 'c diagnose format 1\nc atom 1 "a', "f:2:10: a name in quotes"),
        (DDNNF, "", "f: expected c2d's header"),
        (DDNNF, "nnf 0 0 0", "f:1: the graph has no nodes"),
        (DDNNF, "nnf 1 0 4000000000\nA 0", "f:1:9: 4,000,000,000 atoms are past the limit"),
        (DDNNF, "nnf 4000000000 0 1\nL 1", "f:2: the header states 4,000,000,000 nodes"),
        (DDNNF, "nnf 1 0 1\nL 0", "f:2:1: expected 'L LITERAL'"),
        (DDNNF, "nnf 1 0 1\nL -2", "f:2:3: atom 2 is past the last atom, 1"),
        (DDNNF, "nnf 1 0 1\nX 1", "f:2:1: expected a node"),
        (DDNNF, "nnf 2 1 1\nL 1\nA 2 0", "f:3:1: expected 'A COUNT CHILD...'"),
        (DDNNF, "nnf 2 1 1\nL 1\nA 1 1", "f:3:5: node 1 has the child 1"),
        (DDNNF, "nnf 3 2 1\nL 1\nL -1\nA 2 0 1", "f:4: the graph is not decomposable"),
        (DDNNF, "nnf 3 2 2\nL 1\nL 2\nO 1 2 0 1", "f:4: the graph is not deterministic"),
        (DDNNF, "nnf 1 0 2\nc p show 1 0\nL 2", "f:3: atom 2 is not among"),
        (DDNNF, "o 1 0\n1 2 0", "f:2: node 2 is not declared"),
        (DDNNF, "o 1 0\no 1 0", "f:2:3: node 1 is declared twice"),
        (DDNNF, "o 1 0\nt 2 0\n1 2 1", "f:3:1: expected an arc"),
        (DDNNF, "o 1 0\n1 1 0", "f: the graph has a cycle"),
        (DDNNF, "o 1 0\no 2 0\n1 2 0\n2 2 0", "f:4: the graph has a cycle through node 2"),
        (DDNNF, "t 1 0\nt 2 0\n1 2 0", "f:3: node 1 is a constant"),
        (DDNNF, "o 1 0\no 2 0\nt 3 0\n2 3 1 0", "f:2: node 2 is not under the root"),
        (DDNNF, "o 1 0\nt 2 0\n1 2 4000000000 0", "f:3:5: atom 4000000000 is past the limit"),
        (DDNNF, "o 1 0\nt 2 0\n1 2 1 0\n1 2 2 0", "f:1: the graph is not deterministic"),
        (DDNNF, "o 1 0\nt 2 0\n1 2 1 -1 0", "f:3: the graph is not decomposable"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_refusals(kind, text, message):
    with pytest.raises(InputError) as refusal:
        kind.parse(text, file="f")
    assert str(refusal.value).startswith(message)


def test_each_class_checks_only_its_own_properties():
    assert DNNF.parse("nnf 3 2 2\nL 1\nL 2\nO 0 2 0 1").determinize().count() == 3
    assert not NNF.parse("nnf 3 2 1\nL 1\nL -1\nA 2 0 1").is_decomposable()


def test_more_atoms_may_be_asked_for_but_not_fewer():
    for text in "nnf 1 0 2\nL 2", "o 1 0\nt 2 0\n1 2 2 0":
        assert DDNNF.parse(text, 5).count() == 16
        with pytest.raises(InputError):
            DDNNF.parse(text, 1)
    assert [DDNNF.parse(f"{letter} 1 0", 3).count() for letter in "tf"] == [8, 0]


def test_names_and_projection_survive_saving(tmp_path):
    cnf = CNF([[1, 2], [-2, 6]], shown=[2, 3, 4, 5], names=NAMES)
    cnf.save(tmp_path / "theory")
    assert load_theory(tmp_path / "theory") == cnf
    compile_cnf(cnf).save(tmp_path / "graph")
    graph = load_theory(tmp_path / "graph")
    assert (graph.atoms, graph.count()) == ((2, 3, 4, 5), 16)
    assert graph.names == {atom: NAMES[atom] for atom in graph.atoms}


def test_names_of_an_earlier_graph_are_not_used(tmp_path):
    compile_cnf(CNF([[1, 2]], names={1: "a"})).save(path := tmp_path / "graph.nnf")
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert load_theory(path).names == {1: "a"}
    compile_cnf(CNF([[-1, 2]])).save(path)
    warnings = []
    assert load_theory(path, warn=warnings.append).names == {}
    assert "for another graph" in str(*warnings)


def test_published_files(public_data):
    files = public_data / "files"
    rows = [line.split("\t") for line in (files / "SOURCES.tsv").read_text().splitlines()]
    stated = {row[0]: row[-1].split()[0] for row in rows if row[0].startswith(("cnf/", "nnf/"))}
    assert len(stated) >= 6
    for name, count in stated.items():
        theory = load_theory(files / name, 4 if name == "nnf/small_ex_d4.nnf" else None)
        if isinstance(theory, DDNNF):
            assert theory.count() == int(count)
            continue
        count = count_with_d4(theory.clauses, len(theory.atoms)) if count == "-" else int(count)
        assert compile_cnf(theory).count() == compile_cnf(theory, "dtree").count() == count
