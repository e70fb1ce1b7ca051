"""Rewrites `expect` entries in the text of a YAML file, and keeps its comments and layout."""

import math
import re
from codecs import BOM_UTF8
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import yaml
from yaml.nodes import CollectionNode, MappingNode, Node, SequenceNode

from diagnose.atomic import atomic_write
from diagnose.readers.syntax.text import InputFile, read_text

_LINE_WIDTH = 100
_PLAIN_NUMBER = re.compile(r"0|[1-9][0-9]{0,17}")


class _Edit(NamedTuple):
    start: int
    end: int
    text: str


def rewrite(path: str, revisions: Mapping[int, Mapping[str, Any]]) -> None:
    """`revisions` gives new fields by a case's position. Raises `ValueError` if they do not fit."""
    with InputFile(path).open() as stream:
        start = stream.read(4096)
    try:
        text = _rewritten(read_text(path), revisions)
    except yaml.YAMLError as error:
        raise ValueError("it is not one YAML document with its anchors in place") from error
    with atomic_write(path) as file:
        file.write("\ufeff" if start.startswith(BOM_UTF8) else "")
        file.write(text.replace("\n", "\r\n") if b"\r\n" in start else text)


def _rewritten(text: str, revisions: Mapping[int, Mapping[str, Any]]) -> str:
    root = yaml.compose(text, yaml.BaseLoader)
    entries: list[Any] = root.value if isinstance(root, SequenceNode) else [root]
    edits = [edit for at, fields in revisions.items() for edit in _edits(text, entries[at], fields)]
    pieces: list[str] = []
    position = 0
    for edit in sorted(edits):
        pieces += text[position : edit.start], edit.text
        position = edit.end
    new = "".join([*pieces, text[position:]])
    _verify(text, new, revisions)
    return new


def _edits(text: str, entry: MappingNode, fields: Mapping[str, Any]) -> Iterator[_Edit]:
    pairs = {key.value: (key, value) for key, value in entry.value}
    if "expect" not in pairs:
        if not pairs.keys() & {"observe", "tests"}:
            raise ValueError("it holds bare readings; put them under 'observe' in a list entry")
        end = _end(entry.value[-1][1])
        if entry.flow_style:
            yield _Edit(end, end, f", expect: {_flow(fields)}")
        else:
            indent = entry.value[0][0].start_mark.column
            end = len(text) if (line_end := text.find("\n", end - 1)) < 0 else line_end
            yield _Edit(end, end, f"\n{' ' * indent}expect:{_block(fields, indent + 2)}")
        return
    key, expect = pairs["expect"]
    if not isinstance(expect, MappingNode) or not expect.value:
        yield _replace(entry, key, expect, fields)
        return
    for key, value in expect.value:
        if key.value in fields:
            yield _replace(expect, key, value, fields[key.value])


def _replace(parent: MappingNode, key: Any, old: Node, new: Any) -> _Edit:
    text = f" {_flow(new)}" if parent.flow_style else _value(key.value, new, key.start_mark.column)
    return _Edit(key.end_mark.index, _end(old), f":{text}")


def _value(key: str, value: Any, indent: int) -> str:
    """On the key's line if it fits there, else an entry a line."""
    flow = _flow(value)
    if not isinstance(value, Mapping) or indent + len(key) + len(flow) + 2 <= _LINE_WIDTH:
        return f" {flow}"
    return _block(value, indent + 2)


def _block(fields: Mapping[str, Any], indent: int) -> str:
    lines = (f"{_flow(key)}:{_value(key, value, indent)}" for key, value in fields.items())
    return "".join(f"\n{' ' * indent}{line}" for line in lines)


def _flow(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str) and _PLAIN_NUMBER.fullmatch(value):
        return value
    # Inside brackets, the dumper quotes whatever would need it anywhere.
    style = '"' if isinstance(value, str) and not value.isprintable() else None
    dumped = yaml.safe_dump(
        [value], default_flow_style=True, default_style=style, allow_unicode=True, width=math.inf
    )
    return dumped.strip()[1:-1]


def _end(node: Any) -> int:
    """The mark of a block's end lies past the comments that follow it; its last item's does not."""
    while isinstance(node, CollectionNode) and not node.flow_style:
        node = node.value[-1][1] if isinstance(node, MappingNode) else node.value[-1]
    return int(node.end_mark.index)


def _verify(old: str, new: str, revisions: Mapping[int, Mapping[str, Any]]) -> None:
    """The new text must differ from the old by the revisions and by nothing else."""

    def entries(text: str) -> list[Any]:
        data = yaml.load(text, yaml.BaseLoader)
        return data if isinstance(data, list) else [data]

    wanted = entries(old)
    for position, fields in revisions.items():
        kept = wanted[position].get("expect")
        expect = {**(kept if isinstance(kept, dict) else {}), **entries(_flow(fields))[0]}
        wanted[position] = {**wanted[position], "expect": expect}
    with suppress(yaml.YAMLError):
        if entries(new) == wanted:
            return
    raise ValueError("an entry that must change is shared through a YAML anchor or alias")
