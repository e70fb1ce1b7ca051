"""Exact arithmetic and order on ports, as Boolean circuits.

A number is its bits in two's complement, and has as many as its bounds call for, so nothing wraps.
Sums ripple, products shift and add, and quotients are found by long division. Constants are folded
away, so an unsigned bus pays nothing for its sign.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from diagnose.model.expression import FALSE, TRUE, Expression, Is
from diagnose.model.substitution import all_of, any_of, choice, is_constant, negated, parity
from diagnose.model.types import Type

_MOST_LISTED = 64
"""Up to this many values of a port, a set of them is written out."""


class Number(NamedTuple):
    least: int
    most: int
    """Its value lies within these, but need not reach them."""
    bits: Sequence[Expression]
    """Least significant first. The last is the sign."""
    undefined: Expression = FALSE
    """When it divides by zero."""
    values: Sequence[Expression] = ()
    """If it is one port of a finite type: when it has each value from `least` up."""

    def widened(self, width: int) -> list[Expression]:
        return [*self.bits[:width], *[self.bits[-1]] * (width - len(self.bits))]


def _width(least: int, most: int) -> int:
    return max((~end if end < 0 else end).bit_length() for end in (least, most)) + 1


def _within(least: int, most: int, bits: Sequence[Expression]) -> Number:
    """These bits, cut or extended to suit bounds that they are known to keep."""
    if least == most:
        return constant(least)
    *digits, sign = Number(least, most, bits).widened(_width(least, most))
    return Number(least, most, [*digits, FALSE if least >= 0 else TRUE if most < 0 else sign])


def constant(value: int) -> Number:
    bits = [TRUE if value >> place & 1 else FALSE for place in range(_width(value, value))]
    return Number(value, value, bits)


def unsigned(bits: Sequence[Expression]) -> Number:
    return Number(0, (1 << len(bits)) - 1, [*bits, FALSE])


def of_port(port: int, type_: Type) -> Number:
    """A label that is no number stands for its index."""
    least, values = type_.least or 0, [Is(port, value) for value in range(len(type_.labels))]
    most = least + len(values) - 1
    bits = _bits(dict(enumerate(values, least)), _width(least, most))
    return _within(least, most, bits)._replace(values=values)


def _bits(values: dict[int, Expression], width: int) -> list[Expression]:
    """Many values are first gathered by each half of their bits, which keeps the size linear."""
    if len(values) <= _MOST_LISTED:
        return [
            any_of(*(when for value, when in values.items() if value >> place & 1))
            for place in range(width)
        ]
    half = (len(values) - 1).bit_length() // 2
    low: defaultdict[int, list[Expression]] = defaultdict(list)
    high: defaultdict[int, list[Expression]] = defaultdict(list)
    for value, when in values.items():
        low[value & (1 << half) - 1].append(when)
        high[value >> half].append(when)
    return [
        bit
        for groups, size in ((low, half), (high, width - half))
        for bit in _bits({value: any_of(*group) for value, group in groups.items()}, size)
    ]


def cost(sign: str, left: Number, right: Number) -> int:
    """About how many gates an operator takes."""
    width = len(left.bits) + len(right.bits)
    if sign in ("*", "/", "%"):
        return 4 * width * (min if sign == "*" else max)(len(left.bits), len(right.bits))
    return 2 * width + (2 * len(left.values) if sign == "==" and right.least < right.most else 0)


def calculate(sign: str, left: Number, right: Number) -> Number:
    """`/` rounds down, and `%` has the sign of the divisor."""
    undefined = any_of(left.undefined, right.undefined)
    if sign in "/%":
        undefined = any_of(undefined, compare("==", right, constant(0)))
        result = _divide(left, right)[sign == "%"]
    else:
        result = {"+": _add, "-": _subtract, "*": _multiply}[sign](left, right)
    return result._replace(undefined=undefined)


def choose(condition: Expression, then: Number, otherwise: Number) -> Number:
    least, most = min(then.least, otherwise.least), max(then.most, otherwise.most)
    pairs = zip(*(each.widened(_width(least, most)) for each in (then, otherwise)), strict=True)
    result = _within(least, most, [choice(condition, *pair) for pair in pairs])
    return result._replace(undefined=choice(condition, then.undefined, otherwise.undefined))


def _ripple(
    left: Sequence[Expression], right: Sequence[Expression], carry: Expression
) -> list[Expression]:
    total = []
    for one, other in zip(left, right, strict=True):
        odd = parity(one, other)
        total.append(parity(odd, carry))
        carry = any_of(all_of(one, other), all_of(odd, carry))
    return total


def _add(left: Number, right: Number) -> Number:
    width = _width(least := left.least + right.least, most := left.most + right.most)
    return _within(least, most, _ripple(left.widened(width), right.widened(width), FALSE))


def _subtract(left: Number, right: Number) -> Number:
    width = _width(least := left.least - right.most, most := left.most - right.least)
    inverted = [negated(bit) for bit in right.widened(width)]
    return _within(least, most, _ripple(left.widened(width), inverted, TRUE))


def _multiply(left: Number, right: Number) -> Number:
    corners = [a * b for a in (left.least, left.most) for b in (right.least, right.most)]
    width = _width(least := min(corners), most := max(corners))
    if len(left.bits) < len(right.bits):
        left, right = right, left
    total: list[Expression] = [FALSE] * width
    for place, digit in enumerate(right.bits[:width]):
        row = [all_of(digit, bit) for bit in left.widened(width - place)]
        # The sign has a negative weight, so its row is subtracted.
        if place == len(right.bits) - 1 and not is_constant(digit, 0):
            total[place:] = _ripple(total[place:], [negated(bit) for bit in row], TRUE)
        else:
            total[place:] = _ripple(total[place:], row, FALSE)
    return _within(least, most, total)


def _negated_if(condition: Expression, number: Number) -> Number:
    if is_constant(condition, 0):
        return number
    return choose(condition, _subtract(constant(0), number), number)


def _divide(left: Number, right: Number) -> tuple[Number, Number]:
    dividend, divisor = (
        _within(max(0, n.least, -n.most), max(-n.least, n.most), _negated_if(n.bits[-1], n).bits)
        for n in (left, right)
    )
    rest, largest = constant(0), max(divisor.most - 1, 0)
    digits: list[Expression] = [FALSE]
    for bit in reversed(dividend.bits[:-1]):
        rest = _within(0, 2 * rest.most + 1, [bit, *rest.bits])
        reduced = _subtract(rest, divisor)
        digits.append(negated(reduced.bits[-1]))
        rest = _within(0, min(rest.most, largest), choose(digits[-1], reduced, rest).bits)
    quotient = _within(0, dividend.most // max(divisor.least, 1), digits[::-1])
    opposed = parity(left.bits[-1], right.bits[-1])
    if not is_constant(rounds := all_of(opposed, any_of(*rest.bits)), 0):
        quotient = _add(quotient, unsigned([rounds]))
        rest = _within(0, largest, choose(rounds, _subtract(divisor, rest), rest).bits)
    return _negated_if(opposed, quotient), _negated_if(right.bits[-1], rest)


def compare(sign: str, left: Number, right: Number) -> Expression:
    if sign in ("==", "!="):
        holds = _equal(left, right)
    else:
        holds = _below(left, right) if sign in ("<", ">=") else _below(right, left)
    return holds if sign in ("==", "<", ">") else negated(holds)


def _equal(left: Number, right: Number) -> Expression:
    if left.most < right.least or right.most < left.least:
        return FALSE
    for port, other in (left, right), (right, left):
        if port.values and other.least == other.most:
            return port.values[other.least - port.least]
    width = max(len(left.bits), len(right.bits))
    pairs = zip(left.widened(width), right.widened(width), strict=True)
    return all_of(*(negated(parity(*pair)) for pair in pairs))


def _below(left: Number, right: Number) -> Expression:
    if left.most < right.least or left.least >= right.most:
        return TRUE if left.most < right.least else FALSE
    if 0 < len(left.values) <= _MOST_LISTED and right.least == right.most:
        return any_of(*left.values[: right.least - left.least])
    if 0 < len(right.values) <= _MOST_LISTED and left.least == left.most:
        return any_of(*right.values[left.least - right.least + 1 :])
    return _subtract(left, right).bits[-1]


def outside(number: Number, bounds: Number) -> Expression:
    return any_of(_below(number, constant(bounds.least)), _below(constant(bounds.most), number))


def assign(result: Number, value: Number) -> Expression:
    """Their equality, with a conjunct that settles each bit or each label of `result`."""
    if not result.values or value.least == value.most:
        return _equal(result, value)

    @cache
    def matches(start: int, width: int, pattern: int) -> Expression:
        if width == 1:
            return value.bits[start] if pattern else negated(value.bits[start])
        half = width // 2
        low = matches(start, half, pattern & (1 << half) - 1)
        return all_of(low, matches(start + half, width - half, pattern >> half))

    def has(number: int) -> Expression:
        if not value.least <= number <= value.most:
            return FALSE
        if value.values:
            return value.values[number - value.least]
        return matches(0, len(value.bits), number & (1 << len(value.bits)) - 1)

    return all_of(
        *(negated(parity(is_, has(n))) for n, is_ in enumerate(result.values, result.least))
    )
