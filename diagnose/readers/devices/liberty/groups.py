"""The groups and attributes of a Liberty file, without their meaning."""

import re
from collections.abc import Iterator

from diagnose.errors import InputError, Location
from diagnose.readers.syntax.parsing import Language, parse
from diagnose.readers.syntax.quoting import quoted
from diagnose.readers.syntax.trees import Node, Source

_LIBERTY = Language("liberty", brackets={"{": "}"})
_ARGUMENT = re.compile(r'"([^"]*+)"|([^\s,"()\\]++)')


class Group:
    """Such as `pin (A, B) { direction : input; }`."""

    def __init__(self, source: Source, head: Node, arguments: str, body: list[Node]) -> None:
        self.source = source
        self.head = head
        self.kind = head.text
        self.names = words(arguments)
        self._body = body
        pairs = (node.children for node in body if node.kind == "attribute")
        self.attributes = {name.text: value for name, value in pairs}

    @classmethod
    def of_file(cls, source: Source) -> "Group":
        try:
            tree = parse(_LIBERTY, source)
        except InputError as error:
            is_open = source.text.count("{") > source.text.count("}")
            hint = "a '}' is missing: is the file cut short?" if is_open else error.problems[0].hint
            raise InputError(error.problems[0]._replace(hint=hint)) from None
        return cls(source, tree, "", list(tree.children))

    def groups(self, *kinds: str) -> Iterator["Group"]:
        for node in self._body:
            if node.kind == "group" and node.children[0].text in kinds:
                head, arguments, *body = node.children
                yield Group(self.source, head, arguments.text, body)

    def get(self, attribute: str) -> str:
        """Its value, which is empty if it has none."""
        return value_of(self.attributes[attribute]) if attribute in self.attributes else ""

    @property
    def name(self) -> str:
        if not self.names:
            raise self.error(f"this {quoted(self.kind)} has no name")
        return self.names[0]

    @property
    def location(self) -> Location:
        return Location(self.source.file, self.source.locate(self.head).line)

    def error(self, cause: str, hint: str | None = None) -> InputError:
        return self.source.error(self.head, cause, hint)


def value_of(token: Node) -> str:
    return token.text.lstrip(": \t\n\\").rstrip().removeprefix('"').removesuffix('"').strip()


def words(arguments: str) -> list[str]:
    return [(text or word).strip() for text, word in _ARGUMENT.findall(arguments)]
