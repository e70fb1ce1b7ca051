"""Bad arguments, limits, Ctrl-C and threads."""

import math
import signal
import threading
from array import array
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from random import Random

import pytest

from diagnose import kernel
from diagnose.errors import InputError, LimitError
from diagnose.kernel import AND, LEAF, OR
from tests.support import truth_tables as truth
from tests.support.kernel_graphs import UNLIMITED, compiled, count, flat

HARD = truth.pigeons(14, 13)
VAST = truth.random_clauses(Random(0), 150, 300, [3]), 150


@pytest.mark.parametrize(
    "arrays",
    [
        ([], [], [0], []),
        ([LEAF], [], [0, 0], []),
        ([LEAF], [1], [0], []),
        ([LEAF], [0], [0, 0], []),
        ([LEAF], [-(2**31)], [0, 0], []),
        ([LEAF], [2**31], [0, 0], []),
        ([LEAF], [1.0], [0, 0], []),
        ([3], [0], [0, 0], []),
        ([-1], [0], [0, 0], []),
        ([AND], [0], [0, 1], [0]),
        ([AND], [0], [0, 1], []),
        ([AND], [0], [1, 1], [0]),
        ([OR], [2**30], [0, 0], []),
        ([LEAF, AND], [1, 0], [0, 0, 1], [-1]),
        ([LEAF, AND], [1, 0], [0, 0, 1], [2]),
        ([LEAF, LEAF], [1, 2], [0, 0, 1], [0]),
        ([AND, AND, AND], [0, 0, 0], [0, 5, 0, 1], [0]),
        ([AND, AND], [0, 0], [0, -1, 0], []),
    ],
)
def test_bad_graphs(arrays):
    with pytest.raises(InputError):
        kernel.Graph(*arrays)


@pytest.mark.parametrize(
    ("clauses", "atoms", "shown"),
    [
        ([1], 1, None),
        ([2, 0], 1, None),
        ([-(2**31), 0], 1, None),
        (["1", 0], 1, None),
        (array("q", [2**40, 0]), 1, None),
        ([], -1, None),
        ([], 4_000_000_000, None),
        ([1, 0], 1, [2]),
        ([1, 0], 1, [0]),
    ],
)
def test_bad_clauses(clauses, atoms, shown):
    with pytest.raises(InputError):
        kernel.compile(clauses, atoms, *UNLIMITED, shown)


def test_bad_literals_and_limits():
    graph = compiled([[1, 2]], 2)
    for passes in graph.count, graph.differentiate, graph.project_to_sets:
        for arguments in ([0], 1, 1), ([2**29 + 1], 1, 1), ([], math.nan, 1), ([], 1, math.nan):
            with pytest.raises(InputError):
                passes(*arguments)


def test_a_graph_that_is_no_ddnnf_harms_nothing():
    for seed in range(400):
        nodes = truth.random_graph(Random(seed), 3)
        kinds, labels, starts, children = [], [], [0], []
        for node in nodes:
            is_leaf = isinstance(node, int)
            kinds.append(LEAF if is_leaf else AND if node[0] == "and" else OR)
            labels.append(node if is_leaf else 0)
            children += [] if is_leaf else node[1]
            starts.append(len(children))
        graph = kernel.Graph(kinds, labels, starts, children)
        assert [list(each) for each in graph.arrays()] == [kinds, labels, starts, children]
        assert graph.differentiate([1], 1, 50)[0] == count(graph, [1])
        assert (graph.minimize([-2], [1], 1, 50)[0] is None) == (count(graph, [1]) == 0)
        with suppress(InputError):
            graph.project_to_sets([1, -2, 3], 1, 50)


def test_squaring_a_count_again_and_again_reaches_a_limit():
    kinds, children = [AND, OR] + [AND] * 60, [node for node in range(61) for _ in "lr"]
    graph = kernel.Graph(kinds, [0] * 62, [0, *range(0, 123, 2)], children)
    with pytest.raises(LimitError):
        graph.count((), 0.1, 50)


def test_the_time_limit():
    with pytest.raises(LimitError, match="time"):
        kernel.compile(flat(HARD[0]), HARD[1], 0.05, math.inf)


@pytest.mark.parametrize(("clauses", "atoms"), [VAST, ([], 100_000_000)], ids=["graph", "atoms"])
def test_the_memory_limit(clauses, atoms):
    with pytest.raises(LimitError, match="memory"):
        kernel.compile(flat(clauses), atoms, 60, 2)


@pytest.mark.parametrize("theory", [HARD, VAST], ids=["in one search", "among many"])
def test_ctrl_c(theory):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.1, signal.raise_signal, [signal.SIGINT])
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            kernel.compile(flat(theory[0]), theory[1], 60, 1000)
    finally:
        timer.join()
        signal.signal(signal.SIGINT, before)


def test_threads_share_a_graph_and_nothing_else():
    shared = compiled(*truth.grid(5, 12))

    def work(seed):
        graph = compiled(truth.random_clauses(Random(seed), 25, 50, [3]), 25)
        return count(graph), shared.differentiate([seed], *UNLIMITED)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(1, 25))) == list(map(work, range(1, 25)))
