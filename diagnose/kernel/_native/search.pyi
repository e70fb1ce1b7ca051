from collections.abc import Iterable, Sequence

from diagnose.kernel._native.theories import Remainder

class Search:
    """The diagnoses of a case, of any size, cheapest first. It has one budget for all its calls.

    Its literals are those of health and modes. Atoms past the theory's are the caller's own.
    """

    def __init__(
        self,
        narrowed: Remainder,
        wanted: Iterable[int],
        weights: Sequence[int],
        seconds: float,
        megabytes: float,
    ) -> None:
        """A diagnosis costs the weights of the wanted literals that it denies."""

    def propose(self, most: int, steps: int) -> list[int] | None:
        """The cheapest faults that explain the tests so far, unless they cost more than `most`.

        Past so many steps it raises `LimitError`. After any such error the search cannot go on.
        """

    def passes(self) -> bool:
        """Whether the last proposal explains all tests. If not, one that it fails is brought in."""

    def require(self, clauses: Iterable[int]) -> None: ...
    @property
    def steps(self) -> int:
        """How much work it has done, in a measure that is the same on every machine."""

    @staticmethod
    def lift_bound(remainder: Remainder, seconds: float, megabytes: float) -> None:
        """Make a consistent case keep all of its models, with any number of faults."""
