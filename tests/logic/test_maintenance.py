import pytest

from diagnose.errors import InputError
from diagnose.logic import Repair, Revision, TruthMaintenanceSystem
from tests.support import truth_tables as truth


def spelled(literals):
    return [f"{'-' * (literal < 0)}x{abs(literal)}" for literal in literals]


def models_of(clauses, states, assumed, atoms):
    """A clause's state is True if asserted, False if denied, and None if retracted."""
    theory = [[literal] for literal in assumed]
    for clause, state in zip(clauses, states, strict=True):
        theory += {True: [clause], False: [[-literal] for literal in clause], None: []}[state]
    return truth.models_of(theory, atoms)


def expected_repairs(clauses, states, assumed, atoms):
    for literal in assumed:
        for action, added in ("retract", set()), ("flip", {-literal}):
            if models_of(clauses, states, assumed - {literal} | added, atoms):
                yield Repair(action, *spelled([literal]))
    for index, state in enumerate(states):
        for action, new in ("retract_clause", None), ("flip_clause", not state):
            changed = [*states[:index], new, *states[index + 1 :]]
            if index and state is not None and models_of(clauses, changed, assumed, atoms):
                yield Repair(action, f"c{index}")


@pytest.mark.parametrize("compiler", ["search", "dtree"])
def test_any_history_of_changes(compiler):
    repaired = 0
    for random, clauses, atoms in truth.small_theories(60, most_atoms=4):
        every = range(1, atoms + 1)
        system = TruthMaintenanceSystem(
            {f"c{index}": spelled(clause) for index, clause in enumerate(clauses) if index},
            fixed=map(spelled, clauses[:1]),
            atoms=spelled(every),
            compiler=compiler,
        )
        states, assumed = [True] * len(clauses), set()
        for _ in range(12):
            models = models_of(clauses, states, assumed, atoms)
            assert (system.count(), system.is_consistent()) == (len(models), bool(models))
            entailed = [x for a in every for x in (a, -a) if truth.having(models, [x]) == models]
            assert list(system.entailed()) == spelled(entailed)
            assert sorted(system.assumed) == sorted(spelled(assumed))
            assert list(system.asserted) == [f"c{i}" for i, s in enumerate(states) if i and s]
            repairs = [] if models else sorted(expected_repairs(clauses, states, assumed, atoms))
            assert sorted(system.repairs()) == repairs
            repaired += bool(repairs)

            index = random.randrange(len(clauses) or 1)
            action = random.choice(["assume", "assume", "retract", "flip", "clause"])
            if action == "assume":
                assumed.update(literals := truth.some_literals(random, every, 2))
                system.assume(*spelled(literals))
            elif action != "clause" and assumed:
                assumed.remove(literal := random.choice(sorted(assumed)))
                assumed.update([-literal] if action == "flip" else [])
                getattr(system, action)(*spelled([literal]))
            elif index and states[index] is not None and random.random() < 0.4:
                states[index] = not states[index]
                system.flip_clause(f"c{index}")
            elif index:
                states[index] = random.choice([True, None])
                (system.assert_clause if states[index] else system.retract_clause)(f"c{index}")
    assert repaired > 50


def test_a_repair_names_the_method_that_makes_it():
    system = TruthMaintenanceSystem({"rule": ["~rain", "wet"]})
    system.assume("rain", "¬wet")
    repairs = system.repairs()
    assert len(repairs) == 6
    for action, target in repairs:
        system = TruthMaintenanceSystem({"rule": ["~rain", "wet"]})
        system.assume("rain", "!wet")
        getattr(system, action)(target)
        assert system.is_consistent()


def test_revision_over_names():
    system = TruthMaintenanceSystem(
        {"first": ["-ok1", "-a", "b"], "second": ["-ok2", "-b", "c"]}, atoms=["ok3"]
    )
    system.assume("a", "-c")
    revision = system.revise(["ok1", "ok2", "ok3"])
    assert revision == Revision(1, ("ok3", "a", "-c"), ("ok1", "ok2"), 2)
    system.retract_clause("first")
    assert system.revise(["ok1", "ok2"]).cardinality == 0


def test_mistakes_are_named_and_change_nothing():
    system = TruthMaintenanceSystem({"rule": ["-rain", "wet"]})
    with pytest.raises(InputError, match="no atom 'rian'\ndid you mean 'rain'"):
        system.assume("wet", "-rian")
    with pytest.raises(InputError, match="no clause 'rules'"):
        system.retract_clause("rules")
    with pytest.raises(InputError, match="'wet' is not assumed"):
        system.flip("wet")
    system.retract_clause("rule")
    with pytest.raises(InputError, match="is retracted"):
        system.flip_clause("rule")
    assert (system.assumed, system.count()) == ((), 4)
