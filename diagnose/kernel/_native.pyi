"""Literals are as in DIMACS, and a 0 ends each clause or other list in a flat sequence.

Every argument is checked, and a bad one raises `InputError`. A call that takes `seconds` and
`megabytes` releases the GIL, can be interrupted, and raises `LimitError` past either.
"""

from array import array
from collections.abc import Iterable, Sequence
from enum import Enum
from typing import Generic, TypeAlias, TypeVar

class Graph:
    """An immutable graph in negation normal form, children before parents and the root last.

    The children of node n are `children[starts[n]:starts[n + 1]]`. A label is a leaf's literal,
    the atom that an or-node decides, or 0. The passes assume a smooth d-DNNF.
    """

    def __init__(
        self,
        kinds: Iterable[int],
        labels: Iterable[int],
        starts: Iterable[int],
        children: Iterable[int],
    ) -> None: ...
    def arrays(self) -> tuple[array[int], array[int], array[int], array[int]]: ...
    @property
    def nodes(self) -> int: ...
    @property
    def edges(self) -> int: ...
    def count(self, assumed: Iterable[int], seconds: float, megabytes: float) -> int: ...
    def differentiate(
        self, assumed: Iterable[int], seconds: float, megabytes: float
    ) -> tuple[int, dict[int, int]]:
        """The count, and its partial derivative for each literal that has a leaf."""

    def minimize(
        self, costly: Iterable[int], assumed: Iterable[int], seconds: float, megabytes: float
    ) -> tuple[int | None, Graph]:
        """The fewest costly literals in a model with the assumed ones, and those models."""

    def project_to_sets(self, members: Iterable[int], seconds: float, megabytes: float) -> Graph:
        """The distinct sets of members in the models: a graph whose count is how many there are.

        Each or-node has `and(member, the sets with it)` and then the sets without it.
        """

def compile(
    clauses: Iterable[int],
    atoms: int,
    seconds: float,
    megabytes: float,
    shown: Iterable[int] | None = None,
) -> Graph:
    """A smooth d-DNNF over all the atoms, or of the projection onto those shown.

    Each or-node with children decides its label; that literal is a child, or is reached from one
    through and-nodes.
    """

class Goal(Enum):
    """How much of a solution to find. Each includes those before it."""

    CONSISTENCY = 0
    CARDINALITY = 1
    VALUES = 2
    MODELS = 3

class Solution:
    """The minimum models of a case. Atom a of test t is numbered `t * atoms + a`."""

    @property
    def is_consistent(self) -> bool: ...
    @property
    def cut_short(self) -> str:
        """Why, if a limit was reached. Then only `cardinality` and `values` hold."""

    @property
    def cardinality(self) -> int | None: ...
    @property
    def values(self) -> bytes:
        """For each atom, from 1: `FALSE` or `TRUE` in every model, or else `OPEN`."""

    @property
    def models(self) -> int: ...
    @property
    def diagnoses(self) -> int: ...
    @property
    def shares(self) -> list[tuple[int, int, float, float]]:
        """Each open atom, the models in which it is true, and the probability of true and false.

        The probabilities are 0 if the theory has no weights.
        """

    @property
    def graph(self) -> Graph | None:
        """Smooth, over every open atom, some fixed ones, and helpers numbered past all tests."""

    @property
    def seconds(self) -> float: ...

_Share = TypeVar("_Share", bound=tuple[int, float])
_Variables: TypeAlias = Sequence[tuple[str, Sequence[tuple[int, str]]]]
_Shares: TypeAlias = dict[str, dict[str, _Share]]

class Names(Generic[_Share]):
    """Each port and component is a name, then the literal and label of each value or mode."""

    def __init__(
        self, atoms: int, ports: _Variables, components: _Variables, share: type[_Share]
    ) -> None: ...
    def read(
        self, solution: Solution, suffixes: Sequence[str]
    ) -> tuple[_Shares[_Share] | None, dict[str, str], _Shares[_Share] | None]:
        """The suspects, the certain ports and the others. Each test adds its suffix to a name."""

class Theory:
    """A device's clauses for one test; `diagnose.model.encoding` says what the arrays hold."""

    def __init__(
        self,
        atoms: int,
        clauses: Iterable[int],
        parts: Iterable[int],
        pins: Iterable[int],
        delays: Iterable[int],
        weights: Sequence[float],
    ) -> None: ...
    def narrow(
        self,
        tests: Iterable[int],
        known: Iterable[int],
        seconds: float,
        megabytes: float,
        goal: Goal = Goal.MODELS,
    ) -> Solution:
        """Answer a case by the narrow route. A limit reached on the way only cuts it short."""

    def compile(self, steps: int, seconds: float, megabytes: float) -> Graph | None:
        """All models of one test, or None if the theory is too wide, or takes more steps."""

    def evaluate(
        self,
        graph: Graph,
        cases: Iterable[tuple[Iterable[int], Iterable[int]]],
        seconds: float,
        megabytes: float,
    ) -> list[Solution]:
        """Answer cases, each `(tests, known)` with one test, from the graph of `compile`."""
