from collections.abc import Iterable, Sequence
from enum import Enum
from typing import Generic, TypeAlias, TypeVar

from diagnose.kernel._native.graphs import Graph

class Goal(Enum):
    """How much of a solution to find. Each includes those before it."""

    CONSISTENCY = 0
    CARDINALITY = 1
    MODELS = 2
    VALUES = 3

class Remainder:
    """A case that has been narrowed. Atom a of test t is numbered `t * atoms + a`."""

    @property
    def is_consistent(self) -> bool: ...
    @property
    def cut_short(self) -> str:
        """Why, if a limit was reached. Then only `cardinality` and `values` hold."""

    @property
    def cardinality(self) -> int | None: ...
    @property
    def atoms(self) -> int:
        """Those of all tests, then the defined ones, then helpers of the kernel's own."""

    def values(self) -> bytes:
        """For each atom of each test: `FALSE` or `TRUE` if that is proven, or else `OPEN`."""

    def define(self, atoms: int, clauses: Iterable[int]) -> None: ...
    def compile_minimized(self, seconds: float, megabytes: float) -> Graph:
        """Smooth, over every open or defined atom."""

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

    def remainder(
        self,
        tests: Iterable[int],
        known: Iterable[int],
        seconds: float,
        megabytes: float,
        goal: Goal,
    ) -> Remainder: ...
    @property
    def is_combinational(self) -> bool:
        """Every part that has pins is a gate, and in no loop."""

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
