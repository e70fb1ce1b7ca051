"""What the formats share: lines of integers, and errors that point into them."""

import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import TypeAlias

from diagnose.errors import InputError, Location, Problem
from diagnose.limits import Budget, ceilings
from diagnose.logic import arguments

Text: TypeAlias = str | Iterable[str]
"""The whole of a file, or its lines."""
Warn: TypeAlias = Callable[[Problem], None]

_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_INTEGERS = re.compile(r"[-+0-9]*")
_WORD = re.compile(r"\S+")
_LONG_LINE, _BYTES_A_CHARACTER = 1 << 12, 48
"""A long line's words and numbers are made at once, so there must be room for them before."""


class Scanner:
    """Yields the words of each line that is not empty."""

    def __init__(self, text: Text, file: str, budget: Budget, warn: Warn | None) -> None:
        if warn is not None and not callable(warn):
            raise InputError(f"`warn` must be a function, not {type(warn).__name__}")
        lines = io.StringIO(text, None) if isinstance(text, str) else text
        self._lines = enumerate(arguments.items(lines, "the text of a theory"), 1)
        self._warn = warn
        self.text = ""
        self.file, self.budget, self.line = file, budget, 0

    def __iter__(self) -> Iterator[list[str]]:
        for number, text in self._lines:
            self.line = number
            if not isinstance(text, str):
                raise InputError(f"a line must be text, not {type(text).__name__}")
            self.budget.spend(1 + len(text) // 8)
            if len(text) > _LONG_LINE:
                self.budget.check(_BYTES_A_CHARACTER * len(text))
            self.text = text.removeprefix("\ufeff")
            if words := self.text.split():
                yield words

    def integers(self, words: Sequence[str], start: int = 0) -> list[int]:
        wanted = words[start:]
        if _INTEGERS.fullmatch("".join(wanted)) and max(map(len, wanted), default=0) <= 30:
            try:
                return list(map(int, wanted))
            except ValueError:
                pass
        for index, word in enumerate(wanted, start):
            if not _INTEGER.fullmatch(word):
                cause = "the number is too large" if word[1:].isdigit() else "expected an integer"
                raise self.error(cause, word=index)
        return list(map(int, wanted))

    def atom_count(self, count: int, word: int, asked: int | None = None) -> int:
        """A header's number of atoms, or the greater one that the caller asked for."""
        if count > ceilings.ATOMS:
            raise self.error(f"{count:,} atoms are past the limit of {ceilings.ATOMS:,}", word=word)
        if asked is not None and asked < count:
            raise self.error(f"the file has {count:,} atoms, but {asked:,} were asked for")
        return count if asked is None else asked

    def check_literals(self, literals: Sequence[int], atoms: int | None, start: int = 0) -> int:
        """The highest atom among them, which may not pass `atoms` or the ceiling."""
        most = ceilings.ATOMS if atoms is None else atoms
        if (highest := max(map(abs, literals), default=0)) > most:
            word = start + list(map(abs, literals)).index(highest)
            bound = f"the limit of {most:,}" if atoms is None else f"the last atom, {most}"
            raise self.error(f"atom {highest} is past {bound}", word=word)
        return highest

    def error(self, cause: str, hint: str | None = None, word: int | None = None) -> InputError:
        """At the current line, or at one of its words."""
        where = Location(self.file, self.line or None)
        if word is not None:
            found = next(islice(_WORD.finditer(self.text), word, None))
            text = self.text.rstrip("\r\n")
            where = Location(self.file, self.line, found.start() + 1, len(found[0]), text)
        return InputError(Problem(cause, where, hint))

    def warn(self, cause: str, hint: str | None = None, line: int | None = None) -> None:
        if self._warn:
            self._warn(Problem(cause, Location(self.file, line), hint))


def line_of(*words: object) -> str:
    return " ".join(map(str, words)) + "\n"
