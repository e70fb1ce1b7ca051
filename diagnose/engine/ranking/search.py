"""Diagnoses of any size, in the order of their priors.

A MaxSAT solver proposes the likeliest faults that fit the tests it holds, and the kernel tries
them on all the tests. The first test that they fail is brought in; most never rule anything out.
"""

from array import array
from bisect import bisect_left
from collections.abc import Collection, Iterator
from dataclasses import replace

from diagnose import kernel
from diagnose.engine.ranking.families import family_of, weigh
from diagnose.engine.ranking.log_weights import Fault, Score, faults_of
from diagnose.engine.ranking.maxsat import MaxSat
from diagnose.engine.theory import theory_of
from diagnose.errors import LimitError
from diagnose.limits import Budget
from diagnose.model.case import Case, Tests
from diagnose.model.device import Device
from diagnose.model.unrolling import Unrolling

_BYTES_A_LITERAL = 60
_MOST_COMPILED_ATOMS = 2000
_MOST_COMPILED_COMPONENTS = 100
_MOST_COMPILING_SECONDS = 0.5


class Search:
    def __init__(self, device: Device, case: Case, budget: Budget) -> None:
        self._device, self._budget = device, budget
        self._case = case = replace(case, tests=Tests.of(case.tests or ({},)))
        self._theory = theory_of(device)
        # Encoded once: that takes as long as trying a diagnosis on them does.
        self._readings = array("i", self._theory.evidence(case)[0])
        self._ends = [place + 1 for place, literal in enumerate(self._readings) if not literal]
        encoding = self._theory.encoding
        self._unrolling = unrolling = Unrolling(encoding, case)
        self._health = [unrolling.literal(health) for health in encoding.health]
        self._faults = {
            unrolling.literal(literal): fault
            for literal, fault in faults_of(device, encoding).items()
        }
        self._components = frozenset(range(len(self._health)))
        self._tests_held = 0

    def probable(self) -> Iterator[list[Fault]]:
        """Every diagnosis."""
        with self._solver() as solver:
            while (literals := self._next(solver)) is not None:
                faults = [self._faults[literal] for literal in literals]
                yield faults
                others = self._components.difference(fault.component for fault in faults)
                solver.require([[-x for x in (*literals, *(self._health[c] for c in others))]])

    def subset_minimal(self) -> Iterator[list[Fault]]:
        """The diagnoses such that no other blames only some of their components."""
        # Then a needless fault always makes a diagnosis less likely, so it is never proposed.
        is_plain = len(self._faults) == len(self._health) and all(
            fault.score < 0 for fault in self._faults.values()
        )
        minimal: set[frozenset[int]] = set()
        with self._solver() as solver:
            while (literals := self._next(solver)) is not None:
                faults = [self._faults[literal] for literal in literals]
                needed = blamed = frozenset(fault.component for fault in faults)
                if not is_plain and blamed not in minimal:
                    minimal.add(needed := self._needed(blamed))
                    self._forbid_more_than(needed, solver)
                if needed == blamed:
                    yield faults
                    solver.require([[-literal for literal in literals]])

    def total(self) -> Score | None:
        """The priors of all diagnoses together, over that of no fault, if that is soon found."""
        unrolling, tests = self._unrolling, len(self._case.tests)
        atoms = unrolling.shared + tests * unrolling.atoms_a_test
        seconds = min(_MOST_COMPILING_SECONDS, self._budget.seconds_left / 2)
        is_small = atoms <= _MOST_COMPILED_ATOMS and len(self._health) <= _MOST_COMPILED_COMPONENTS
        if not is_small or seconds <= 0:
            return None
        clauses = unrolling.known()
        for test in range(tests):
            clauses += unrolling.lay_out(test, unrolling.shared + test * unrolling.atoms_a_test + 1)
        flat = [literal for clause in clauses for literal in (*clause, 0)]
        shown = range(1, unrolling.shared + 1)
        try:
            graph = kernel.compile(flat, atoms, seconds, self._budget.limits.megabytes, shown)
            return weigh(family_of(graph, self._faults, self._budget), self._faults)[-1]
        except LimitError:
            return None

    def _solver(self) -> MaxSat:
        solver = MaxSat(self._unrolling.shared, self._budget)
        solver.require(self._unrolling.known())
        self._tests_held = 0
        # Any test also says that each component is in exactly one state.
        self._bring_in(0, solver)
        states = [[(0, health)] for health in self._health]
        for literal, fault in self._faults.items():
            states[fault.component].append((fault.score, literal))
        for state in states:
            (most, likeliest), *others = sorted(state, reverse=True)
            # To leave the likeliest state costs what the next one does; each other costs more.
            second = others[0][0]
            solver.prefer(likeliest, most - second)
            for score, literal in others:
                solver.prefer(-literal, second - score)
        return solver

    def _next(self, solver: MaxSat) -> list[int] | None:
        tests = len(self._case.tests)
        while (model := solver.best()) is not None:
            literals = [x for x in model[: self._unrolling.shared] if x in self._faults]
            modes = dict(self._faults[literal][:2] for literal in literals)
            unit = replace(self._case, healthy=self._components.difference(modes), faulty=modes)
            if self._tests_held == tests or self._is_consistent(unit, tests):
                return literals
            self._bring_in(self._first_failed(unit), solver)
        return None

    def _first_failed(self, unit: Case) -> int:
        def fails(last: int) -> bool:
            return not self._is_consistent(unit, last + 1)

        # Early tests are the cheapest to try, and the likeliest to be the first.
        low, high, last = 0, 0, len(unit.tests) - 1
        while high < last and not fails(high):
            low, high = high + 1, min(2 * high + 2, last)
        return bisect_left(range(high), True, low, key=fails)

    def _bring_in(self, last: int, solver: MaxSat) -> None:
        unrolling = self._unrolling
        for test in range(self._tests_held, last + 1) if self._device.sequential else (last,):
            self._budget.check()
            self._tests_held += 1
            size = self._tests_held * unrolling.literals_a_test * _BYTES_A_LITERAL
            if size > self._budget.limits.megabytes * 2**20:
                raise LimitError("the memory limit was reached")
            solver.require(unrolling.lay_out(test, solver.new_atoms(unrolling.atoms_a_test)))

    def _needed(self, blamed: frozenset[int]) -> frozenset[int]:
        """Some of the components that explain the case, in any modes, none of them needless."""
        for component in sorted(blamed.difference(self._case.faulty)):
            healthy = self._components - blamed | {component}
            if self._is_consistent(replace(self._case, healthy=healthy), len(self._case.tests)):
                blamed -= {component}
        return blamed

    def _forbid_more_than(self, components: Collection[int], solver: MaxSat) -> None:
        no_other = solver.new_atoms(1)
        solver.require([[no_other, *(self._health[component] for component in components)]])
        solver.require([-no_other, self._health[c]] for c in self._components - {*components})

    def _is_consistent(self, unit: Case, tests: int) -> bool:
        """Whether the first so many tests allow what `unit` knows of the components."""
        solution = self._theory.native.narrow(
            self._readings[: self._ends[tests - 1]],
            self._theory.encoding.known(unit),
            *self._budget.left(),
            kernel.Goal.CONSISTENCY,
        )
        if solution.cut_short:
            raise LimitError(solution.cut_short)
        return solution.is_consistent
