"""Cuts a file into modules, each parsed only when needed: a library may hold anything else too."""

import re
from collections.abc import Iterator
from functools import cached_property

from diagnose.errors import InputError, Location
from diagnose.readers.devices.netlists.hierarchy import yosys_hint
from diagnose.readers.devices.verilog.preprocess import VERBATIM, preprocess
from diagnose.readers.syntax.parsing import Language, parse
from diagnose.readers.syntax.quoting import quoted
from diagnose.readers.syntax.trees import Node, Source

_VERILOG = Language(
    "verilog",
    separator=";",
    advice=[(r"^\s*§", "is a ';' or a ',' missing at the end of the line before?")],
)
_REFUSED = {
    **dict.fromkeys(
        ("always", "always_comb", "always_ff", "always_latch", "initial", "function", "task"),
        "starts behavioural code, and only gate-level Verilog is read",
    ),
    **dict.fromkeys(
        ("generate", "genvar", "for", "if", "case", "defparam"), "has no place in a plain netlist"
    ),
    **dict.fromkeys(
        ("wand", "wor", "triand", "trior", "tri0", "tri1", "trireg"),
        "is a net that several gates may drive, which is not supported",
    ),
    "primitive": "starts a user-defined primitive, which is not supported",
}
_OPENERS = "module", "macromodule", "primitive"
_KEYWORD = re.compile(
    rf"{VERBATIM}|(?<![\w$])({'|'.join([*_OPENERS, 'endmodule', 'endprimitive', *_REFUSED])})"
    r"(?![\w$])"
)
_NAME = re.compile(r"\s*+(\\\S++|[\w$]++)")
_LABEL = re.compile(r"\s*+:\s*+\w++|[\s;]*+")
_WORD = re.compile(r"\S+")


def name_of(token: Node) -> str:
    """`\\a ` and `a` are one name."""
    return token.text.removeprefix("\\")


class Module(Source):
    """The text of one module, which reports places in the whole file."""

    def __init__(self, whole: Source, keywords: list[Node], is_cell: bool) -> None:
        first, self._refused = keywords[0], [k for k in keywords if k.text in _REFUSED][:1]
        super().__init__(whole.file, whole.text[first.start : keywords[-1].end])
        if not (name := _NAME.match(self.text, len(first.text))):
            raise whole.error(first, f"'{first.text}' needs a name after it")
        self.name = name[1].removeprefix("\\")
        self.is_cell = is_cell
        self.location = Location(whole.file, whole.locate(first).line)
        self._whole, self._offset = whole, first.start

    def locate(self, node: Node) -> Location:
        start, end = node.start + self._offset, node.end + self._offset
        return self._whole.locate(Node(node.kind, "", (), start, end))

    def line_of(self, node: Node) -> Location:
        """A place that is cheap to keep for each gate."""
        return Location(self.file, self.locate(node).line)

    def beyond_gates(self, node: Node, cause: str) -> InputError:
        return self.error(node, cause, yosys_hint(self.file))

    @cached_property
    def tree(self) -> Node:
        for keyword in self._refused:
            cause = f"'{keyword.text}' {_REFUSED[keyword.text]}"
            raise self._whole.error(keyword, cause, yosys_hint(self.file))
        try:
            return parse(_VERILOG, self)
        except InputError as error:
            # After a mistake in the header, the parser would ask for one at each statement.
            first, *others = error.problems
            raise InputError(first, *(p for p in others if "'module'" not in p.cause)) from None

    def items(self, kind: str) -> Iterator[Node]:
        return (item for item in self.tree.children if item.kind == kind)


def split_modules(original: Source, is_cell: bool) -> dict[str, Module]:
    source = preprocess(original)
    modules: dict[str, Module] = {}
    keywords: list[Node] = []
    done = 0
    for match in _KEYWORD.finditer(source.text):
        if not match[1]:
            continue
        keyword = Node("token", match[1], (), *match.span())
        if not keywords:
            _refuse_strays(source, done, keyword.start if match[1] in _OPENERS else keyword.end)
        elif keyword.text in _OPENERS:
            break
        keywords.append(keyword)
        if keyword.text.startswith("end"):
            module = Module(source, keywords, is_cell)
            if (first := modules.setdefault(module.name, module)) is not module:
                cause = f"there are two modules named {quoted(module.name)}"
                hint = f"the first is on line {first.location.line}"
                raise source.error(keywords[0], cause, hint)
            label = _LABEL.match(source.text, keyword.end)
            keywords, done = [], label.end() if label else keyword.end
    if keywords:
        raise source.error(keywords[0], "this module has no 'endmodule'")
    _refuse_strays(source, done, len(source.text))
    return modules


def _refuse_strays(source: Source, start: int, end: int) -> None:
    if stray := _WORD.search(source.text, start, end):
        cause = f"unexpected {quoted(stray[0])}; expected 'module'"
        raise source.error(Node("token", "", (), *stray.span()), cause)
