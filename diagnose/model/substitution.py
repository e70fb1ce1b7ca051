"""Rewrites the pins of expressions. Nothing recurses, and what was shared stays shared."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from math import inf

from diagnose.model.expression import (
    FALSE,
    TRUE,
    And,
    Expression,
    IfThenElse,
    Is,
    Not,
    Or,
    Xor,
    joined,
    operands_of,
)


def constant(value: int) -> Expression:
    return TRUE if value else FALSE


def is_constant(expression: Expression, value: int) -> bool:
    return isinstance(expression, And if value else Or) and not operands_of(expression)


def negated(expression: Expression) -> Expression:
    if isinstance(expression, And | Or) and not expression.operands:
        return constant(isinstance(expression, Or))
    return expression.operand if isinstance(expression, Not) else Not(expression)


def all_of(*operands: Expression) -> Expression:
    if any(is_constant(operand, 0) for operand in operands):
        return FALSE
    return joined(And, [operand for operand in operands if not is_constant(operand, 1)])


def any_of(*operands: Expression) -> Expression:
    if any(is_constant(operand, 1) for operand in operands):
        return TRUE
    return joined(Or, [operand for operand in operands if not is_constant(operand, 0)])


def parity(*operands: Expression) -> Expression:
    rest = [each for each in operands if not is_constant(each, 0) and not is_constant(each, 1)]
    odd = FALSE if not rest else rest[0] if len(rest) == 1 else Xor(tuple(rest))
    return negated(odd) if sum(is_constant(each, 1) for each in operands) % 2 else odd


def choice(condition: Expression, then: Expression, otherwise: Expression) -> Expression:
    if is_constant(condition, 1) or then is otherwise:
        return then
    if is_constant(condition, 0):
        return otherwise
    for chosen, this, other in (condition, then, otherwise), (negated(condition), otherwise, then):
        if is_constant(this, 1):
            return any_of(chosen, other)
        if is_constant(this, 0):
            return all_of(negated(chosen), other)
    return IfThenElse(condition, then, otherwise)


_BUILDERS: dict[type, Callable[..., Expression]]
_BUILDERS = {Not: negated, And: all_of, Or: any_of, Xor: parity, IfThenElse: choice}


def nodes(roots: Iterable[Expression]) -> Iterator[Expression]:
    """Each subexpression once, after its operands."""
    done: set[int] = set()
    pending = [(root, False) for root in roots]
    while pending:
        node, expanded = pending.pop()
        if expanded:
            yield node
        elif id(node) not in done:
            done.add(id(node))
            pending += [(node, True), *((operand, False) for operand in operands_of(node))]


def support(*roots: Expression) -> set[int]:
    """The pins that these expressions mention."""
    return {node.pin for node in nodes(roots) if isinstance(node, Is)}


def substituted(roots: Sequence[Expression], leaf: Callable[[Is], Expression]) -> list[Expression]:
    """With `leaf(test)` for each test of a pin, and constants folded."""
    new: dict[int, Expression] = {}
    for node in nodes(roots):
        if isinstance(node, Is):
            new[id(node)] = leaf(node)
            continue
        operands = operands_of(node)
        changed = [new[id(operand)] for operand in operands]
        is_same = all(one is other for one, other in zip(operands, changed, strict=True))
        new[id(node)] = node if is_same else _BUILDERS[type(node)](*changed)
    return [new[id(root)] for root in roots]


def replacing(pins: Callable[[int], Expression | None]) -> Callable[[Is], Expression]:
    """A `leaf` that gives Boolean pins these values, and leaves those that get None."""

    def leaf(test: Is) -> Expression:
        value = pins(test.pin)
        return test if value is None else value if test.value else negated(value)

    return leaf


def inlined(
    definitions: Mapping[int, Expression], deepest: float = inf
) -> tuple[dict[int, Expression], set[int]]:
    """Each pin's definition with those of the others put into it, and the pins that remain.

    A pin remains where it closes a loop, or its definition has grown more than `deepest` deep.
    """
    done: dict[int, Expression] = {}
    depths: dict[int, int] = {}
    entered: set[int] = set()
    remaining: set[int] = set()
    pending = [(pin, False) for pin in reversed(list(definitions))]
    while pending:
        pin, expanded = pending.pop()
        if not expanded and pin in entered:
            continue
        needed = support(definitions[pin]) & definitions.keys()
        if not expanded:
            entered.add(pin)
            pending += [(pin, True), *((other, False) for other in needed)]
            continue
        usable = {other: done[other] for other in needed if other in depths}
        remaining |= needed - usable.keys()
        [done[pin]] = substituted([definitions[pin]], replacing(usable.get))
        depth = _height(definitions[pin]) + max(map(depths.__getitem__, usable), default=0)
        if depth <= deepest:
            depths[pin] = depth
    return done, remaining


def _height(root: Expression) -> int:
    heights: dict[int, int] = {}
    for node in nodes([root]):
        heights[id(node)] = 1 + max((heights[id(o)] for o in operands_of(node)), default=-1)
    return heights[id(root)]
