"""What one reading has found wrong so far, and how much work it has taken on."""

from typing import NoReturn

from diagnose.errors import InputError, Location, Problem
from diagnose.limits import ceilings
from diagnose.readers.syntax.trees import Node, Source

_MOST_PROBLEMS = 20


class _FinalError(InputError):
    """Ends the reading at once: input past a ceiling, or enough mistakes for one run."""


def refuse(source: Source, node: Node, cause: str) -> NoReturn:
    raise _FinalError(Problem(cause, source.locate(node)))


class Progress:
    def __init__(self) -> None:
        # One for each place, since a loop or a second instance would repeat the same mistake.
        self._problems: dict[Location | None, Problem] = {}
        self._steps = 0
        self.warnings: dict[Node, Problem] = {}

    def record(self, error: InputError) -> None:
        """Keep the error for later, so that one run reports several."""
        for problem in error.problems:
            self._problems.setdefault(problem.location, problem)
        if isinstance(error, _FinalError) or len(self._problems) >= _MOST_PROBLEMS:
            self.raise_problems()

    def raise_problems(self) -> None:
        if self._problems:
            problems = sorted(self._problems.values(), key=_position)
            raise _FinalError(*problems) from None

    def spend(self, steps: int, source: Source, node: Node) -> None:
        """Account for work before doing it. A step is about one token of the unrolled text."""
        self._steps += steps
        if self._steps > ceilings.EXPANSION:
            limit = f"{ceilings.EXPANSION:,}"
            refuse(source, node, f"loops and buses expand past the limit of {limit} steps")


def _position(problem: Problem) -> tuple[str, int, int]:
    where = problem.location or Location("")
    return where.file, where.line or 0, where.column or 0
