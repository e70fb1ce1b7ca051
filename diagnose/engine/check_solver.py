"""Asks a SAT solver which states some parts can be in, in the first test of a unit."""

from collections.abc import Iterable, Sequence
from itertools import count
from typing import Self, TypeAlias

from pysat.solvers import Solver

from diagnose.limits import Budget
from diagnose.model.device import Part, Type
from diagnose.model.expression import And, Expression, IfThenElse, Is, Not, Or, Xor

_TRUE = 1
_CONFLICTS_BETWEEN_CHECKS = 2000
_MOST_ASSUMED = 200

_Step: TypeAlias = tuple[Expression, list[int]]


class States:
    """Unlike the atoms of a diagnosis, a mode's literal here says only that its body holds."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._solver = Solver(name="minisat22", bootstrap_with=[[_TRUE]])
        self._atoms = count(_TRUE + 1)
        self._model: list[int] = []
        self._steps: dict[int, list[_Step]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._solver.delete()

    def port(self, type_: Type) -> list[int]:
        """A literal for each label, of which exactly one holds."""
        literals, rest = [], _TRUE
        for _ in type_.labels[1:]:
            chosen = next(self._atoms)
            self._solver.add_clause([chosen, _TRUE])
            literals.append(self.all_of([rest, chosen]))
            rest = self.all_of([rest, -chosen])
        return [*literals, rest]

    def modes(self, part: Part, ports: Sequence[Sequence[int]]) -> list[int]:
        """A literal for `ok`, then one for each fault mode."""
        self._budget.check()
        behaviour, wired = part.behaviour, list(part.pins)
        if behaviour.delayed:
            wired[0] = ~(behaviour.initial or 0)
        pins = [
            ports[pin] if pin >= 0 else _constant(type_, ~pin)
            for pin, type_ in zip(wired, behaviour.pins, strict=True)
        ]
        if behaviour.delayed and behaviour.initial is None:
            pins[0] = self.port(behaviour.pins[0])
        bodies = behaviour.ok, *(mode.constraint for mode in behaviour.faults)
        return [self._literal(body, pins) for body in bodies]

    def require(self, clause: Iterable[int]) -> None:
        self._solver.add_clause(list(clause))

    def all_of(self, literals: Iterable[int]) -> int:
        operands = [literal for literal in literals if literal != _TRUE]
        if len(operands) < 2:
            return operands[0] if operands else _TRUE
        atom = next(self._atoms)
        self._solver.append_formula([[-atom, operand] for operand in operands])
        self.require([atom, *(-operand for operand in operands)])
        return atom

    def allows(self, literals: Sequence[int]) -> bool:
        # The solver takes up each assumption again after every restart, so many are made one.
        return self._solve(literals if len(literals) <= _MOST_ASSUMED else [self.all_of(literals)])

    def _solve(self, literals: Sequence[int]) -> bool:
        self._model, answer = [], None
        while answer is None:
            self._budget.check()
            self._solver.conf_budget(_CONFLICTS_BETWEEN_CHECKS)
            # Otherwise python-sat takes Ctrl-C for itself, and raises an error of its own.
            answer = self._solver.solve_limited(literals, expect_interrupt=True)
        return bool(answer)

    def holds(self, literal: int) -> bool:
        """In the state that `allows` has just found."""
        self._model = self._model or self._solver.get_model()
        return self._model[abs(literal) - 1] == literal

    def clash(self, literals: Sequence[int]) -> set[int]:
        """Of literals that cannot all hold, some that suffice. The first are dropped first."""
        self._solve(literals)
        core = set(self._solver.get_core() or ())
        suspects = [literal for literal in dict.fromkeys(literals) if literal in core]
        for literal in suspects if len(core) <= _MOST_ASSUMED else ():
            if not self.allows([other for other in core if other != literal]):
                core.remove(literal)
        return core

    def _literal(self, root: Expression, pins: Sequence[Sequence[int]]) -> int:
        if id(root) not in self._steps:
            self._steps[id(root)] = _bottom_up(root)
        literals: list[int] = []
        for expression, operands in self._steps[id(root)]:
            literals.append(self._define(expression, [literals[i] for i in operands], pins))
        return literals[-1]

    def _define(
        self, expression: Expression, operands: list[int], pins: Sequence[Sequence[int]]
    ) -> int:
        match expression:
            case Is(pin, value):
                return pins[pin][value]
            case Not():
                return -operands[0]
            case And():
                return self.all_of(operands)
            case Or():
                return -self.all_of(-operand for operand in operands)
            case IfThenElse():
                return self._choice(*operands)
            case Xor():
                odd = operands[0] if operands else -_TRUE
                for operand in operands[1:]:
                    odd = self._choice(operand, -odd, odd)
                return odd

    def _choice(self, condition: int, then: int, otherwise: int) -> int:
        atom = next(self._atoms)
        for unless, value in (-condition, then), (condition, otherwise):
            self._solver.append_formula([[unless, -value, atom], [unless, value, -atom]])
        return atom


def _constant(type_: Type, value: int) -> list[int]:
    return [_TRUE if label == value else -_TRUE for label in range(len(type_.labels))]


def _bottom_up(root: Expression) -> list[_Step]:
    """Each subexpression once, with where its operands stand before it. Nothing recurses."""
    steps: list[_Step] = []
    places: dict[int, int] = {}
    stack = [root]
    while stack:
        operands = _operands(stack[-1])
        if waiting := [operand for operand in operands if id(operand) not in places]:
            stack += waiting
        elif id(expression := stack.pop()) not in places:
            places[id(expression)] = len(steps)
            steps.append((expression, [places[id(operand)] for operand in operands]))
    return steps


def _operands(expression: Expression) -> Sequence[Expression]:
    match expression:
        case Is():
            return ()
        case Not(operand):
            return (operand,)
        case IfThenElse(condition, then, otherwise):
            return condition, then, otherwise
    return expression.operands
