"""A complete truth maintenance system over named atoms."""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

from diagnose.errors import InputError, Problem, did_you_mean
from diagnose.limits import DEFAULT_LIMITS, Limits
from diagnose.logic import arguments
from diagnose.logic.cnf import CNF
from diagnose.logic.compilers import Compiler, compile_cnf
from diagnose.logic.counting import CountingGraph
from diagnose.logic.revision import Revision, revise

_NEGATIONS = "-~¬!"


class Repair(NamedTuple):
    """One change that ends a contradiction: the method to call, and its argument.

    >>> from diagnose.logic import TruthMaintenanceSystem
    >>> lawn = TruthMaintenanceSystem({"rain wets": ["-rain", "wet"]})
    >>> lawn.assume("rain", "-wet")
    >>> lawn.repairs()[0]
    Repair(action='retract', target='rain')
    """

    action: Literal["retract", "flip", "retract_clause", "flip_clause"]
    target: str


class TruthMaintenanceSystem:
    """Follows what clauses entail as literals and clauses come and go. It compiles only once.

    A literal is an atom's name, with `-` (or `~`, `¬`, `!`) before it for the negation. A change
    takes constant time, the first question after it two passes over the graph, and each further
    question about one literal constant time. Unlike graphs, a system belongs to one thread.

    Every method raises `InputError` for an unknown name, and a question raises `LimitError` past
    the `limits`.

    >>> from diagnose.logic import TruthMaintenanceSystem
    >>> lawn = TruthMaintenanceSystem({"rain wets": ["-rain", "wet"]})
    >>> lawn.assume("rain")
    >>> lawn.entails("wet")
    True
    """

    def __init__(
        self,
        clauses: Mapping[str, Iterable[str]],
        *,
        fixed: Iterable[Iterable[str]] = (),
        atoms: Iterable[str] = (),
        compiler: Compiler = "search",
        limits: Limits = DEFAULT_LIMITS,
    ) -> None:
        """`clauses` have names, by which they can be retracted; all start out asserted.

        `fixed` clauses always hold, and cost less. `atoms` are any that no clause mentions.
        `limits` are for compiling, and for each later question.
        """
        if not isinstance(clauses, Mapping) or not all(isinstance(name, str) for name in clauses):
            raise InputError("`clauses` must map a name to each clause")
        self._limits = limits
        self._atoms: dict[str, int] = {}
        self._declare(atoms, "atoms")
        named = {name: self._declare(clause, "a clause") for name, clause in clauses.items()}
        theory = [self._declare(clause, "a clause") for clause in arguments.items(fixed, "fixed")]
        self._selectors = {name: atom for atom, name in enumerate(named, len(self._atoms) + 1)}
        self._names = ["", *self._atoms, *self._selectors]
        for name, selector in self._selectors.items():
            # An equivalence, so that a selector has one value in each model and changes no count.
            theory.append([-selector, *named[name]])
            theory += [[selector, -literal] for literal in named[name]]
        self._graph = compile_cnf(CNF(theory, len(self._names) - 1), compiler, limits=limits)
        self._assumed = dict.fromkeys(self._selectors.values())
        self._counts: CountingGraph | None = None

    @property
    def assumed(self) -> tuple[str, ...]:
        """The literals that are assumed now."""
        return self._spelled(self._assumed)

    @property
    def asserted(self) -> tuple[str, ...]:
        """The names of the clauses in force."""
        return tuple(name for name, atom in self._selectors.items() if atom in self._assumed)

    def assume(self, *literals: str) -> None:
        """Take these literals to hold, until they are retracted.

        >>> from diagnose.logic import TruthMaintenanceSystem
        >>> lawn = TruthMaintenanceSystem({"rain wets": ["-rain", "wet"]})
        >>> lawn.assume("rain", "wet")
        >>> lawn.assumed
        ('rain', 'wet')
        """
        self._change((), [self._literal(literal) for literal in literals])

    def retract(self, *literals: str) -> None:
        """Stop assuming these literals. Raises `InputError` for one that is not assumed.

        >>> from diagnose.logic import TruthMaintenanceSystem
        >>> lawn = TruthMaintenanceSystem({"rain wets": ["-rain", "wet"]})
        >>> lawn.assume("rain")
        >>> lawn.retract("rain")
        >>> lawn.entailed()
        ()
        """
        self._change([self._assumption(literal) for literal in literals], ())

    def flip(self, literal: str) -> None:
        """Replace an assumed literal by its negation.

        Raises `InputError` if it is not assumed.

        >>> from diagnose.logic import TruthMaintenanceSystem
        >>> lawn = TruthMaintenanceSystem({"rain wets": ["-rain", "wet"]})
        >>> lawn.assume("wet")
        >>> lawn.flip("wet")
        >>> lawn.entailed()
        ('-rain', '-wet')
        """
        number = self._assumption(literal)
        self._change([number], [-number])

    def assert_clause(self, name: str) -> None:
        """Put the clause of this name back in force.

        >>> from diagnose.logic import TruthMaintenanceSystem
        >>> lawn = TruthMaintenanceSystem({"rain wets": ["-rain", "wet"]})
        >>> lawn.retract_clause("rain wets")
        >>> lawn.assert_clause("rain wets")
        >>> lawn.asserted
        ('rain wets',)
        """
        selector = self._selector(name)
        self._change([-selector], [selector])

    def retract_clause(self, name: str) -> None:
        """Take the clause of this name out of force. It may then hold or not.

        >>> from diagnose.logic import TruthMaintenanceSystem
        >>> lawn = TruthMaintenanceSystem({"rain wets": ["-rain", "wet"]})
        >>> lawn.retract_clause("rain wets")
        >>> lawn.count()
        4
        """
        selector = self._selector(name)
        self._change([selector, -selector], ())

    def flip_clause(self, name: str) -> None:
        """Deny an asserted clause, so that all its literals are false; or assert a denied one.

        Raises `InputError` if the clause is retracted.

        >>> from diagnose.logic import TruthMaintenanceSystem
        >>> lawn = TruthMaintenanceSystem({"rain wets": ["-rain", "wet"]})
        >>> lawn.flip_clause("rain wets")
        >>> lawn.entailed()
        ('rain', '-wet')
        """
        selector = self._selector(name)
        literal = selector if selector in self._assumed else -selector
        if literal not in self._assumed:
            raise InputError(f"the clause '{name}' is retracted, so it cannot be flipped")
        self._change([literal], [-literal])

    def count(self) -> int:
        """The number of models, over the named atoms.

        >>> from diagnose.logic import TruthMaintenanceSystem
        >>> lawn = TruthMaintenanceSystem({"rain wets": ["-rain", "wet"]})
        >>> lawn.count()
        3
        """
        return self._differentiated().count

    def is_consistent(self) -> bool:
        """Whether the clauses in force and the assumed literals can all hold.

        >>> from diagnose.logic import TruthMaintenanceSystem
        >>> lawn = TruthMaintenanceSystem({"rain wets": ["-rain", "wet"]})
        >>> lawn.assume("rain", "-wet")
        >>> lawn.is_consistent()
        False
        """
        return self.count() > 0

    def entails(self, literal: str) -> bool:
        """Whether the literal holds in every model. In a contradiction, every literal does.

        >>> from diagnose.logic import TruthMaintenanceSystem
        >>> lawn = TruthMaintenanceSystem({"rain wets": ["-rain", "wet"]})
        >>> lawn.assume("-wet")
        >>> lawn.entails("-rain")
        True
        """
        return self._differentiated().entails(self._literal(literal))

    def entailed(self) -> tuple[str, ...]:
        """Every entailed literal, the assumed ones included.

        >>> from diagnose.logic import TruthMaintenanceSystem
        >>> lawn = TruthMaintenanceSystem({"rain wets": ["-rain", "wet"]})
        >>> lawn.assume("rain")
        >>> lawn.entailed()
        ('rain', 'wet')
        """
        return self._spelled(self._differentiated().entailed())

    def repairs(self) -> list[Repair]:
        """Each single retraction or flip that ends the contradiction; none if there is none.

        >>> from diagnose.logic import TruthMaintenanceSystem
        >>> lawn = TruthMaintenanceSystem({"rain wets": ["-rain", "wet"]})
        >>> lawn.assume("rain", "-wet")
        >>> [target for action, target in lawn.repairs() if action.startswith("retract")]
        ['rain', '-wet', 'rain wets']
        """
        counts = self._differentiated()
        repairs = []
        for literal in () if counts.count else sorted(self._assumed, key=abs):
            is_clause = abs(literal) > len(self._atoms)
            target = self._names[abs(literal)] if is_clause else self._spelled([literal])[0]
            if counts.retraction(literal):
                repairs.append(Repair("retract_clause" if is_clause else "retract", target))
            if counts.flipping(literal):
                repairs.append(Repair("flip_clause" if is_clause else "flip", target))
        return repairs

    def revise(self, defaults: Iterable[str]) -> Revision[str]:
        """What holds if as many of these literals do as can, given all that is now assumed.

        >>> from diagnose.logic import TruthMaintenanceSystem
        >>> lawn = TruthMaintenanceSystem({"rain wets": ["-rain", "wet"]})
        >>> lawn.assume("rain")
        >>> lawn.revise(["-wet"]).doubtful
        ('-wet',)
        """
        literals = [self._literal(default) for default in arguments.items(defaults, "defaults")]
        found = revise(self._graph, literals, self._assumed, limits=self._limits)
        entailed, doubtful = self._spelled(found.entailed), self._spelled(found.doubtful)
        return Revision(found.cardinality, entailed, doubtful, found.count)

    def _change(self, removed: Iterable[int], added: Iterable[int]) -> None:
        for literal in removed:
            self._assumed.pop(literal, None)
        self._assumed.update(dict.fromkeys(added))
        self._counts = None

    def _differentiated(self) -> CountingGraph:
        if self._counts is None:
            self._counts = self._graph.differentiate(self._assumed, limits=self._limits)
        return self._counts

    def _declare(self, literals: Iterable[str], what: str) -> list[int]:
        parts = map(_split, arguments.items(literals, what))
        return [sign * self._atoms.setdefault(name, len(self._atoms) + 1) for sign, name in parts]

    def _literal(self, literal: str) -> int:
        sign, name = _split(literal)
        return sign * _look_up(name, self._atoms, "atom")

    def _assumption(self, literal: str) -> int:
        if (number := self._literal(literal)) not in self._assumed:
            raise InputError(f"'{literal}' is not assumed")
        return number

    def _selector(self, name: str) -> int:
        return _look_up(name, self._selectors, "clause")

    def _spelled(self, literals: Iterable[int]) -> tuple[str, ...]:
        """Without the selectors."""
        named = (literal for literal in literals if abs(literal) <= len(self._atoms))
        return tuple("-" * (literal < 0) + self._names[abs(literal)] for literal in named)


def _split(literal: object) -> tuple[int, str]:
    if not isinstance(literal, str):
        raise InputError(f"a literal must be a name, not {type(literal).__name__}")
    if not (name := literal.lstrip(_NEGATIONS)):
        raise InputError(f"the literal '{literal}' has no name")
    return -1 if (len(literal) - len(name)) % 2 else 1, name


def _look_up(name: object, known: Mapping[str, int], what: str) -> int:
    if not isinstance(name, str):
        raise InputError(f"the name of a {what} must be text, not {type(name).__name__}")
    if name not in known:
        raise InputError(Problem(f"there is no {what} '{name}'", hint=did_you_mean(name, known)))
    return known[name]
