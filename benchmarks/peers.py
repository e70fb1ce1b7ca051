"""Two peer pipelines, from RC2 and d4, for circuits whose inputs and outputs are all observed.

Each gives a case's cardinality and its number of diagnoses, which is less than `predict` gives.
"""

import math
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from graphlib import TopologicalSorter
from typing import Any

from pysat.examples.rc2 import RC2
from pysat.formula import WCNF

from benchmarks.d4 import compile_with_d4
from diagnose.model.case import Case
from diagnose.model.device import Device
from diagnose.model.encoding import Encoding

Answer = tuple[int, int]

searching: list[float] = []
"""The seconds of each stretch inside RC2, its SAT solver or d4, as against building their input."""


@contextmanager
def _search() -> Iterator[None]:
    started = time.perf_counter()
    yield
    searching.append(time.perf_counter() - started)


def list_with_rc2(device: Device, case: Case) -> Answer:
    """Finds the diagnoses one by one, as most tools do."""
    encoding = Encoding(device)
    with _rc2(_clauses(encoding, case), encoding.health) as rc2, _search():
        model, count = rc2.compute(), 0
        cardinality = rc2.cost
        while model is not None and rc2.cost == cardinality:
            count += 1
            if cardinality == 0:
                break
            false = {-literal for literal in model}
            rc2.add_clause([atom for atom in encoding.health if atom in false])
            model = rc2.compute()
    return cardinality, count


def compile_after_rc2(device: Device, case: Case) -> Answer:
    """RC2 over the tops of cones, their backbone, then d4 on what is left."""
    encoding = Encoding(device)
    clauses, health = _clauses(encoding, case), encoding.health
    tops = _tops(device, case)
    interior = [[health[gate]] for gate, top in enumerate(tops) if top != gate]
    candidates = [gate for gate, top in enumerate(tops) if top == gate]
    outputs = [encoding.ports[device.components[gate].outputs[0]][1] for gate in candidates]
    with _rc2(clauses + interior, [health[gate] for gate in candidates]) as rc2, _search():
        rc2.compute()
        cardinality = rc2.cost
        fixed = _backbone(rc2, [*(health[gate] for gate in candidates), *outputs])
    # A top that is always faulty stands for any gate of its cone.
    fixed -= {-atom for atom in health}
    fixed |= {health[gate] for gate, top in enumerate(tops) if top is None or health[top] in fixed}
    rest = _propagate(clauses, fixed)
    least, count = sum(-atom in fixed for atom in health), 1
    if rest:
        atoms = sorted({abs(literal) for clause in rest for literal in clause})
        numbers = {sign * atom: sign * n for n, atom in enumerate(atoms, 1) for sign in (1, -1)}
        renumbered = [[numbers[each] for each in clause] for clause in rest]
        with _search():
            graph = compile_with_d4(renumbered, len(atoms))
        costly = {numbers[atom] for atom in health if atom in numbers}
        more, count = _minimum_models(graph.getNNFString(), costly)
        least += more
    assert least == cardinality
    return cardinality, count


def _clauses(encoding: Encoding, case: Case) -> list[list[int]]:
    return [*encoding.clauses(), *([literal] for literal in encoding.readings(case.tests[0]))]


def _rc2(clauses: list[list[int]], healthy: Iterable[int]) -> Any:
    formula = WCNF()
    formula.extend(clauses)
    for atom in healthy:
        formula.append([atom], weight=1)
    return RC2(formula, solver="g4", exhaust=True, minz=True)


def _tops(device: Device, case: Case) -> list[int | None]:
    """The top of each gate's cone, or None if it reaches no reading."""
    drivers = {part.outputs[0]: gate for gate, part in enumerate(device.components)}
    readers: dict[int, set[int]] = {gate: set() for gate in drivers.values()}
    for gate, part in enumerate(device.components):
        for port in drivers.keys() & part.inputs:
            readers[drivers[port]].add(gate)
    tops: list[int | None] = [None] * len(drivers)
    for gate in TopologicalSorter(readers).static_order():
        cones = {tops[reader] for reader in readers[gate]} - {None}
        is_top = len(cones) > 1 or device.components[gate].outputs[0] in case.tests[0]
        tops[gate] = gate if is_top else next(iter(cones), None)
    return tops


def _backbone(rc2: Any, atoms: list[int]) -> set[int]:
    """RC2's last assumptions hold in just the optimal models."""
    solver, fixed = rc2.oracle, set()
    solver.append_formula([literal] for literal in rc2.sels + rc2.sums)
    solver.solve()
    model = solver.get_model()
    candidates = [model[atom - 1] for atom in reversed(atoms)]
    while candidates:
        if solver.solve([-(literal := candidates.pop())]):
            model = solver.get_model()
            candidates = [other for other in candidates if model[abs(other) - 1] == other]
        else:
            fixed.add(literal)
            solver.add_clause([literal])
    return fixed


def _propagate(clauses: list[list[int]], fixed: set[int]) -> list[list[int]]:
    """Adds to `fixed` what follows by unit resolution, and gives what is left of the clauses."""
    while True:
        before, rest = len(fixed), []
        for clause in clauses:
            if fixed.isdisjoint(clause):
                left = [literal for literal in clause if -literal not in fixed]
                if len(left) == 1:
                    fixed.add(left[0])
                else:
                    rest.append(left)
        if len(fixed) == before:
            return rest
        clauses = rest


def _minimum_models(nnf: str, health: set[int]) -> Answer:
    """d4's graph is not smooth, but a minimum model leaves no port free, and no health false."""
    kinds: dict[int, str] = {}
    arcs: dict[int, list[tuple[int, int]]] = {}
    for first, *rest in filter(None, map(str.split, nnf.splitlines())):
        if first.isalpha():
            kinds[int(rest[0])] = first
        else:
            faults = sum(-int(literal) in health for literal in rest[1:])
            arcs.setdefault(int(first), []).append((int(rest[0]), faults))
    found: dict[int, tuple[float, int]] = {}
    children = {node: [child for child, _ in arcs.get(node, ())] for node in kinds}
    for node in TopologicalSorter(children).static_order():
        below = [(found[child][0] + cost, found[child][1]) for child, cost in arcs.get(node, ())]
        if kinds[node] in "at":
            found[node] = sum(cost for cost, _ in below), math.prod(count for _, count in below)
        else:
            least = min((cost for cost, _ in below), default=math.inf)
            found[node] = least, sum(count for cost, count in below if cost == least)
    return int(found[1][0]), found[1][1]
