"""The paper's counting graph, after its two passes."""

from collections.abc import Mapping

from diagnose.errors import InputError
from diagnose.logic import arguments
from diagnose.logic.arguments import Atoms


class CountingGraph:
    """The counts of a theory Δ under literals S, from `DDNNF.differentiate`.

    Each count is a look-up. S may hold both literals of an atom, and then has no model.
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
        """∂G(S)/∂V(literal)."""
        if type(literal) is int and literal in self._derivatives:
            return self._derivatives[literal]
        # A literal with no leaf is in no model.
        return self._derivatives.get(arguments.literal(literal, self.atoms), 0)

    def assertion(self, literal: int) -> int:
        """The number of models of Δ ∪ S ∪ {literal}."""
        derivative = self.derivative(literal)
        return 0 if self._is_assumed(-literal) else derivative

    def retraction(self, literal: int) -> int:
        """The number of models once `literal` is taken out of S."""
        return self.flipping(literal) + self.assertion(literal)

    def flipping(self, literal: int) -> int:
        """The number of models once `literal` is replaced in S by its negation."""
        if not self._is_assumed(literal := arguments.literal(literal)):
            raise InputError(f"{literal} is not assumed")
        # The paper's G(S) − ∂G/∂V(l) + ∂G/∂V(¬l), whose first two terms are equal.
        return self.derivative(-literal)

    def entails(self, literal: int) -> bool:
        """Whether Δ ∪ S ⊨ literal. What has no model entails every literal."""
        return not self.assertion(-arguments.literal(literal))

    def entailed(self) -> tuple[int, ...]:
        """Every entailed literal, in the order of the atoms."""
        return tuple(each for atom in self.atoms for each in (atom, -atom) if self.entails(each))

    def __repr__(self) -> str:
        return f"<CountingGraph: {len(self.atoms)} atoms, {len(self.assumed)} assumed>"
