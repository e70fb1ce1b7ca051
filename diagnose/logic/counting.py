"""The paper's counting graph, after its two passes."""

from collections.abc import Mapping

from diagnose.errors import InputError
from diagnose.logic import arguments
from diagnose.logic.arguments import Atoms


class CountingGraph:
    """The counts of a theory Δ under literals S, from `DDNNF.differentiate`.

    Each count is a look-up. S may hold both literals of an atom, and then has no model.

    Each method raises `InputError` for a literal that names no atom.

    >>> from diagnose.logic import CNF, compile_cnf
    >>> counts = compile_cnf(CNF([[-1, 2], [-2, 3]])).differentiate([2])
    >>> counts.count
    2
    """

    def __init__(
        self, atoms: Atoms, assumed: tuple[int, ...], count: int, derivatives: Mapping[int, int]
    ) -> None:
        self.atoms = atoms
        self.assumed = assumed
        """S."""
        self.count = count
        """G(S): the number of models of Δ ∪ S."""
        self._is_assumed = frozenset(assumed).__contains__
        self._derivatives = derivatives

    def derivative(self, literal: int) -> int:
        """∂G(S)/∂V(literal): the count if the literal holds, whatever S says of its atom.

        >>> from diagnose.logic import CNF, compile_cnf
        >>> counts = compile_cnf(CNF([[-1, 2], [-2, 3]])).differentiate([2])
        >>> counts.derivative(1), counts.derivative(-2)
        (1, 2)
        """
        if type(literal) is int and literal in self._derivatives:
            return self._derivatives[literal]
        # A literal with no leaf is in no model.
        return self._derivatives.get(arguments.literal(literal, self.atoms), 0)

    def assertion(self, literal: int) -> int:
        """The number of models of Δ ∪ S ∪ {literal}.

        >>> from diagnose.logic import CNF, compile_cnf
        >>> counts = compile_cnf(CNF([[-1, 2], [-2, 3]])).differentiate([2])
        >>> counts.assertion(1), counts.assertion(-2)
        (1, 0)
        """
        derivative = self.derivative(literal)
        return 0 if self._is_assumed(-literal) else derivative

    def retraction(self, literal: int) -> int:
        """The number of models once `literal` is taken out of S.

        Raises `InputError` if it is not in S.

        >>> from diagnose.logic import CNF, compile_cnf
        >>> counts = compile_cnf(CNF([[-1, 2], [-2, 3]])).differentiate([2])
        >>> counts.retraction(2)
        4
        """
        return self.flipping(literal) + self.assertion(literal)

    def flipping(self, literal: int) -> int:
        """The number of models once `literal` is replaced in S by its negation.

        Raises `InputError` if it is not in S.

        >>> from diagnose.logic import CNF, compile_cnf
        >>> counts = compile_cnf(CNF([[-1, 2], [-2, 3]])).differentiate([2])
        >>> counts.flipping(2)
        2
        """
        if not self._is_assumed(literal := arguments.literal(literal)):
            raise InputError(f"{literal} is not assumed")
        # The paper's G(S) − ∂G/∂V(l) + ∂G/∂V(¬l), whose first two terms are equal.
        return self.derivative(-literal)

    def entails(self, literal: int) -> bool:
        """Whether Δ ∪ S ⊨ literal. What has no model entails every literal.

        >>> from diagnose.logic import CNF, compile_cnf
        >>> counts = compile_cnf(CNF([[-1, 2], [-2, 3]])).differentiate([2])
        >>> counts.entails(3), counts.entails(1)
        (True, False)
        """
        return not self.assertion(-arguments.literal(literal))

    def entailed(self) -> tuple[int, ...]:
        """Every entailed literal, in the order of the atoms.

        >>> from diagnose.logic import CNF, compile_cnf
        >>> counts = compile_cnf(CNF([[-1, 2], [-2, 3]])).differentiate([2])
        >>> counts.entailed()
        (2, 3)
        """
        return tuple(each for atom in self.atoms for each in (atom, -atom) if self.entails(each))

    def __repr__(self) -> str:
        return f"<CountingGraph: {len(self.atoms)} atoms, {len(self.assumed)} assumed>"
