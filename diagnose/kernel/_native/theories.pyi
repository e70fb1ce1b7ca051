from collections.abc import Iterable, Mapping, Sequence
from enum import Enum
from typing import Generic, TypeAlias, TypeVar

from diagnose.kernel._native.graphs import Graph
from diagnose.kernel._native.simulation import Circuit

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

    def has_one_model_each(self) -> bool:
        """Whether it is plain that there are as many diagnoses as models."""

    def define(self, atoms: int, clauses: Iterable[int]) -> None: ...
    def compile_minimized(self, seconds: float, megabytes: float) -> Graph:
        """Smooth, over every open or defined atom."""

_Share = TypeVar("_Share", bound=tuple[int, float])
_Variables: TypeAlias = Sequence[tuple[str, Sequence[tuple[int, str]]]]
_Shares: TypeAlias = dict[str, dict[str, _Share]]

class Names(Generic[_Share]):
    """Each port and component is a name, then the literal and label of each value or mode."""

    def __init__(
        self, atoms: int, ports: _Variables, components: _Variables, share: type[_Share]
    ) -> None: ...
    def read(
        self,
        values: bytes,
        models: int,
        derivatives: Mapping[int, int],
        chances: Mapping[int, float] | None,
        has_ports: bool,
    ) -> tuple[_Shares[_Share], dict[str, str], _Shares[_Share]]:
        """The suspects, the certain ports and the others. No `chances` means equal models."""

class Answers(Generic[_Share]):
    def __len__(self) -> int: ...
    def __getitem__(
        self, place: int
    ) -> tuple[int, int, int, _Shares[_Share], dict[str, str], _Shares[_Share]] | None:
        """The fields of a `Prediction` from `cardinality` to `uncertain`; None without a model."""

class Theory:
    """A device's clauses for one test; `diagnose.model.encoding` says what the arrays hold."""

    def __init__(
        self,
        atoms: int,
        clauses: Iterable[int],
        parts: Iterable[int],
        pins: Iterable[int],
        delays: Iterable[int],
        circuit: Circuit | None = None,
    ) -> None:
        """The same device's circuit spares SAT calls, if the device is all gates."""

    def remainder(
        self,
        tests: Iterable[int],
        known: Iterable[int],
        seconds: float,
        megabytes: float,
        goal: Goal,
    ) -> Remainder:
        """Narrow a case. A limit reached on the way only cuts it short."""

    def compile(self, steps: int, seconds: float, megabytes: float) -> Graph | None:
        """All models of one test, or None if the theory is too wide, or takes more steps."""

    def evaluate(
        self,
        graph: Graph,
        names: Names[_Share],
        tests: Iterable[int],
        has_ports: bool,
        seconds: float,
        megabytes: float,
    ) -> Answers[_Share]:
        """Answer each test as a case, from the graph of `compile`."""
