from array import array
from collections.abc import Iterable
from enum import Enum
from typing import TypeAlias

from numpy.typing import ArrayLike

_Pairs: TypeAlias = tuple[tuple[int, int], ...]

class Vectors(Enum):
    PORTABLE = 0
    AVX2 = 1
    AVX512 = 2

def widest_vectors() -> Vectors:
    """The widest that this processor has."""

class Listing:
    @property
    def diagnoses(self) -> list[tuple[_Pairs, _Pairs, int, float]]:
        """Each one's components and modes; its models, as powers and a factor; its log likelihood.

        There are none if the case is inconsistent, or if it is unsuited.
        """

    @property
    def count(self) -> int: ...
    @property
    def is_estimated(self) -> bool: ...
    @property
    def unsuited(self) -> str:
        """Why, if simulation could not list them."""

    @property
    def at_least(self) -> int:
        """No diagnosis has fewer faults."""

    @property
    def suspects(self) -> array[int]:
        """If there are any, a diagnosis with `at_least` faults blames no others."""

class PortShares:
    """A cell is a port in a test, numbered test by test among those asked for."""

    @property
    def labels(self) -> bytearray:
        """For each cell in 32 bits: its one label, or -1."""

    @property
    def kept_entropy(self) -> Iterable[tuple[int, float]]:
        """Each cell that has shares, and the bits that it keeps given the diagnosis."""

    def shares(self, cell: int) -> list[tuple[int, bytes, float]]:
        """Each label, its models and its probability. A spare input has none."""

class Unit:
    """The tests of one unit. It belongs to one thread."""

    @property
    def spare(self) -> _Pairs:
        """The settings of unread inputs that make no difference, as bases and powers."""

    @property
    def blind(self) -> array[int]:
        """The tests with so many such inputs that nothing is known of their ports."""

    def list(
        self,
        healthy: ArrayLike,
        faulty: ArrayLike,
        steps: int,
        threads: int,
        seconds: float,
        megabytes: float,
    ) -> Listing:
        """`faulty` is flat pairs of a component, in rising order, and a mode or -1."""

    def share_ports(
        self,
        diagnoses: Iterable[tuple[ArrayLike, bytes, float]],
        tests: ArrayLike,
        ports: ArrayLike,
        seconds: float,
        megabytes: float,
    ) -> PortShares:
        """What these ports carry, from each diagnosis's faults, models and probability.

        Counts are little-endian, each in the same multiple of four bytes, which holds their sum.
        """

    def healthy_planes(
        self, ports: ArrayLike, depth: int, seconds: float, megabytes: float
    ) -> bytes:
        """The planes of a `Tests` with the values that the inputs settle in a healthy unit."""

class Circuit:
    @property
    def size(self) -> int: ...
    def unit(
        self, tests: int, ports: ArrayLike, planes: bytes, seconds: float, megabytes: float
    ) -> Unit | None:
        """From the fields of a `Tests`. None if too much that matters was not read."""

    def screen(
        self,
        tests: int,
        ports: ArrayLike,
        planes: bytes,
        healthy: ArrayLike,
        faulty: ArrayLike,
        seconds: float,
        megabytes: float,
    ) -> Listing:
        """Bounds only, from three-valued simulation of each single fault. It serves any tests."""

def build_circuit(
    kinds: Iterable[object],
    kind_of: ArrayLike,
    components: int,
    pins: ArrayLike,
    sizes: ArrayLike,
    vectors: Vectors,
) -> Circuit | None:
    """From each `model.programs.Kind` and the device's columns. None if it has a loop."""
