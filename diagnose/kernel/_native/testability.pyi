from enum import Enum

from numpy.typing import ArrayLike

from diagnose.kernel._native.simulation import Circuit

class Ask(Enum):
    """What `Bench.simulate` gives, in numbers of 64 bits."""

    HEALTHY = 0
    """For each test, the label of each port in a healthy unit."""
    SHOWN = 1
    """For each unit, a bit for each test: whether it may read otherwise than a healthy one."""
    ALLOWED = 2
    """For each unit and test, a digest of the set of its readings; 0 for the healthy ones."""
    READINGS = 3
    """For each variant of each unit, and each test, a digest of its readings."""
    SYMPTOMS = 4
    """Triples of a unit's place, a port, and a label that is not the healthy one. Some repeat."""

class Bench:
    """A circuit without state, and some faulty units of it. It belongs to one thread.

    Tests are so many rows of labels, flat, with a column for each input. `ports` are read.
    """

    def __init__(
        self,
        circuit: Circuit,
        inputs: ArrayLike,
        held: ArrayLike,
        starts: ArrayLike,
        parts: ArrayLike,
        modes: ArrayLike,
    ) -> None:
        """`held` has -1 for each input that a new test may set, and the label of any other."""

    def reached(self, sources: ArrayLike) -> bytes:
        """For each port, whether it is driven by gates that read one of these."""

    def refine(
        self,
        units: ArrayLike,
        leaders: ArrayLike,
        ports: ArrayLike,
        tests: ArrayLike,
        count: int,
        only_detect: bool,
        seconds: float,
        megabytes: float,
    ) -> tuple[bytes, bytes, str]:
        """For every unit its leader, in 32 bits, and whether it is proven; and any limit reached.

        With no tests, all possible ones count.
        """

    def gains(
        self,
        units: ArrayLike,
        leaders: ArrayLike,
        candidates: ArrayLike,
        tests: ArrayLike,
        count: int,
        seconds: float,
        megabytes: float,
    ) -> bytes:
        """For every port, in 32 bits, about how many more classes there would be if it was read."""

    def separate(
        self, pairs: ArrayLike, ports: ArrayLike, seconds: float, megabytes: float
    ) -> bytes:
        """A test, in 32 bits, that tells the first pair of units apart, and many of the others."""

    def simulate(
        self,
        ask: Ask,
        units: ArrayLike,
        ports: ArrayLike,
        tests: ArrayLike,
        count: int,
        seconds: float,
        megabytes: float,
    ) -> bytes: ...
