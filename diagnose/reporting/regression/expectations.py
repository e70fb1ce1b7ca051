"""Holds a result against a case's `expect` entry. Both are shaped as in the JSON.

A field that is not named is not checked. `suspects` must name every suspect and each of its modes,
`certain` and `uncertain` only the ports of interest.
"""

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

from diagnose.reporting.tables.numbers import decimal

_DEFAULT_FIELDS = "status", "cardinality", "diagnoses", "suspects"
PORT_FIELDS = "certain", "uncertain"
_NULLS = "null", "Null", "NULL", "~", ""
_WRITTEN_DIGITS = 6
_SHOWN_CHARACTERS = 200


class Difference(NamedTuple):
    path: tuple[str, ...]
    expected: object
    actual: object

    def __str__(self) -> str:
        expected, actual = _shown(self.expected), _shown(self.actual)
        return f"{' > '.join(self.path)}: expected {expected}, got {actual}"


def differences(expect: Mapping[str, Any], result: Mapping[str, Any]) -> Iterator[Difference]:
    for field, expected in expect.items():
        if field != "seconds":
            yield from _compare((field,), expected, result.get(field))


def _compare(path: tuple[str, ...], expected: Any, actual: Any) -> Iterator[Difference]:
    if isinstance(expected, Mapping) and isinstance(actual, Mapping):
        some_ports = len(path) == 1 and path[0] in PORT_FIELDS and expected
        for key in expected if some_ports or len(path) == 3 else {**expected, **actual}:
            if key in expected and key in actual:
                yield from _compare((*path, key), expected[key], actual[key])
            else:
                yield Difference((*path, key), expected.get(key), actual.get(key))
    elif isinstance(expected, list) and isinstance(actual, Mapping | list):
        if set(map(str, expected)) != set(actual):
            yield Difference(path, expected, list(actual))
    elif not _equal(expected, actual):
        yield Difference(path, expected, actual)


def _equal(expected: Any, actual: Any) -> bool:
    if actual is None:
        return expected is None or expected in _NULLS
    if isinstance(actual, float):
        return _rounds_to(actual, str(expected))
    return not isinstance(actual, Mapping | list) and _text(expected) == _text(actual)


def _rounds_to(probability: float, written: str) -> bool:
    """To as many places as were written, but at least two: 0.5 is not met by 0.54."""
    try:
        number = Decimal(written)
        places = max(2, -int(number.as_tuple().exponent))
        tolerance = 0.5 * 10.0**-places * (1 + 1e-9)
        return math.isclose(probability, float(number), rel_tol=1e-11, abs_tol=tolerance)
    except (InvalidOperation, ValueError, OverflowError):
        return False


def _text(value: object) -> str:
    return decimal(int(value)) if isinstance(value, int) else str(value)


def _shown(value: object) -> str:
    if isinstance(value, Mapping):
        text = "{" + ", ".join(f"{key}: {_shown(inner)}" for key, inner in value.items()) + "}"
    elif isinstance(value, list):
        text = "[" + ", ".join(map(_shown, value)) + "]"
    else:
        return "nothing" if value is None else _text(value)
    return text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "…"


def revised(expect: Mapping[str, Any] | None, result: Mapping[str, Any]) -> dict[str, Any]:
    """New values for the fields of `expect` that are wrong, in the form that they were given."""
    if not expect:
        named = (field for field in _DEFAULT_FIELDS if result[field] is not None)
        return {field: _in_form_of(None, result[field]) for field in named}
    fields = {}
    for field in dict.fromkeys(difference.path[0] for difference in differences(expect, result)):
        expected, actual = expect[field], result.get(field)
        if field in PORT_FIELDS and isinstance(expected, Mapping) and expected and actual:
            actual = {port: actual[port] for port in expected if port in actual} or actual
        fields[field] = _in_form_of(expected, actual)
    return fields


def _in_form_of(expected: Any, actual: Any) -> Any:
    if isinstance(actual, float):
        return float(f"{actual:.{_WRITTEN_DIGITS}g}")
    if not isinstance(actual, Mapping):
        return actual
    if isinstance(expected, list):
        return list(actual)
    forms = expected if isinstance(expected, Mapping) else {}
    example = next(iter(forms.values()), None)
    is_share = isinstance(actual.get("probability"), float)
    keys = [key for key in actual if key in forms] if is_share and forms else actual
    return {key: _in_form_of(forms.get(key, example), actual[key]) for key in keys}
