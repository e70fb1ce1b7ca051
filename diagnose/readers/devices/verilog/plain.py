"""Picks out the statements that make up nearly all of a netlist, each with one regular expression.

They are scalar wires, and instances and assignments whose every operand is a name or one bit of a
vector. The grammar takes these too, and is given any that turns out to need more than a look-up.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from diagnose.readers.devices.verilog.preprocess import VERBATIM

_KEYWORDS = (
    "module|macromodule|input|output|inout|wire|tri[01]?|uwire|reg|logic|signed|trireg|wand|wor"
    "|triand|trior|supply[01]|scalared|vectored|parameter|localparam|specparam|integer|real|assign"
    "|defparam|always(?:_ff|_comb|_latch)?|initial|begin|end|if|else|case|endcase|default|endmodule"
    "|function|task|generate|genvar|for"
)
_NAME = r"(?>[A-Za-z_][\w$]*+|\\\S++)"
_UNRESERVED = rf"(?!(?:{_KEYWORDS})(?![\w$])){_NAME}"
_NET = rf"{_NAME}(?>\s*+\[[0-9]{{1,9}}\])?+"
_TERM = rf"(?>{_NET}|1'[bh][01]\b)"
_NAMED = rf"\.{_NAME}\s*+\(\s*+{_TERM}?+\s*+\)"
_STATEMENT = re.compile(
    rf"\s*+(?P<start>)(?:wire\s++(?P<wires>{_UNRESERVED}(?>\s*+,\s*+{_NAME})*+)"
    rf"|assign\s++(?P<assignment>{_NET}\s*+=(?>[\s~!&|^()?:]++|{_TERM})++)"
    rf"|(?P<kind>{_UNRESERVED})\s*+(?:#[0-9]++\s++)?(?P<name>{_NAME}?+)\s*+\(\s*+"
    rf"(?:(?P<named>{_NAMED}(?>\s*+,\s*+{_NAMED})*+)|(?P<listed>(?:{_TERM}(?>\s*+,\s*+{_TERM})*+)?))"
    r"\s*+\))\s*+;"
    rf'|(?>[^;\\"]++|{VERBATIM}|\\)*+;?'
)
_CONNECTIONS = re.compile(rf"\.({_NAME})\s*+\(\s*+({_TERM}?+)").findall
_TERMS = re.compile(_TERM).findall
_OPERANDS = re.compile(rf"(?<![\w'$])({_NET})").split


class Plain(NamedTuple):
    kind: str
    """`wire`, `assign`, or the name of a gate or module as it is written."""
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
        if start < 0:
            rest += " " * (match.start() - done), match[0]
            done = end
            continue
        _, wires, assignment, kind, name, named, listed = match.groups()
        if named:
            ports, terms = zip(*_CONNECTIONS(named), strict=True)
            found.append(Plain(kind, name, ports, terms, start, end))
        elif kind:
            found.append(Plain(kind, name, None, _TERMS(listed), start, end))
        elif wires:
            found.append(Plain("wire", "", None, _TERMS(wires), start, end))
        else:
            pieces = _OPERANDS(assignment)
            found.append(Plain("assign", "", tuple(pieces[::2]), pieces[1::2], start, end))
    return found, "".join(rest)
