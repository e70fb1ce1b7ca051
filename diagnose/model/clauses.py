"""Turns expressions into clauses, without changing how many models there are."""

from collections.abc import Sequence
from itertools import combinations
from typing import TypeAlias

from diagnose.model.expression import And, Expression, IfThenElse, Is, Not, Or, Xor, operands_of

Clause: TypeAlias = tuple[int, ...]

_MOST_PAIRED = 8
_LONGEST_GUARD = 6


class ClauseWriter:
    """Every helper atom is defined by an equivalence, so it has one value in each model.

    A guard is the start of a clause: what is required holds unless a literal of the guard does.
    Nothing recurses, and an expression that is used twice is encoded once.
    """

    def __init__(self, pins: Sequence[Sequence[int]], atoms: int) -> None:
        """`pins` has a literal for each value of each pin. Helpers are numbered after `atoms`."""
        self.atoms = atoms
        self.clauses: list[Clause] = []
        self._pins = pins
        self._literals: dict[int, int] = {}
        self._required: set[int] = set()

    def exactly_one(self, literals: Sequence[int]) -> None:
        self.clauses.append(tuple(literals))
        if len(literals) <= _MOST_PAIRED:
            self.clauses += [(-a, -b) for a, b in combinations(literals, 2)]
            return
        none_yet = -literals[0]
        for literal in literals[1:]:
            self.clauses.append((none_yet, -literal))
            none_yet = self._define(And, [none_yet, -literal])

    def require(self, guard: Clause, expression: Expression) -> None:
        pending = [(guard, expression, 1)]
        while pending:
            guard, expression, sign = pending.pop()
            if isinstance(expression, Is) or id(expression) in self._required:
                self.clauses.append((*guard, sign * self.literal(expression)))
                continue
            self._required.add(id(expression))
            match expression:
                case Not(operand):
                    pending.append((guard, operand, -sign))
                case And(operands) | Or(operands) if isinstance(expression, And) == (sign > 0):
                    pending += [(guard, operand, sign) for operand in reversed(operands)]
                case And(operands) | Or(operands):
                    self.clauses.append((*guard, *(sign * self.literal(o) for o in operands)))
                case Xor((left, right)):
                    self.equate(guard, -sign * self.literal(left), right)
                case IfThenElse(condition, then, otherwise) if len(guard) < _LONGEST_GUARD:
                    chosen = self.literal(condition)
                    pending.append(((*guard, chosen), otherwise, sign))
                    pending.append(((*guard, -chosen), then, sign))
                case _:
                    self.clauses.append((*guard, sign * self.literal(expression)))

    def equate(self, guard: Clause, literal: int, expression: Expression) -> None:
        while isinstance(expression, Not):
            literal, expression = -literal, expression.operand
        if isinstance(expression, Is):
            self._gate(guard, literal, And, [self.literal(expression)])
        else:
            operands = [self.literal(operand) for operand in operands_of(expression)]
            self._gate(guard, literal, type(expression), operands)

    def literal(self, root: Expression) -> int:
        """A literal that holds just when the expression does."""
        known, pending = self._literals, [root]
        while pending:
            operands = operands_of(pending[-1])
            if waiting := [operand for operand in operands if id(operand) not in known]:
                pending += waiting
            elif id(expression := pending.pop()) in known:
                continue
            elif isinstance(expression, Is):
                known[id(expression)] = self._pins[expression.pin][expression.value]
            elif isinstance(expression, Not):
                known[id(expression)] = -known[id(expression.operand)]
            else:
                literals = [known[id(operand)] for operand in operands]
                known[id(expression)] = self._define(type(expression), literals)
        return known[id(root)]

    def _define(self, kind: type[Expression], operands: list[int]) -> int:
        if len(operands) == 1:
            return operands[0]
        self.atoms += 1
        atom = self.atoms
        self._gate((), atom, kind, operands)
        return atom

    def _gate(self, guard: Clause, output: int, kind: type[Expression], inputs: list[int]) -> None:
        if kind is Xor and len(inputs) > 1:
            odd = inputs[0]
            for literal in inputs[1:-1]:
                odd = self._define(Xor, [odd, literal])
            kind, inputs = IfThenElse, [inputs[-1], -odd, odd]
        if kind is IfThenElse:
            condition, then, otherwise = inputs
            for unless, value in (-condition, then), (condition, otherwise):
                self.clauses += (*guard, unless, -value, output), (*guard, unless, value, -output)
            return
        sign = 1 if kind is And else -1
        self.clauses += [(*guard, -sign * output, sign * literal) for literal in inputs]
        self.clauses.append((*guard, sign * output, *(-sign * literal for literal in inputs)))
