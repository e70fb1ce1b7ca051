"""The tractable graphs. Only the deterministic one can be counted."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Self

from diagnose.errors import InputError
from diagnose.kernel import Graph
from diagnose.limits import DEFAULT_LIMITS, Bounds, Budget, started
from diagnose.logic import arguments, models, properties
from diagnose.logic.counting import CountingGraph
from diagnose.logic.determinization import determinized
from diagnose.logic.graphs import substitute
from diagnose.logic.models import Model
from diagnose.logic.nnf import NNF, Refuse
from diagnose.logic.smoothing import smoothed

if TYPE_CHECKING:
    from fractions import Fraction

    from diagnose.logic.weights import AnyWeights, WeightedGraph


class DNNF(NNF):
    """Decomposable: no two children of an and-node share an atom.

    The costs are those on a smooth graph, as the compilers give. Any other is smoothed once, by the
    first operation that needs it.

    It is made as an `NNF` is, and raises `InputError` if it is not decomposable. Every method
    raises `InputError` for a literal that names no atom, and `LimitError` past its `limits`.

    >>> from diagnose.logic import DNNF
    >>> DNNF([1, 2, 3, ("and", [0, 1]), ("or", [3, 2])])
    <DNNF: 3 atoms, 4 edges>
    """

    def _check(self, budget: Budget, refuse: Refuse) -> None:
        shared, is_smooth, has_constants, mentioned = properties.survey(self._graph, budget)
        if shared:
            cause = f"the graph is not decomposable: two conjuncts share atom {shared[1]}"
            raise refuse(shared[0], cause)
        # Smoothing also drops constants, of which a small graph can hold a vast tree.
        if is_smooth and mentioned == len(self._atoms) and not has_constants:
            self._smooth = self._graph

    def _smoothed(self, budget: Budget) -> Graph:
        if self._smooth is None:
            self._smooth = smoothed(self._graph, self._atoms, budget)
        return self._smooth

    def _minimized(
        self, costly: Iterable[int], assumed: Iterable[int], limits: Bounds
    ) -> tuple[int | None, Self]:
        budget = started(limits)
        literals = arguments.literals(assumed, self._atoms)
        cardinality, graph = self._smoothed(budget).minimize(costly, literals, *budget.left())
        return cardinality, self._over_same_atoms(graph, type(self))

    def _negated(self, sigma: Iterable[int] | None) -> list[int]:
        atoms = self._atoms if sigma is None else arguments.atoms(sigma, self._atoms)
        return [-atom for atom in atoms]

    def smooth(self, *, limits: Bounds = DEFAULT_LIMITS) -> Self:
        """An equivalent smooth graph that mentions every atom, unless it is false.

        O(e n) edges at worst, but k missing atoms that lie together cost only O(log k).

        >>> from diagnose.logic import DNNF
        >>> either = DNNF([1, 2, ("or", [0, 1])])
        >>> either.is_smooth(), either.smooth().is_smooth()
        (False, True)
        """
        return self._over_same_atoms(self._smoothed(started(limits)), type(self))

    def is_satisfiable(
        self, assumed: Iterable[int] = (), *, limits: Bounds = DEFAULT_LIMITS
    ) -> bool:
        """Whether some model has all the `assumed` literals. O(e).

        >>> from diagnose.logic import CNF, compile_cnf
        >>> graph = compile_cnf(CNF([[-1, 2], [-2, 3]]))
        >>> graph.is_satisfiable([1]), graph.is_satisfiable([1, -3])
        (True, False)
        """
        return self._minimized((), assumed, limits)[0] is not None

    def condition(self, literals: Iterable[int], *, limits: Bounds = DEFAULT_LIMITS) -> Self:
        """Δ | literals: their atoms become constants, and are no longer among `atoms`. O(e).

        Raises `InputError` if both literals of an atom are given.

        >>> from diagnose.logic import CNF, compile_cnf
        >>> graph = compile_cnf(CNF([[-1, 2], [-2, 3]]))
        >>> list(graph.condition([1]).models())
        [(2, 3)]
        """
        true = set(arguments.literals(literals, self._atoms))
        if clash := [literal for literal in true if -literal in true]:
            raise InputError(f"cannot condition on both {max(clash)} and {-max(clash)}")
        values = dict.fromkeys(true, True) | {-literal: False for literal in true}
        budget = started(limits)
        budget.check(150 * len(self._atoms))
        atoms = arguments.atoms([atom for atom in self._atoms if atom not in values])
        graph = substitute(self._graph, budget, values.get)
        rest = self._of(graph, atoms, self._names, is_smooth=self._smooth is self._graph)
        rest._is_vouched_for = self._is_vouched_for
        return rest._carry(self._weights, self._multiplier)

    def conjoin(self, literals: Iterable[int], *, limits: Bounds = DEFAULT_LIMITS) -> Self:
        """Δ ∧ literals, over the same atoms. O(e).

        >>> from diagnose.logic import CNF, compile_cnf
        >>> graph = compile_cnf(CNF([[-1, 2], [-2, 3]]))
        >>> list(graph.conjoin([1]).models())
        [(1, 2, 3)]
        """
        return self._minimized((), literals, limits)[1]

    def project(self, atoms: Iterable[int], *, limits: Bounds = DEFAULT_LIMITS) -> "DNNF":
        """The strongest sentence over `atoms` that this one entails. O(e).

        The result need not be deterministic, so it has no `count`: see `determinize`.

        >>> from diagnose.logic import CNF, compile_cnf
        >>> graph = compile_cnf(CNF([[-1, 2], [-2, 3]]))
        >>> sorted(graph.project([1, 3]).models())
        [(-1, -3), (-1, 3), (1, 3)]
        """
        kept = arguments.atoms(atoms, self._atoms)
        graph = substitute(
            self._graph,
            started(limits),
            lambda literal: None if arguments.contains(kept, abs(literal)) else True,
        )
        rest = DNNF._of(graph, kept, self._names, is_smooth=self._smooth is self._graph)
        return rest._carry(self._weights, self._multiplier if kept == self._atoms else 1)

    def determinize(self, *, limits: Bounds = DEFAULT_LIMITS) -> "DDNNF":
        """An equivalent d-DNNF, by way of a decision diagram. Exponential at worst.

        >>> from diagnose.logic import DNNF
        >>> DNNF([1, 2, ("or", [0, 1])]).determinize().count()
        3
        """
        budget = started(limits)
        graph = determinized(self._smoothed(budget), budget)
        return self._over_same_atoms(graph, DDNNF)

    def minimum_cardinality(
        self, sigma: Iterable[int] | None = None, *, limits: Bounds = DEFAULT_LIMITS
    ) -> int | None:
        """The fewest false atoms of Σ, by default all, in a model; None if there is none. O(e).

        Σ is the list of atoms `sigma`.

        >>> from diagnose.logic import CNF, compile_cnf
        >>> graph = compile_cnf(CNF([[-1, 2], [-2, 3]]))
        >>> graph.conjoin([-2]).minimum_cardinality()
        2
        """
        return self._minimized(self._negated(sigma), (), limits)[0]

    def minimize(
        self, sigma: Iterable[int] | None = None, *, limits: Bounds = DEFAULT_LIMITS
    ) -> Self:
        """Σ-minimization: only the models of minimum cardinality. O(e).

        The cardinality of a model is how many atoms of `sigma`, by default all, are false in it.

        >>> from diagnose.logic import CNF, compile_cnf
        >>> graph = compile_cnf(CNF([[-1, 2], [-2, 3]]))
        >>> list(graph.conjoin([-2]).minimize([2, 3]).models())
        [(-1, -2, 3)]
        """
        return self._minimized(self._negated(sigma), (), limits)[1]

    def models(self, *, limits: Bounds = DEFAULT_LIMITS) -> Iterator[Model]:
        """Each model once, as it is asked for. O(e n) for each, and `limits` are for each.

        A model is a tuple with a literal for each atom.

        >>> from diagnose.logic import DNNF
        >>> sorted(DNNF([1, 2, ("or", [0, 1])]).models())
        [(-1, 2), (1, -2), (1, 2)]
        """
        if not self.is_satisfiable(limits=limits):
            return iter(())
        return models.of_dnnf(self._smoothed(started(limits)), self._atoms, limits)


class DDNNF(DNNF):
    """Deterministic as well: no two children of an or-node share a model.

    The costs count one step for each sum or product of counts, which are exact at any size.

    `compile_cnf` makes one of a theory. One that is made as an `NNF` is raises `InputError` unless
    it has both properties.

    >>> from diagnose.logic import DDNNF
    >>> DDNNF([1, -1, 2, ("and", [1, 2]), ("or", [0, 3])]).count()
    3
    """

    def _check(self, budget: Budget, refuse: Refuse) -> None:
        super()._check(budget, refuse)
        node = None if self._is_vouched_for else properties.overlapping_node(self._graph, budget)
        if node is not None:
            raise refuse(node, "the graph is not deterministic: two disjuncts share a model")

    def determinize(self, *, limits: Bounds = DEFAULT_LIMITS) -> Self:
        """It is deterministic already."""
        return self

    def count(self, assumed: Iterable[int] = (), *, limits: Bounds = DEFAULT_LIMITS) -> int:
        """The number of models that have all the `assumed` literals. One pass, O(e).

        A whole `multiplier` multiplies it.

        >>> from diagnose.logic import CNF, compile_cnf
        >>> graph = compile_cnf(CNF([[-1, 2], [-2, 3]]))
        >>> graph.count(), graph.count([2])
        (4, 2)
        """
        budget = started(limits)
        literals = arguments.literals(assumed, self._atoms)
        return self._smoothed(budget).count(literals, *budget.left()) * self._copies

    def differentiate(
        self, assumed: Iterable[int] = (), *, limits: Bounds = DEFAULT_LIMITS
    ) -> CountingGraph:
        """The counts under each assertion, retraction and flip. Two passes, O(e).

        They are for the theory together with the `assumed` literals.

        >>> from diagnose.logic import CNF, compile_cnf
        >>> graph = compile_cnf(CNF([[-1, 2], [-2, 3]]))
        >>> counts = graph.differentiate([2])
        >>> counts.count, counts.assertion(1), counts.retraction(2)
        (2, 1, 4)
        """
        budget = started(limits)
        literals = arguments.literals(assumed, self._atoms)
        count, derivatives = self._smoothed(budget).differentiate(literals, *budget.left())
        if (copies := self._copies) != 1:
            budget.check(len(derivatives) * copies.bit_length() // 8)
            count, derivatives = count * copies, {k: n * copies for k, n in derivatives.items()}
        return CountingGraph(self._atoms, literals, count, derivatives)

    def weighted_count(
        self,
        weights: "AnyWeights | None" = None,
        assumed: Iterable[int] = (),
        *,
        limits: Bounds = DEFAULT_LIMITS,
    ) -> "Fraction":
        """The sum, over the models with the `assumed` literals, of their literals' product. O(e).

        `weights` maps literals to numbers, or to texts such as "1/3"; by default they are the
        graph's own. A literal that is left out weighs 1, and a float stands for its shortest
        decimal. The result is exact. Raises `InputError` for an unknown atom or a bad weight.

        >>> from diagnose.logic import CNF, compile_cnf
        >>> compile_cnf(CNF([[1, 2]])).weighted_count({1: 0.3, -1: 0.7})
        Fraction(13, 10)
        """
        return self._weighed(weights, assumed, limits, differentiate=False).weight

    def weigh(
        self,
        weights: "AnyWeights | None" = None,
        assumed: Iterable[int] = (),
        *,
        limits: Bounds = DEFAULT_LIMITS,
    ) -> "WeightedGraph":
        """The `weighted_count`, and every literal's share of it. Two passes, O(e).

        >>> from diagnose.logic import CNF, compile_cnf
        >>> graph = compile_cnf(CNF([[1, 2]], weights={1: 0.2, -1: 0.8, 2: 0.5, -2: 0.5}))
        >>> graph.weigh().marginal(1), graph.weigh(assumed=[2]).marginal(1)
        (Fraction(1, 3), Fraction(1, 5))
        """
        return self._weighed(weights, assumed, limits, differentiate=True)

    def _weighed(
        self,
        weights: "AnyWeights | None",
        assumed: Iterable[int],
        limits: Bounds,
        *,
        differentiate: bool,
    ) -> "WeightedGraph":
        from diagnose.logic.weights import WeightedGraph, checked_weights

        budget, atoms = started(limits), self._atoms
        exact = self._weights or {} if weights is None else checked_weights(weights, atoms)
        literals, graph = arguments.literals(assumed, atoms), self._smoothed(budget)
        return WeightedGraph(
            graph, atoms, exact, literals, self._multiplier, budget, differentiate=differentiate
        )

    @property
    def _copies(self) -> int:
        return self._multiplier if isinstance(self._multiplier, int) else 1

    def models(self, *, limits: Bounds = DEFAULT_LIMITS) -> Iterator[Model]:
        """Each model once, as it is asked for. O(e) at first, then O(n log n) for each.

        >>> from diagnose.logic import CNF, compile_cnf
        >>> graph = compile_cnf(CNF([[-1, 2], [-2, 3]]))
        >>> sorted(graph.models())
        [(-1, -2, -3), (-1, -2, 3), (-1, 2, 3), (1, 2, 3)]
        """
        cardinality, pruned = self._minimized((), (), limits)
        return iter(()) if cardinality is None else models.of_ddnnf(pruned._graph)

    def sample(
        self, number: int = 1, *, seed: int | None = None, limits: Bounds = DEFAULT_LIMITS
    ) -> list[Model]:
        """Models drawn independently, each exactly as likely as any other. O(e) for each.

        The same `seed` draws the same models. Raises `InputError` if there is none to draw.

        >>> from diagnose.logic import CNF, compile_cnf
        >>> graph = compile_cnf(CNF([[-1, 2], [-2, 3]]))
        >>> graph.conjoin([1]).sample(2, seed=7)
        [(1, 2, 3), (1, 2, 3)]
        """
        if arguments.integer(number, "the number of samples") < 0:
            raise InputError("the number of samples cannot be negative")
        from random import Random

        random = Random(None if seed is None else arguments.integer(seed, "the seed"))
        budget = started(limits)
        if number and not self.is_satisfiable(limits=budget):
            raise InputError("the theory has no model to draw")
        return models.sample(self._smoothed(budget), number, random, budget)
