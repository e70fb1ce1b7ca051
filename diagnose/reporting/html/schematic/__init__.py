"""A case's schematic: components shaded by suspicion, wires marked by what is known of them."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from diagnose.model.device import Port
from diagnose.reporting.html.schematic.layout import Box, lay_out
from diagnose.reporting.html.schematic.region import Region, parts, region
from diagnose.reporting.tables.escaping import printable
from diagnose.reporting.tables.findings import UNKNOWN, Findings, PortRow
from diagnose.reporting.tables.numbers import counted, percent

_CHARACTER_WIDTH = 6.7
"""Of the monospaced font of schematic.css."""
_LONGEST_LABEL = 24
_PART_HEIGHT, _PORT_HEIGHT = 46, 30
_SHADES = 4
_OUTPUT_WEIGHT = 8
"""Keeps a wire's tag beside the part that drives it."""


class Shape(NamedTuple):
    key: str
    """`c` and a component's index, or `p` and a port's. Rows of the tables name these."""
    classes: str
    lines: Sequence[str]
    tooltip: str
    box: Box = Box(0, 0, 0, 0)
    paths: Sequence[str] = ()


class Schematic(NamedTuple):
    width: int
    height: int
    parts: list[Shape]
    ports: list[Shape]
    caption: str


def schematic(findings: Findings) -> Schematic | None:
    """None if there is nothing to point at."""
    if findings.case is None or not findings.has_ports:
        return None
    device = findings.device
    wrong = [
        (test, port)
        for test, readings in enumerate(findings.case.tests)
        for port in readings
        if (row := findings.port_row(port, test)) and row.differs
    ]
    test = Counter(test for test, _ in wrong).most_common(1)[0][0] if wrong else 0
    suspects = [device.component_index[name] for name in findings.suspicion]
    shown = region(device, suspects, (port for at, port in wrong if at == test))
    if not shown.ports:
        return None
    return _draw(findings, shown, test, _caption(findings, shown, suspects, test))


def _draw(findings: Findings, shown: Region, test: int, caption: str) -> Schematic:
    blocks = [_part(findings, block.part) for block in shown.blocks]
    tags = [_tag(findings, port, test) for port in shown.ports]
    # Sizes leave room for any value, so that all the cases of a small device share one layout.
    sizes = [(_width(*block.lines[:2], "100%") + 8, _PART_HEIGHT) for block in blocks]
    for port, tag in zip(shown.ports, tags, strict=True):
        sizes.append(
            (_width(tag.lines[0], _longest_value(findings.device.ports[port])), _PORT_HEIGHT)
        )
    node = {port: len(blocks) + position for position, port in enumerate(shown.ports)}
    links: list[tuple[int, int, int]] = []
    for position, block in enumerate(shown.blocks):
        links += ((node[port], position, 1) for port in block.inputs)
        links += ((position, node[port], _OUTPUT_WEIGHT) for port in block.outputs)
    layout = lay_out(tuple(sizes), tuple(links))
    paths: dict[int, list[str]] = {}
    for ends, path in sorted(layout.paths.items()):
        paths.setdefault(max(ends), []).append(path)
    shapes = [
        shape._replace(box=layout.boxes[position], paths=paths.get(position, ()))
        for position, shape in enumerate(blocks + tags)
    ]
    return Schematic(
        layout.width, layout.height, shapes[: len(blocks)], shapes[len(blocks) :], caption
    )


def _part(findings: Findings, index: int) -> Shape:
    part = parts(findings.device)[index]
    kind = part.behaviour.kind
    if index >= len(findings.device.components):
        return Shape(f"c{index}", "part constraint", [_label(kind)], f"{kind}: cannot fail")
    lines = [_label(part.name), _label(kind)]
    suspicion = findings.suspicion.get(part.name)
    if suspicion is None:
        return Shape(f"c{index}", "part", lines, f"{part.name}: {kind}")
    shade = min(_SHADES, 1 + int(round(suspicion.probability, 9) * _SHADES))
    tooltip = f"{part.name}: {kind}, faulty with probability {suspicion.percent}"
    return Shape(f"c{index}", f"part suspect shade{shade}", [*lines, suspicion.percent], tooltip)


def _tag(findings: Findings, port: int, test: int) -> Shape:
    name = findings.device.ports[port].name
    row = findings.port_row(port, test)
    if row is None:
        return Shape(f"p{port}", "wire unproven", [_label(name), UNKNOWN], f"{name}: not proven")
    tooltip = f"{row.name}: {row.predicted} ({row.note}); healthy: {row.healthy}"
    classes = "wire " + row.note.replace(",", "")
    return Shape(f"p{port}", classes, [_label(name), _label(_value(findings, row))], tooltip)


def _value(findings: Findings, row: PortRow) -> str:
    if row.uncertain:
        label, share = findings.shares(row.ports[0], row.name)[0]
        return f"{label}? {percent(share.probability)}"
    return f"{row.predicted} ≠ {row.healthy}" if row.differs else row.predicted


def _longest_value(port: Port) -> str:
    longest = sorted(port.type.labels, key=len)[-2:]
    return _label(max(" ≠ ".join(longest), f"{longest[-1]}? >99%", key=len))


def _label(text: str) -> str:
    """The end of a dotted name says most."""
    text = printable(text)
    return text if len(text) <= _LONGEST_LABEL else "…" + text[1 - _LONGEST_LABEL :]


def _width(*lines: str) -> int:
    return 2 * round(max(map(len, lines)) * _CHARACTER_WIDTH / 2) + 10


def _caption(findings: Findings, shown: Region, suspects: Sequence[int], test: int) -> str:
    sentences = []
    if not shown.whole:
        drawn = {block.part for block in shown.blocks}
        components = len(findings.device.components)
        around = "the wrong readings"
        if suspects:
            around = f"{len(drawn.intersection(suspects))} of {counted(len(suspects), 'suspect')}"
        count = sum(part < components for part in drawn)
        sentences.append(f"The region around {around}: {count} of {components:,} components.")
    if findings.case and len(findings.case.tests) > 1:
        sentences.append(f"The values are those of test {test + 1}.")
    return " ".join(sentences)
