"""The kernel's entry points, under the sanitizers. An input is a few arrays of signed bytes."""

import math
from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, pairwise

from diagnose import kernel
from diagnose.errors import DiagnoseError
from diagnose.model.encoding import Encoding
from diagnose.readers.devices import load
from fuzz import sanitizers
from fuzz.targets import ROOT, Target

_LIMITS = 0.5, 64
_SEPARATOR = b"\x80"
_EXTREMES = {127: 2**31 - 1, -127: -(2**31), 126: 2**29, 125: 2**29 - 1, -126: -(2**29)}
_CLAUSES = [1, 2, 0, -1, 3, -4, 0, 2, -3, 5, 0, 4, 6, 7, -8, 0, -5, -6, 0, -2, 8, 0]


def _unpacked(data: bytes, count: int) -> list[list[int]]:
    fields = (data.split(_SEPARATOR) + [b""] * count)[:count]
    return [[_EXTREMES.get(number, number) for number in array("b", field)] for field in fields]


def _packed(*fields: Iterable[int]) -> bytes:
    return _SEPARATOR.join(array("b", list(field)).tobytes() for field in fields)


def compiler(data: bytes) -> None:
    """The models with an atom true and those with it false make up the count."""
    size, clauses, shown = _unpacked(data, 3)
    graph = kernel.compile(clauses, sum(size), *_LIMITS, shown or None)
    count, derivatives = graph.differentiate((), *_LIMITS)
    for atom in map(abs, shown) if shown else range(1, min(sum(size), 200) + 1):
        assert derivatives.get(atom, 0) + derivatives.get(-atom, 0) == count
    if shown:
        members = {abs(literal) for literal in shown}
        sets = kernel.compile(clauses, sum(size), *_LIMITS).project_to_sets(members, *_LIMITS)
        assert sets.count((), *_LIMITS) == count


def passes(data: bytes) -> None:
    """Sizes stand in for the starts, so that more mutations give arrays that fit together."""
    kinds, labels, sizes, children, assumed, costly = _unpacked(data, 6)
    starts = [sum(sizes[:node]) for node in range(len(sizes) + 1)]
    graph = kernel.Graph(kinds, labels, starts, children)
    with suppress(DiagnoseError):
        graph.project_to_sets(costly, *_LIMITS).count((), *_LIMITS)
    cardinality, minimized = graph.minimize(costly, assumed, *_LIMITS)
    assert kernel.Graph(*minimized.arrays()).edges == minimized.edges
    assert cardinality is None or graph.differentiate(assumed, *_LIMITS)[0] > 0


def theory(data: bytes) -> None:
    size, clauses, parts, pins, delays, weights, tests, known = _unpacked(data, 8)
    # A theory takes no limits, and may rightly take memory for each atom.
    atoms = sum(size) if sum(size) < 10_000 else 2**29
    native = kernel.Theory(atoms, clauses, parts, pins, delays, [each / 100 for each in weights])
    solutions = [native.narrow(tests, known, *_LIMITS, goal) for goal in kernel.Goal]
    if graph := native.compile(100_000, *_LIMITS):
        with suppress(DiagnoseError):
            solutions += native.evaluate(graph, [(tests, known)], *_LIMITS)
    for solution in solutions:
        assert set(solution.values) <= {kernel.FALSE, kernel.TRUE, kernel.OPEN}
        assert solution.models >= 0 and solution.diagnoses >= 0
        assert not any(math.isinf(share[2]) for share in solution.shares)


def _graph_seeds() -> Iterator[bytes]:
    for clauses, atoms in (_CLAUSES, 8), ([1, 2, 0], 3):
        kinds, labels, starts, children = kernel.compile(clauses, atoms, *_LIMITS).arrays()
        sizes = (end - start for start, end in pairwise(starts))
        yield _packed(kinds, labels, sizes, children, [-1], [-2, -3, 4])


def _theory_seeds() -> Iterator[bytes]:
    for name in "inverters", "full_adder", "fuel_feed", "counter":
        device = load(ROOT / "devices" / f"{name}.dev")
        encoding = Encoding(device)
        ports = zip(device.ports, encoding.ports, strict=True)
        test = [*(values[0] for port, values in ports if port.role != "wire"), 0]
        other = [-literal for literal in test[:-2]] + test[-2:]
        arrays = encoding.literals, encoding.parts, encoding.pins, list(chain(*encoding.delays))
        yield _packed([encoding.atoms], *arrays, [], other, [])
        yield _packed([encoding.atoms], *arrays, [90, 10] * encoding.atoms, test + other, [])


TARGETS = {
    name: Target(run, seeds, environment=sanitizers.environment)
    for name, run, seeds in (
        (
            "compiler",
            compiler,
            lambda: [_packed([9], _CLAUSES, shown) for shown in ([], [2, 4, 6])],
        ),
        ("passes", passes, _graph_seeds),
        ("theory", theory, _theory_seeds),
    )
}
