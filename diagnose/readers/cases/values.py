"""What a reading says: a Boolean, a label of a finite type, or the number on a bus."""

import numbers
import re
from collections.abc import Sequence
from decimal import Decimal

from diagnose.errors import InputError, did_you_mean
from diagnose.model.types import BOOLEAN, Type
from diagnose.readers.syntax.quoting import counted, listed, mistake, quoted

EXACT_DIGITS = 15
"""How many a spreadsheet, or any other holder of doubles, keeps of a number."""

_UNOBSERVED = "", "x", "?"
_BOOLEANS = {
    **dict.fromkeys(("0", "false", "off", "low", "no", "0b0", "0x0"), 0),
    **dict.fromkeys(("1", "true", "on", "high", "yes", "0b1", "0x1"), 1),
}
_WHOLE = re.compile(r"\+?([0-9]+)(?:[.,](0+))?")
_SCIENTIFIC = re.compile(r"([0-9])(?:[.,]([0-9]+))?e\+?([0-9]{1,3})")
_HEXADECIMAL = re.compile(r"0x_?[0-9a-f]+(?:_[0-9a-f]+)*")
_BINARY = re.compile(r"0b_*([01x?][01x?_]*)")
_DIGITS = re.compile(r"[01?]+")
_BITS = {"0": 0, "1": 1}


def label_of(name: str, kind: Type, value: object) -> int | None:
    """The index of the label that `value` spells, or None for 'not observed'."""
    text = _as_text(name, value)
    if text in kind.labels:
        return kind.labels.index(text)
    word = _without_exponent(text.casefold())
    if whole := _WHOLE.fullmatch(word):
        word = whole[1].lstrip("0") or "0"
    if kind == BOOLEAN and word in _BOOLEANS:
        return _BOOLEANS[word]
    fitting = [index for index, label in enumerate(kind.labels) if label.casefold() == word]
    if len(fitting) == 1:
        return fitting[0]
    if word in _UNOBSERVED and not fitting:
        return None
    hint = "write 0 or 1, true or false, on or off, high or low, yes or no; or x if not observed"
    if kind != BOOLEAN:
        nearest = None if fitting else did_you_mean(text[:100], kind.labels)
        hint = nearest or f"the values of {kind.name} are {listed(kind.labels, 12)}"
    raise mistake(f"{quoted(text)} is not a value of {quoted(name)}", hint=hint)


def bits_of(name: str, width: int, value: object) -> Sequence[int | None]:
    """The bits that `value` puts on a bus, least significant first; None for 'not observed'."""
    if isinstance(value, numbers.Integral):
        return _bits(name, width, int(value), "the number")
    text = _as_text(name, value)
    word = _without_exponent(text.casefold())
    if word in _UNOBSERVED or width == 1:
        return [label_of(name, BOOLEAN, word)] * width
    if _HEXADECIMAL.fullmatch(word):
        return _bits(name, width, int(word, 16), quoted(text))
    if binary := _BINARY.fullmatch(word):
        digits = binary[1].replace("_", "").lstrip("0").zfill(width)
        if len(digits) > width:
            raise _too_wide(name, width, quoted(text))
        return [_BITS.get(digit) for digit in reversed(digits)]
    whole = _WHOLE.fullmatch(word)
    digits = whole[1] if whole else word
    if whole and whole[2] == "000" and digits[0] != "0" and len(digits) <= 3 and width >= 10:
        cause = f"{quoted(text)} for {quoted(name)} could be {digits} or {digits}000"
        raise mistake(cause, hint="write the number without separators")
    if _DIGITS.fullmatch(digits):
        if len(digits) == width:
            return [_BITS.get(digit) for digit in reversed(digits)]
        if whole and digits[0] == "0" and len(digits.lstrip("0")) > 1:
            cause = f"{quoted(text)} could be binary or decimal: {quoted(name)} has {width} bits"
            raise mistake(cause, hint=_forms(width))
    if not whole:
        raise mistake(f"{quoted(text)} is not a value of {quoted(name)}", hint=_forms(width))
    if len(digits.lstrip("0")) > width // 3 + 1:
        raise _too_wide(name, width, quoted(text))
    # `int` refuses a text of more than 4,300 digits.
    return _bits(name, width, int(Decimal(digits)), quoted(text))


def _without_exponent(word: str) -> str:
    """`1.20e+01` as `12`, but only if no digit can have been lost in rounding."""
    if number := _SCIENTIFIC.fullmatch(word):
        first, rest, exponent = number[1], number[2] or "", int(number[3])
        if exponent <= min(len(rest), EXACT_DIGITS - 1) and not rest[exponent:].strip("0"):
            return first + rest[:exponent]
    return word


def _bits(name: str, width: int, number: int, shown: str) -> list[int]:
    if number < 0 or number.bit_length() > width:
        raise _too_wide(name, width, shown)
    return [_BITS[digit] for digit in reversed(f"{number:0{width}b}")]


def _too_wide(name: str, width: int, shown: str) -> InputError:
    cause = f"{shown} does not fit {quoted(name)}, which has {counted(width, 'bit')}"
    return mistake(cause, hint=_forms(width))


def _forms(width: int) -> str:
    return f"write a number such as 2, 0x2 or 0b10, or exactly {width} binary digits"


def _as_text(name: str, value: object) -> str:
    """None and NaN, which data frames hold for a gap, are the empty text."""
    if isinstance(value, str):
        return value.strip()
    if value is None or (isinstance(value, float) and value != value):
        return ""
    if isinstance(value, int) and value.bit_length() > 64:
        raise mistake(f"the number is too large to be a value of {quoted(name)}")
    if isinstance(value, Sequence | dict | set):
        raise mistake(f"{quoted(name)} takes one value, not a {type(value).__name__}")
    return str(value)
