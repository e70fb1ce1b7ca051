"""Several tests of one unit as one CNF, laid out a test at a time."""

from collections.abc import Iterator
from operator import neg

from diagnose.model.case import Case
from diagnose.model.encoding import Encoding


class Unrolling:
    """The shared atoms, which say how each component is, are numbered from 1 to `shared`."""

    def __init__(self, encoding: Encoding, case: Case) -> None:
        self._encoding, self._case = encoding, case
        self._clauses = list(encoding.clauses())
        self._numbers: dict[int, int] = {}
        for component, health in enumerate(encoding.health):
            for literal in health, *encoding.modes(component):
                self._numbers.setdefault(abs(literal), len(self._numbers) + 1)
        self.shared = len(self._numbers)
        self.atoms_a_test = encoding.atoms - self.shared
        self.literals_a_test = sum(map(len, self._clauses))
        self._sources: dict[int, list[int]] = {}
        """For each test that is laid out, what its flip-flops take in."""

    def literal(self, shared: int) -> int:
        """A literal of health or of a mode, from the encoding's numbers into these."""
        return self._numbers[shared] if shared > 0 else -self._numbers[-shared]

    def known(self) -> list[list[int]]:
        return [[self.literal(literal)] for literal in self._encoding.known(self._case)]

    def lay_out(self, test: int, first_atom: int) -> Iterator[list[int]]:
        """The clauses of a test. With flip-flops, the one before it must be laid out already."""
        encoding, numbers = self._encoding, self._numbers
        fresh = iter(range(first_atom, first_atom + self.atoms_a_test))
        copy = [0, *(numbers.get(atom) or next(fresh) for atom in range(1, encoding.atoms + 1))]
        copy += map(neg, copy[:0:-1])
        self._sources[test] = [copy[delay.source] for delay in encoding.delays]
        # Readings come first, so that a solver drops the clauses that they satisfy.
        for reading in encoding.readings(self._case.tests[test]):
            yield [copy[reading]]
        for place, delay in enumerate(encoding.delays):
            if test:
                now, before = copy[delay.atom], self._sources[test - 1][place]
                yield from ([now, -before], [-now, before])
            elif delay.initial:
                yield [copy[delay.initial]]
        for clause in self._clauses:
            yield [copy[literal] for literal in clause]
