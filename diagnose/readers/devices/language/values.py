"""Definitions of types, with their bands or their range, and decimal numbers."""

import math
from collections.abc import Sequence

from diagnose.limits import ceilings
from diagnose.model.types import Band, Type, whole_numbers
from diagnose.readers.devices.language.integers import evaluate
from diagnose.readers.devices.language.progress import Progress, refuse
from diagnose.readers.syntax.trees import Node, Source

_STEPS_A_VALUE = 4


def read_type(node: Node, source: Source, progress: Progress) -> Type:
    name, *values = node.children
    if values[0].kind == "span":
        return _whole_numbers(name.text, values[0], source, progress)
    bands = []
    for index, label in enumerate(values):
        for band in label.children[1:]:
            low, high = (
                read_decimal(end.children[0].children, source) if end.children else default
                for end, default in zip(band.children, (-math.inf, math.inf), strict=True)
            )
            if low >= high:
                hint = "a band runs from its first number up to, but not including, its second"
                progress.record(source.error(band, f"the band {source.quote(band)} is empty", hint))
            bands.append(Band(index, low, high))
    return Type(name.text, tuple(label.children[0].text for label in values), tuple(bands))


def read_decimal(tokens: Sequence[Node], source: Source) -> float:
    """A number, after its sign if it has one."""
    digits = tokens[-1]
    is_decimal = digits.text[:2].lower() not in ("0x", "0b")
    value = float(digits.text if is_decimal else evaluate(digits, {}, source))
    if math.isinf(value):
        raise source.error(digits, f"{source.quote(digits)} is too large")
    return -value if tokens[0].text == "-" else value


def _whole_numbers(name: str, span: Node, source: Source, progress: Progress) -> Type:
    least, most = (
        evaluate(bound.children[-1], {}, source) * (-1 if bound.children[0].text == "-" else 1)
        for bound in span.children
    )
    if least > most:
        progress.record(source.error(span, f"{name} has no values", "put the lower number first"))
        least, most = most, least
    if most - least >= ceilings.TYPE_VALUES:
        limit = f"the limit of {ceilings.TYPE_VALUES:,}"
        refuse(source, span, f"{name} has more values than {limit}; use a Boolean bus, or bands")
    progress.spend(_STEPS_A_VALUE * (most - least), source, span)
    return whole_numbers(name, least, most)
