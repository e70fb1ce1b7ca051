"""The exceptions that the library raises, and the problems that they carry."""

from collections.abc import Iterable
from typing import NamedTuple

_EXCERPT_WIDTH = 100


class Location(NamedTuple):
    """A place in a user's file. Lines and columns count from 1."""

    file: str
    line: int | None = None
    column: int | None = None
    width: int = 1
    text: str | None = None
    """The whole source line, for the caret to point into."""

    def __str__(self) -> str:
        return ":".join(str(part) for part in self[:3] if part is not None)

    def excerpt(self) -> list[str]:
        """The source line with a caret under the place, or nothing if either is unknown."""
        if self.text is None or self.column is None:
            return []
        start = max(0, self.column - _EXCERPT_WIDTH * 3 // 4)
        shown = self.text[start : start + _EXCERPT_WIDTH].replace("\t", " ")
        indent = self.column - 1 - start
        return [shown, " " * indent + "^" * max(1, min(self.width, len(shown) - indent))]


class Problem(NamedTuple):
    """An error or a warning: what is wrong, where, and what to do."""

    cause: str
    location: Location | None = None
    hint: str | None = None

    def __str__(self) -> str:
        where = self.location
        lines = [f"{where}: {self.cause}", *where.excerpt()] if where else [self.cause]
        return "\n".join([*lines, self.hint] if self.hint else lines)


class DiagnoseError(Exception):
    """The root of every exception that the library raises."""


class InputError(DiagnoseError):
    """A file, an observation or an argument is wrong. `problems` says where and why."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class LimitError(DiagnoseError):
    """The time or memory limit was reached before there was an answer."""


def did_you_mean(word: str, known: Iterable[str]) -> str | None:
    """A hint that names the known word nearest to `word`, if any is near."""
    from difflib import get_close_matches

    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_folded, n=1)
    return f"did you mean '{by_folded[nearest[0]]}'?" if nearest else None
