"""Theories in conjunctive normal form."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from diagnose.limits import DEFAULT_LIMITS, Bounds, started
from diagnose.logic import arguments
from diagnose.logic.formats import dimacs, files
from diagnose.logic.formats.scanner import Scanner, Text, Warn


@dataclass(frozen=True, init=False, repr=False)
class CNF:
    """A conjunction of clauses. Atoms count from 1, and -a is the negation of a."""

    clauses: tuple[tuple[int, ...], ...]
    atoms: Sequence[int]
    """1 to n. An atom that no clause mentions still doubles the count."""
    shown: Sequence[int] | None
    """If set, compiling projects the theory onto these atoms."""
    names: Mapping[int, str] = field(hash=False)

    def __init__(
        self,
        clauses: Iterable[Iterable[int]],
        atoms: int | None = None,
        *,
        shown: Iterable[int] | None = None,
        names: Mapping[int, str] | None = None,
    ) -> None:
        """`atoms` is how many there are; by default, the highest that a clause mentions."""
        among = None if atoms is None else range(1, arguments.atom_count(atoms) + 1)
        checked = [
            tuple([arguments.literal(each, among) for each in arguments.items(clause, "a clause")])
            for clause in arguments.items(clauses, "clauses")
        ]
        if atoms is None:
            atoms = max((abs(literal) for clause in checked for literal in clause), default=0)
        self._set(checked, atoms, shown, names)

    def _set(
        self, clauses: Iterable[tuple[int, ...]], count: int, shown: object, names: object
    ) -> None:
        atoms = range(1, count + 1)
        vars(self).update(
            clauses=tuple(clauses),
            atoms=atoms,
            shown=None if shown is None else arguments.atoms(shown, atoms),
            names=arguments.names(names, atoms),
        )

    @classmethod
    def parse(
        cls,
        text: Text,
        atoms: int | None = None,
        *,
        file: str = "<text>",
        warn: Warn | None = None,
        limits: Bounds = DEFAULT_LIMITS,
    ) -> Self:
        """Read DIMACS, with more `atoms` than its header states if so asked.

        `file` is the name for messages. `warn` is told of what is odd but can be read.
        """
        scanner = Scanner(text, file, started(limits), warn)
        asked = None if atoms is None else arguments.atom_count(atoms)
        clauses, count = dimacs.read(scanner, asked)
        cnf = cls.__new__(cls)
        cnf._set(clauses, count, scanner.shown, scanner.names)
        return cnf

    def conjoin(self, literals: Iterable[int]) -> Self:
        """With a unit clause for each literal."""
        units = [(literal,) for literal in arguments.literals(literals, self.atoms)]
        return self._copy([*self.clauses, *units], self.shown)

    def show(self, atoms: Iterable[int] | None) -> Self:
        """With other atoms `shown`; None for no projection."""
        return self._copy(self.clauses, atoms)

    def _copy(self, clauses: Iterable[tuple[int, ...]], shown: object) -> Self:
        cnf = type(self).__new__(type(self))
        cnf._set(clauses, len(self.atoms), shown, self.names)
        return cnf

    def lines(self) -> Iterator[str]:
        """The DIMACS text, with the names in comments."""
        return dimacs.lines(self.clauses, len(self.atoms), self.shown, self.names)

    def save(self, path: files.FilePath, *, limits: Bounds = DEFAULT_LIMITS) -> None:
        """Write DIMACS, whole or not at all."""
        files.write(path, self.lines(), {}, started(limits))

    def __repr__(self) -> str:
        return f"<CNF: {len(self.atoms)} atoms, {len(self.clauses)} clauses>"
