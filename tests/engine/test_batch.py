import itertools
import multiprocessing
import os
from contextlib import closing

import pytest

from diagnose.batch import Batch, Workers
from diagnose.errors import InputError, Problem
from diagnose.limits import DEFAULT_LIMITS, Limits
from diagnose.model.case import BadCase
from tests.support.batch_tasks import DEVICE, Obedient, named, results

ONE_AND_TWO = pytest.mark.parametrize("workers", [Workers(1), Workers(2)], ids=["one", "two"])


@ONE_AND_TWO
def test_results_come_in_order(workers):
    names = ["sleep 0.1", *map(str, range(3000))]
    assert [result[0] for result in results(named(names), workers)] == names


@ONE_AND_TWO
def test_no_cases(workers):
    assert list(results([], workers)) == []


def test_a_short_batch_starts_no_worker():
    assert {result[2] for result in results(named(range(5)), Workers())} == {os.getpid()}


def test_a_long_batch_takes_every_core(monkeypatch):
    monkeypatch.setattr("diagnose.batch.cores", lambda: 3)
    found = results(named(["sleep 0.6", *["sleep 0.05"] * 9]), Workers())
    assert len({result[2] for result in found} - {os.getpid()}) == 3


@pytest.mark.parametrize("deadly", [[0], [700], [1999], [40, 41, 42, 900]])
def test_a_dying_worker_costs_its_one_case(deadly):
    names = ["die" if number in deadly else str(number) for number in range(2000)]
    found = list(results(named(names), Workers(2)))
    assert [result[0] for result in found] == names
    assert [number for number, result in enumerate(found) if result[1] != "solved"] == deadly
    assert found[deadly[0]][1:3] == ("error", "the worker died on case die: signal 9 ended it")


class AllAtOnce(Obedient):
    def answer(self, device, cases, limits):
        return iter(list(super().answer(device, cases, limits)))


def test_the_right_case_is_blamed_when_a_task_takes_many_at_once():
    cases = enumerate(named([*range(300), "die", *range(50)]))
    found = Batch(DEVICE, AllAtOnce(), DEFAULT_LIMITS).run(cases, Workers(2))
    assert [number for number, result in found if result[1] != "solved"] == [300]


@ONE_AND_TWO
def test_a_failure_of_one_case_does_not_reach_the_next(workers):
    cases = list(named([*range(30), "raise memory", "raise limit", "raise input", "last"]))
    cases.insert(-1, BadCase("torn", Problem("unreadable")))
    found = [result[:2] for result in results(cases, workers)]
    assert found[30:] == [
        ("raise memory", "limit"),
        ("raise limit", "limit"),
        ("raise input", "error"),
        ("torn", "error"),
        ("last", "solved"),
    ]


@pytest.mark.parametrize(
    ("order", "limits", "kind"),
    [("spin", Limits(seconds=0.01), "time"), ("hoard", Limits(megabytes=1), "memory")],
)
def test_code_that_ignores_its_limits_is_stopped(order, limits, kind):
    before, stopped, after = results(named(["1", order, "2"]), Workers(1), limits)
    assert stopped[1:3] == ("limit", f"the {kind} limit was reached")
    assert after[1] == "solved"
    assert after[3] != before[3], "what was kept for the device must be dropped"


@ONE_AND_TWO
def test_cases_before_a_fatal_mistake_are_answered(workers):
    def cases():
        yield from named(range(100))
        raise InputError("torn file")

    found = []
    with pytest.raises(InputError, match="torn file"):
        found.extend(results(cases(), workers))
    assert len(found) == 100


def test_a_slow_case_neither_holds_results_back_nor_lets_them_pile_up():
    cases = named(itertools.chain(["sleep 1.5"], itertools.count()))
    batch = Batch(DEVICE, Obedient(), DEFAULT_LIMITS).run(enumerate(cases), Workers(2))
    with closing(batch):
        early = sum(1 for _ in itertools.takewhile(lambda result: result[0] != 0, batch))
    assert 0 < early <= 2 * 16 * 512
    assert multiprocessing.active_children() == []
