import csv
import json
import signal
import time

import pytest

from diagnose.logic import CNF, compile_cnf
from diagnose.reporting.tables.numbers import from_decimal
from tests.support import truth_tables as truth
from tests.support.commands import call, start


def count(*arguments):
    result = call("count", *arguments, "--format", "json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def expected(models, atoms, assumed, sigma, shown):
    def answer(literals):
        found = truth.having(models, literals)
        least, cheapest = truth.cheapest(found, [-atom for atom in sigma or ()])
        return least, truth.projected(cheapest, shown)

    least, kept = answer(assumed)
    literals = [each for atom in atoms if atom in shown for each in (atom, -atom)]
    unassumed = [each for each in literals if each not in assumed and -each not in assumed]
    fields = {
        "format": 1,
        "status": "solved",
        "count": str(len(kept)),
        "entailed": [each for each in literals if not truth.having(kept, [-each])],
        "assert": {str(each): str(len(truth.having(kept, [each]))) for each in unassumed},
    }
    if sigma:
        return fields | {"cardinality": least}
    return fields | {
        "retract": {str(x): str(len(answer(assumed - {x})[1])) for x in assumed},
        "flip": {str(x): str(len(answer(assumed - {x} | {-x})[1])) for x in assumed},
    }


@pytest.mark.parametrize("source", ["search", "dtree", "nnf"])
def test_every_combination_of_options(source, tmp_path):
    for random, clauses, atoms in truth.small_theories(120, most_atoms=6):
        every = range(1, atoms + 1)
        assumed = {*truth.some_literals(random, every, 2), *truth.some_literals(random, every, 1)}
        sigma = random.choice([[], [], every, truth.some_atoms(random, every)])
        shown = random.choice([every, truth.some_atoms(random, every)])
        in_file = source != "nnf" and random.random() < 0.5
        cnf = CNF(clauses, atoms, shown=shown if in_file else None)
        (compile_cnf(cnf) if source == "nnf" else cnf).save(tmp_path / "theory")
        options = [f"--assume={','.join(map(str, assumed))}"]
        options += [] if source == "nnf" else ["--compiler", source]
        options += [] if in_file else ["--project", ",".join(map(str, shown))]
        if sigma:
            options += ["--minimize", "all" if sigma is every else ",".join(map(str, sigma))]
        models = truth.models_of(clauses, atoms)
        assert count(tmp_path / "theory", *options) == expected(
            models, every, assumed, sigma, shown
        )


@pytest.fixture
def theory(tmp_path):
    CNF([[-1, 2], [2, 3]], names={1: "rain", 2: "=wet"}).save(tmp_path / "theory.cnf")
    return tmp_path / "theory.cnf"


def test_names_stay_text(theory):
    assert count(theory, "--assume", "rain")["entailed"] == [1, 2]
    assert count(theory, "--assume=-=wet")["names"] == {"1": "rain", "2": "=wet"}
    rows = list(csv.reader(call("count", theory, "--format=csv").stdout.splitlines()))
    assert ["count", "", "", "", "5"] in rows
    assert ["assert", "2", "'=wet", "0", "1"] in rows
    assert "| 1 (rain) " in call("count", theory, "--format=markdown").stdout


def test_minimize_alone_does_not_take_the_file_for_its_value(theory):
    assert count("--minimize", theory) == count(theory, "--minimize", "all")


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--assume=4", "--assume: the theory has no atom 4\nits atoms are 1 to 3"),
        ("--assume=0", "--assume: the theory has no atom 0"),
        ("--assume=rian", "did you mean 'rain'?"),
        ("--project=-1", "--project: takes atoms, not negative literals"),
        ("--atoms=2", "the file has 3 atoms, but 2 were asked for"),
        ("--atoms=4000000000", "the limit of 20,000,000"),
    ],
)
def test_bad_options(theory, option, message):
    result = call("count", theory, option)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_count_too_long_for_str(tmp_path):
    (tmp_path / "free.cnf").write_text("p cnf 20000 0\n")
    assert from_decimal(count(tmp_path / "free.cnf", "--count-only")["count"]) == 2**20000


def test_the_count_outlives_a_limit_on_the_rest(tmp_path):
    (tmp_path / "free.cnf").write_text("p cnf 20000 0\n")
    result = call("count", tmp_path / "free.cnf", "--memory-limit=30", "--format=json")
    answer = json.loads(result.stdout)
    assert (result.returncode, answer["status"], answer["assert"]) == (3, "limit", None)
    assert from_decimal(answer["count"]) == 2**20000


@pytest.mark.parametrize("compiler", ["search", "dtree"])
def test_a_limit_and_ctrl_c(compiler, tmp_path):
    CNF(*truth.pigeons(14, 13)).save(path := tmp_path / "hard.cnf")
    result = call("count", path, "--compiler", compiler, "--time-limit=0.1")
    assert (result.returncode, result.stdout) == (3, "")
    # The warning shows that the command is under way.
    path.write_text(path.read_text() + "c p weight 1 0.5 0\n")
    with start("count", path, "--compiler", compiler) as process:
        assert "has a weight" in process.stderr.readline()
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        assert (*process.communicate(timeout=20), process.returncode) == ("", "", 130)
