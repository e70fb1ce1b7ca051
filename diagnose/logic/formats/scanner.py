"""What the formats share: lines of integers, and comments that name atoms or project onto some."""

import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import TypeAlias

from diagnose.errors import InputError, Location, Problem
from diagnose.limits import Budget, ceilings
from diagnose.logic import arguments

Text: TypeAlias = str | Iterable[str]
"""The whole of a file, or its lines."""
Warn: TypeAlias = Callable[[Problem], None]

FORMAT = 1
"""Of our own comments. They count only after the line that states it."""

_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_INTEGERS = re.compile(r"[-+0-9]*")
_WORD = re.compile(r"\S+")
_PLAIN_NAME = re.compile(r"[!#-~]+")
_LONG_LINE, _BYTES_A_CHARACTER = 1 << 12, 48
"""A long line's words and numbers are made at once, so there must be room for them before."""


class Scanner:
    """Yields the words of each line that is neither empty nor a comment."""

    def __init__(self, text: Text, file: str, budget: Budget, warn: Warn | None) -> None:
        if warn is not None and not callable(warn):
            raise InputError(f"`warn` must be a function, not {type(warn).__name__}")
        lines = io.StringIO(text, None) if isinstance(text, str) else text
        self._lines = enumerate(arguments.items(lines, "the text of a theory"), 1)
        self._warn = warn
        self._text = ""
        self._has_format = self._has_weights = False
        self._highest_noted = 0, Location(file)
        self.file, self.budget, self.line = file, budget, 0
        self.names: dict[int, str] = {}
        self.shown: list[int] | None = None

    def __iter__(self) -> Iterator[list[str]]:
        for number, text in self._lines:
            self.line = number
            if not isinstance(text, str):
                raise InputError(f"a line must be text, not {type(text).__name__}")
            self.budget.spend(1 + len(text) // 8)
            if len(text) > _LONG_LINE:
                self.budget.check(_BYTES_A_CHARACTER * len(text))
            self._text = text.removeprefix("\ufeff")
            if words := self._text.split():
                if words[0][0] == "c":
                    self._comment(words)
                else:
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

    def check_comments(self, atoms: int) -> None:
        atom, where = self._highest_noted
        if atom > atoms:
            raise InputError(Problem(f"atom {atom} is past the last atom, {atoms}", where))

    def error(self, cause: str, hint: str | None = None, word: int | None = None) -> InputError:
        """At the current line, or at one of its words."""
        where = Location(self.file, self.line or None)
        if word is not None:
            found = next(islice(_WORD.finditer(self._text), word, None))
            text = self._text.rstrip("\r\n")
            where = Location(self.file, self.line, found.start() + 1, len(found[0]), text)
        return InputError(Problem(cause, where, hint))

    def warn(self, cause: str, hint: str | None = None, line: int | None = None) -> None:
        if self._warn:
            self._warn(Problem(cause, Location(self.file, line), hint))

    def _comment(self, words: list[str]) -> None:
        match words:
            case ["c", "p", "show", *_]:
                self._show(words, 3)
            case ["c", "ind", first, *_] if first.isdigit():
                self._show(words, 2)
            case ["c", "p", "weight", *_] if not self._has_weights:
                self._has_weights = True
                self.warn("weights are ignored: every model counts once", line=self.line)
            case ["c", "diagnose", "format", version]:
                if version != str(FORMAT):
                    cause = f"this release reads only format {FORMAT}"
                    raise self.error(cause, "upgrade diagnose", word=3)
                self._has_format = True
            case ["c", "atom", _, _, *_] if self._has_format:
                (atom,) = self._noted(self.integers(words[:3], 2), 2)
                self.names[atom] = self._name(self._text.split(None, 3)[3].strip())

    def _show(self, words: list[str], start: int) -> None:
        atoms = self.integers(words, start)
        self.shown = self.shown or []
        self.shown += self._noted(atoms[:-1] if atoms[-1:] == [0] else atoms, start)

    def _noted(self, atoms: list[int], start: int) -> list[int]:
        if atoms and min(atoms) < 1:
            raise self.error("expected an atom, from 1 up", word=start + atoms.index(min(atoms)))
        if (highest := self.check_literals(atoms, None, start)) > self._highest_noted[0]:
            self._highest_noted = highest, Location(self.file, self.line)
        return atoms

    def _name(self, text: str) -> str:
        if not text.startswith('"'):
            return text
        with suppress(ValueError):
            return str(json.loads(text))
        raise self.error("a name in quotes must be a JSON string", word=3)


def name_lines(names: Mapping[int, str]) -> Iterator[str]:
    if names:
        yield f"c diagnose format {FORMAT}\n"
    for atom, name in names.items():
        yield f"c atom {atom} {name if _PLAIN_NAME.fullmatch(name) else json.dumps(name)}\n"


def line_of(*words: object) -> str:
    return " ".join(map(str, words)) + "\n"
