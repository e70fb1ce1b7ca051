"""The paper's algorithm cnf2ddnnf. The names in `_Compiler` are those of its figure."""

from collections.abc import Generator, Sequence
from itertools import product
from typing import TypeAlias

from diagnose import recursion
from diagnose.errors import InputError
from diagnose.limits import DEFAULT_LIMITS, Bounds, Budget, started
from diagnose.logic.dnnf import DDNNF
from diagnose.logic.dtree import Dtree, DtreeNode
from diagnose.logic.graphs import FALSE, TRUE, Builder

_Call: TypeAlias = Generator["_Call", int, int]
"""For `recursion.run`, since a tree can be as deep as it has clauses."""


def cnf2ddnnf(dtree: Dtree, *, limits: Bounds = DEFAULT_LIMITS) -> DDNNF:
    """A smooth d-DNNF of the tree's clauses, over all their theory's atoms, shown or not.

    O(m w 2^w) time and space, for m clauses and width w.

    Raises `LimitError` past `limits`, and `InputError` for what is no `Dtree`.

    >>> from diagnose.logic import CNF, Dtree, cnf2ddnnf
    >>> cnf2ddnnf(Dtree(CNF([[-1, 2], [-2, 3]]))).count()
    4
    """
    if not isinstance(dtree, Dtree):
        raise InputError(f"expected a Dtree, not {type(dtree).__name__}")
    budget, cnf = started(limits), dtree.cnf
    budget.check(200 * len(cnf.atoms))
    builder = Builder(budget)
    root = _Compiler(dtree.nodes, builder, budget).run() if dtree.nodes else TRUE
    mentioned = {abs(literal) for clause in cnf.clauses for literal in clause}
    free = [builder.either(atom) for atom in cnf.atoms if atom not in mentioned]
    graph = builder.graph(builder.conjoin([root, *free]))
    multiplier = cnf.multiplier if cnf._counted == cnf.atoms else 1
    return DDNNF._of(graph, cnf.atoms, cnf.names, is_smooth=True)._carry(cnf.weights, multiplier)


class _Compiler:
    def __init__(self, tree: Sequence[DtreeNode], builder: Builder, budget: Budget) -> None:
        self._tree, self._builder, self._budget = tree, builder, budget
        self._caches: list[dict[tuple[int, ...], int]] = [{} for _ in tree]
        self._alpha: dict[int, int] = {}
        """The instantiation: a literal for each atom in the cutsets above the current node."""

    def run(self) -> int:
        return recursion.run(self._cnf2ddnnf(len(self._tree) - 1))

    def _cnf2ddnnf(self, n: int) -> _Call:
        node, cache, builder = self._tree[n], self._caches[n], self._builder
        psi = tuple([self._alpha[atom] for atom in node.context])
        if psi in cache:
            return cache[psi]
        if not node.children:
            gamma = self._cl2ddnnf(node.clause)
        else:
            disjuncts = []
            for beta in product(*[(atom, -atom) for atom in node.cutset]):
                self._budget.spend(4 + len(psi) + len(beta))
                self._alpha.update(zip(node.cutset, beta, strict=True))
                left = yield self._cnf2ddnnf(node.children[0])
                right = FALSE if left == FALSE else (yield self._cnf2ddnnf(node.children[1]))
                if right != FALSE:
                    disjuncts.append(builder.conjoin([left, right, *map(builder.literal, beta)]))
            for atom in node.cutset:
                del self._alpha[atom]
            gamma = builder.disjoin(disjuncts, node.cutset[0] if len(node.cutset) == 1 else 0)
        self._budget.spend()
        cache[psi] = gamma
        return gamma

    def _cl2ddnnf(self, clause: Sequence[int]) -> int:
        """A smooth d-DNNF of `clause | α`: l ∨ rest is (l ∧ anything) ∨ (¬l ∧ rest)."""
        alpha, builder = self._alpha, self._builder
        literals = dict.fromkeys(clause)
        holds = any(alpha.get(abs(each)) == each or -each in literals for each in literals)
        rest, anything = TRUE if holds else FALSE, TRUE
        for atom, literal in {abs(each): each for each in literals}.items():
            if atom not in alpha:
                low, high = (rest, anything) if literal > 0 else (anything, rest)
                anything = builder.conjoin([anything, builder.either(atom)])
                rest = anything if holds else builder.decide(atom, low, high)
        return rest
