"""Picks out the statements that make up nearly all of a netlist, each with one regular expression.

They are scalar wires, and instances and assignments whose every operand is a name or one bit of a
vector. The grammar takes these too, and is given any that turns out to need more than a look-up.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from diagnose.readers.devices.verilog.preprocess import VERBATIM

_KEYWORDS = {
    *("module", "macromodule", "input", "output", "inout", "wire", "reg", "assign", "defparam"),
    *("always", "initial", "begin", "end", "if", "else", "case", "endcase", "default"),
    *("function", "task", "generate", "for", "while", "repeat", "forever"),
}
"""Those that can start what looks like an instance."""
_NAME = r"(?>[A-Za-z_][\w$]*+|\\\S++)"
_NET = rf"{_NAME}(?>\s*+\[[0-9]{{1,9}}\])?+"
_TERM = rf"(?>{_NET}|1'[bh][01]\b)"
_NAMED = rf"\.{_NAME}\s*+\(\s*+{_TERM}?+\s*+\)"
_WIRES = rf"wire\s++{_NAME}(?>\s*+,\s*+{_NAME})*+"
_STATEMENT = re.compile(
    rf"\s*+(?P<start>)(?:(?P<wires>{_WIRES}(?>\s*+;\s*+{_WIRES}(?=\s*+;))*+)"
    rf"|assign\s++(?P<assignment>{_NET}\s*+=(?>[\s~!&|^()?:]++|{_TERM})++)"
    rf"|(?P<kind>{_NAME})\s*+(?:#[0-9]++\s++)?(?P<name>{_NAME}?+)\s*+\(\s*+"
    rf"(?:(?P<named>{_NAMED}(?>\s*+,\s*+{_NAMED})*+)|(?P<listed>(?:{_TERM}(?>\s*+,\s*+{_TERM})*+)?))"
    r"\s*+\))\s*+;"
    rf'|(?>[^;\\"]++|{VERBATIM}|\\)*+;?'
)
_CONNECTIONS = re.compile(rf"\.({_NAME})\s*+\(\s*+({_TERM}?+)").findall
_TERMS = re.compile(_TERM).findall
_OPERANDS = re.compile(rf"(?<![\w'$])({_NET})").split


class Plain(NamedTuple):
    kind: str
    """`wire` for a run of declarations, `assign`, or a gate or module as it is written."""
    name: str
    shape: tuple[str, ...] | None
    """The ports that an instance names, or the text around the nets of an assignment."""
    terms: Sequence[str]
    """The nets and constants, as they are written. An open port has an empty one."""
    start: int
    end: int


def split_plain(text: str) -> tuple[list[Plain], str]:
    """The plain statements of a module, and its text with spaces in their place."""
    found: list[Plain] = []
    rest: list[str] = []
    done = 0
    for match in _STATEMENT.finditer(text):
        start, end = match.start("start"), match.end()
        _, wires, assignment, kind, name, named, listed = match.groups()
        if start < 0 or kind in _KEYWORDS:
            rest += " " * (match.start() - done), match[0]
            done = end
        elif named:
            ports, terms = zip(*_CONNECTIONS(named), strict=True)
            found.append(Plain(kind, name, ports, terms, start, end))
        elif kind:
            found.append(Plain(kind, name, None, _TERMS(listed), start, end))
        elif wires:
            names = [term for term in _TERMS(wires) if term != "wire"]
            found.append(Plain("wire", "", None, names, start, end))
        else:
            pieces = _OPERANDS(assignment)
            found.append(Plain("assign", "", tuple(pieces[::2]), pieces[1::2], start, end))
    return found, "".join(rest)
