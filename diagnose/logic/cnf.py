"""Theories in conjunctive normal form."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain
from typing import Self

from diagnose.limits import DEFAULT_LIMITS, Bounds, started
from diagnose.logic import arguments
from diagnose.logic.formats import dimacs, files
from diagnose.logic.formats.remarks import Remarks, multiplier_lines, name_lines, weight_lines
from diagnose.logic.formats.scanner import Scanner, Text, Warn
from diagnose.logic.weights import AnyWeights, Weights, checked_weights


@dataclass(frozen=True, init=False, repr=False)
class CNF:
    """A conjunction of clauses. Atoms count from 1, and -a is the negation of a.

    `atoms` is how many there are; by default, the highest that a clause mentions. `shown`, `names`
    and `weights` become the attributes of those names, and pass to the graph that is compiled. A
    weight is a number or a text such as "1/3". Raises `InputError` for anything else.

    >>> from diagnose.logic import CNF
    >>> CNF([[-1, 2], [-2, 3]], atoms=4)
    <CNF: 4 atoms, 2 clauses>
    """

    clauses: tuple[tuple[int, ...], ...]
    atoms: Sequence[int]
    """1 to n. An atom that no clause mentions still doubles the count."""
    shown: Sequence[int] | None
    """If set, compiling projects the theory onto these atoms."""
    names: Mapping[int, str] = field(hash=False)
    weights: Weights | None = field(hash=False)
    """By literal, if the theory is weighted. A literal that is left out weighs 1."""
    multiplier: int | Fraction
    """What a preprocessor took out of the count, by the file. A fraction scales only weights."""

    def __init__(
        self,
        clauses: Iterable[Iterable[int]],
        atoms: int | None = None,
        *,
        shown: Iterable[int] | None = None,
        names: Mapping[int, str] | None = None,
        weights: AnyWeights | None = None,
    ) -> None:
        among = None if atoms is None else range(1, arguments.atom_count(atoms) + 1)
        checked = [
            tuple([arguments.literal(each, among) for each in arguments.items(clause, "a clause")])
            for clause in arguments.items(clauses, "clauses")
        ]
        if atoms is None:
            atoms = max((abs(literal) for clause in checked for literal in clause), default=0)
        weighted = None if weights is None else checked_weights(weights, range(1, atoms + 1))
        self._set(checked, atoms, shown, names, weighted)

    def _set(
        self,
        clauses: Iterable[tuple[int, ...]],
        count: int,
        shown: object,
        names: object,
        weights: Weights | None,
        multiplier: int | Fraction = 1,
    ) -> None:
        atoms = range(1, count + 1)
        vars(self).update(
            clauses=tuple(clauses),
            atoms=atoms,
            shown=None if shown is None else arguments.atoms(shown, atoms),
            names=arguments.names(names, atoms),
            weights=weights,
            multiplier=multiplier,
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

        `file` is the name for messages. `warn` is told of what is odd but can be read. Raises
        `InputError`, with the line, for what cannot.

        >>> CNF.parse("p cnf 2 1\\n1 -2 0").clauses
        ((1, -2),)
        """
        scanner = Scanner(text, file, started(limits), warn)
        asked = None if atoms is None else arguments.atom_count(atoms)
        clauses, count = dimacs.read(scanner, remarks := Remarks(scanner), asked)
        cnf = cls.__new__(cls)
        cnf._set(clauses, count, remarks.shown, remarks.names, remarks.weights, remarks.multiplier)
        return cnf

    def conjoin(self, literals: Iterable[int]) -> Self:
        """With a unit clause for each literal.

        >>> CNF([[1, 2]]).conjoin([-1]).clauses
        ((1, 2), (-1,))
        """
        units = [(literal,) for literal in arguments.literals(literals, self.atoms)]
        return self._copy([*self.clauses, *units], self.shown)

    def show(self, atoms: Iterable[int] | None) -> Self:
        """With other atoms `shown`; None for no projection. A `multiplier` was for the old ones.

        >>> CNF([[1, 2], [2, 3]]).show([3, 1]).shown
        (1, 3)
        """
        cnf = self._copy(self.clauses, atoms)
        if cnf._counted != self._counted:
            vars(cnf)["multiplier"] = 1
        return cnf

    @property
    def _counted(self) -> Sequence[int]:
        return self.atoms if self.shown is None else self.shown

    def _copy(self, clauses: Iterable[tuple[int, ...]], shown: object) -> Self:
        cnf = type(self).__new__(type(self))
        cnf._set(clauses, len(self.atoms), shown, self.names, self.weights, self.multiplier)
        return cnf

    def lines(self) -> Iterator[str]:
        """The DIMACS text, with the names and weights in comments.

        >>> list(CNF([[1, -2]]).lines())
        ['p cnf 2 1\\n', '1 -2 0\\n']
        """
        weights = weight_lines(self.weights, self.shown is not None)
        remarks = chain(weights, multiplier_lines(self.multiplier))
        body = dimacs.lines(self.clauses, len(self.atoms), self.shown, remarks)
        return chain(name_lines(self.names), body)

    def save(self, path: files.FilePath, *, limits: Bounds = DEFAULT_LIMITS) -> None:
        """Write DIMACS, whole or not at all. Raises `InputError` if the file cannot be written.

        >>> from diagnose.logic import CNF
        >>> CNF([[1, -2]], names={1: "rain"}).save("rain.cnf")
        """
        files.write(path, self.lines(), started(limits))

    def __repr__(self) -> str:
        return f"<CNF: {len(self.atoms)} atoms, {len(self.clauses)} clauses>"
