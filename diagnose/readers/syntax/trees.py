"""Syntax trees, and the places in a file that they point to."""

import os
from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate

from diagnose.errors import InputError, Location, Problem
from diagnose.readers.syntax import suffixes


class Node:
    """A rule with its `children`, or a token with its `text`, as in Lark's trees."""

    __slots__ = ("children", "end", "kind", "start", "text")

    def __init__(
        self, kind: str, text: str, children: Sequence["Node"], start: int, end: int
    ) -> None:
        self.kind = kind
        self.text = text
        self.children = children
        self.start = start
        self.end = end


class Source:
    """The text of one file."""

    def __init__(self, file: str, text: str) -> None:
        self.file = file
        self.text = text

    @property
    def stem(self) -> str:
        """The file's name without its folder and its suffix."""
        return suffixes.split(os.path.basename(self.file))[0]

    @cached_property
    def _lines(self) -> list[str]:
        return self.text.split("\n")

    @cached_property
    def _line_starts(self) -> list[int]:
        return list(accumulate((len(line) + 1 for line in self._lines), initial=0))

    def locate(self, node: Node) -> Location:
        line = bisect_right(self._line_starts, node.start)
        column = node.start - self._line_starts[line - 1] + 1
        return Location(self.file, line, column, node.end - node.start, self._lines[line - 1])

    def quote(self, node: Node) -> str:
        """The node as it was written, cut to a length that suits a message."""
        text = " ".join(self.text[node.start : min(node.end, node.start + 200)].split())
        return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"

    def error(self, node: Node, cause: str, hint: str | None = None) -> InputError:
        return InputError(Problem(cause, self.locate(node), hint))
