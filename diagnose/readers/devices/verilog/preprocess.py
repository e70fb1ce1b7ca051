"""Carries out compiler directives, and blanks what has no bearing on logic. Lines stay in place."""

import re

from diagnose.errors import InputError
from diagnose.limits import ceilings
from diagnose.readers.devices.netlists.hierarchy import yosys_hint
from diagnose.readers.syntax.trees import Node, Source

VERBATIM = r"""\\\S++|"(?:[^"\\\n]|\\.)*+"?"""
"""An escaped name or a string, in which nothing is a keyword or a comment."""

_STRENGTH = r"\s*+(?:supply|strong|pull|weak|highz)[01]\s*+"
_NOTABLE = re.compile(
    rf"(?=[\\\"/(`s])(?:{VERBATIM}|(?P<blank>//.*|\({_STRENGTH},{_STRENGTH}\))"
    r"|(?P<opener>/\*|\(\*(?!\s*+\))|(?<![\w$])specify(?![\w$]))|`(?P<directive>\w*))"
)
_BLOCKS = {
    "/*": re.compile(r".*?\*/", re.DOTALL),
    "(*": re.compile(r"""(?:[^"*]++|"(?:[^"\\]|\\.)*+"|\*(?!\)))*+\*\)"""),
    "specify": re.compile(r".*?\bendspecify\b", re.DOTALL),
}
_ARGUMENT = re.compile(r"[ \t]++(\w++)")
_REST_OF_LINE = re.compile(r"(?:[^\n\\/]++|\\\n?|/(?![/*]))*+")
_WITH_ARGUMENTS = {
    *("timescale", "default_nettype", "unconnected_drive", "line", "pragma", "begin_keywords"),
    *("default_decay_time", "default_trireg_strength"),
}
_BARE = {
    *("celldefine", "endcelldefine", "resetall", "nounconnected_drive", "end_keywords"),
    *("delay_mode_path", "delay_mode_unit", "delay_mode_zero", "delay_mode_distributed"),
    *("suppress_faults", "nosuppress_faults", "enable_portfaults", "disable_portfaults"),
}


def preprocess(source: Source) -> Source:
    return Source(source.file, _Preprocessor(source).run())


class _Preprocessor:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.text = source.text
        self.macros: dict[str, str | None] = {}
        """None for one that takes arguments."""
        self.branches: list[tuple[re.Match[str], bool, bool]] = []
        """For each open `ifdef: whether this branch is read, and whether no later one can be."""
        self.expanded = 0

    @property
    def active(self) -> bool:
        return not self.branches or self.branches[-1][1]

    def run(self) -> str:
        text, pieces, done = self.text, [], 0
        while match := _NOTABLE.search(text, done):
            start, end = match.span()
            pieces.append(text[done:start] if self.active else _blank(text[done:start]))
            replacement = match[0] if self.active and not match.lastgroup else None
            if match["opener"]:
                if not (block := _BLOCKS[match[0]].match(text, end)):
                    raise self._error(match, f"this '{match[0]}' is never closed")
                end = block.end()
            elif match.lastgroup == "directive":
                replacement, end = self._directive(match)
            pieces.append(_blank(text[start:end]) if replacement is None else replacement)
            done = end
        if self.branches:
            raise self._error(self.branches[-1][0], "this has no `endif")
        return "".join([*pieces, text[done:]])

    def _directive(self, match: re.Match[str]) -> tuple[str | None, int]:
        """The text that a macro stands for, and where the directive ends."""
        word, end, name = match["directive"], match.end(), ""
        if word in ("ifdef", "ifndef", "elsif", "define", "undef"):
            if not (argument := _ARGUMENT.match(self.text, end)):
                raise self._error(match, f"`{word} needs a name")
            name, end = argument[1], argument.end()
        if word in ("ifdef", "ifndef", "elsif", "else", "endif"):
            self._branch(match, word == "else" or (name in self.macros) != (word == "ifndef"))
        elif word == "define" or word in _WITH_ARGUMENTS:
            rest = _REST_OF_LINE.match(self.text, end)
            assert rest
            end = rest.end()
            if word == "define" and self.active:
                body = rest[0].replace("\\\n", " ").strip()
                self.macros[name] = None if rest[0].startswith("(") else body
        elif not self.active or word in _BARE:
            pass
        elif word == "undef":
            self.macros.pop(name, None)
        elif word == "include":
            hint = "remove the line, and name the other file with --library"
            raise self._error(match, "`include is not followed", hint)
        else:
            return self._expansion(match), end
        return None, end

    def _branch(self, match: re.Match[str], holds: bool) -> None:
        if match["directive"] in ("ifdef", "ifndef"):
            opening, settled = match, not self.active
        elif self.branches:
            opening, _, settled = self.branches.pop()
        else:
            raise self._error(match, f"{match[0]} has no `ifdef before it")
        if match["directive"] != "endif":
            self.branches.append((opening, holds and not settled, holds or settled))

    def _expansion(self, use: re.Match[str]) -> str:
        def body(inner: re.Match[str]) -> str:
            if inner[1] not in self.macros:
                raise self._error(use, f"the macro {inner[0][:60]} is not defined")
            if (text := self.macros[inner[1]]) is None:
                cause = f"the macro {inner[0][:60]} takes arguments, which is not supported"
                raise self._error(use, cause, yosys_hint(self.source.file))
            self.expanded += len(text) + 16
            if self.expanded > ceilings.EXPANSION + len(self.text):
                limit = f"{ceilings.EXPANSION:,} characters"
                raise self._error(use, f"macros expand past the limit of {limit}")
            return text

        text = use[0]
        for _ in range(ceilings.NESTING):
            if "`" not in (text := re.sub(r"`(\w*)", body, text)):
                return text
        raise self._error(use, f"macros nest deeper than the limit of {ceilings.NESTING}")

    def _error(self, match: re.Match[str], cause: str, hint: str | None = None) -> InputError:
        return self.source.error(Node("token", "", (), *match.span()), cause, hint)


def _blank(text: str) -> str:
    return "\n" * text.count("\n") + " " * (len(text) - text.rfind("\n") - 1)
