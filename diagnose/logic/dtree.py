"""Decomposition trees: binary trees with a theory's clauses at their leaves."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import TypeAlias

from diagnose.errors import InputError
from diagnose.kernel._native import min_fill_order
from diagnose.limits import DEFAULT_LIMITS, Bounds, Budget, started
from diagnose.logic import arguments
from diagnose.logic.cnf import CNF

_Tree: TypeAlias = tuple[int, dict[int, int]]
"""A node, and for each atom of its context the number of clauses under it that have the atom."""


@dataclass(frozen=True, slots=True)
class DtreeNode:
    children: tuple[int, ...]
    """The places of the left and the right child among the tree's nodes; none for a leaf."""
    clause: tuple[int, ...]
    """A leaf's clause."""
    context: tuple[int, ...]
    """The atoms under the node that also occur elsewhere, so that an ancestor instantiates them."""
    cutset: tuple[int, ...]
    """The atoms that the two children share, less the context."""


class Dtree:
    """A decomposition tree, built by eliminating the atoms one after another.

    Raises `InputError` if `order` has an unknown atom, and `LimitError` past `limits`.

    >>> from diagnose.logic import CNF, Dtree
    >>> Dtree(CNF([[-1, 2], [-2, 3], [-3, 4]]))
    <Dtree: 3 clauses, width 1>
    """

    def __init__(
        self, cnf: CNF, order: Iterable[int] | None = None, *, limits: Bounds = DEFAULT_LIMITS
    ) -> None:
        """`order` is min-fill's by default. Atoms that it leaves out are eliminated last.

        For m clauses and a bounded width, this takes O(m log m).
        """
        if not isinstance(cnf, CNF):
            raise InputError(f"expected a CNF, not {type(cnf).__name__}")
        budget = started(limits)
        budget.check(600 * len(cnf.clauses))
        scopes = []
        for clause in cnf.clauses:
            budget.spend(1 + len(clause))
            scopes.append(tuple(dict.fromkeys(map(abs, clause))))
        if order is None:
            order = _min_fill_order(scopes, budget)
        self.cnf = cnf
        self.nodes: Sequence[DtreeNode] = _Composer(scopes, budget).run(
            cnf.clauses, [abs(atom) for atom in arguments.literals(order, cnf.atoms)]
        )
        """Children come before their parents, and the root is last. No clauses, no nodes."""
        clusters = (len(node.context) + len(node.cutset) for node in self.nodes)
        self.width = max(chain(clusters, map(len, scopes), [1])) - 1
        """One less than the most atoms in a clause, or in a node's context and cutset together."""

    def __repr__(self) -> str:
        return f"<Dtree: {len(self.cnf.clauses)} clauses, width {self.width}>"


def _min_fill_order(scopes: Sequence[Sequence[int]], budget: Budget) -> list[int]:
    """An atom of just one clause is left out: it is in no cutset, however long the clause."""
    shared = [atom for atom, count in Counter(chain.from_iterable(scopes)).items() if count > 1]
    numbers = {atom: number for number, atom in enumerate(shared, 1)}
    flat = [n for scope in scopes for n in (*filter(None, map(numbers.get, scope)), 0)]
    return [shared[number - 1] for number in min_fill_order(flat, len(shared), *budget.left())]


class _Composer:
    """Eliminating an atom joins all the trees that mention it."""

    def __init__(self, scopes: Sequence[Sequence[int]], budget: Budget) -> None:
        self._scopes, self._budget = scopes, budget
        self._occurrences = Counter(chain.from_iterable(scopes))
        self._nodes: list[DtreeNode] = []

    def run(self, clauses: Sequence[tuple[int, ...]], order: Sequence[int]) -> list[DtreeNode]:
        rank = {atom: index for index, atom in enumerate(order)}
        buckets: list[list[_Tree]] = [[] for _ in range(len(order) + 1)]

        def put(tree: _Tree) -> None:
            ranks = [rank[atom] for atom in tree[1] if atom in rank]
            buckets[min(ranks, default=len(order))].append(tree)

        # Leaves go first and so end on the left, where a false one spares the work on the right.
        for clause, scope in zip(clauses, self._scopes, strict=True):
            put(self._add((), clause, dict.fromkeys(scope, 1)))
        for bucket in buckets[:-1]:
            if bucket:
                put(self._join(bucket))
                bucket.clear()
        if buckets[-1]:
            self._join(buckets[-1])
        return self._nodes

    def _join(self, trees: list[_Tree]) -> _Tree:
        while len(trees) > 1:
            pairs = zip(trees[::2], trees[1::2], strict=False)
            trees = [self._pair(*pair) for pair in pairs] + trees[len(trees) // 2 * 2 :]
        return trees[0]

    def _pair(self, left: _Tree, right: _Tree) -> _Tree:
        counts = dict(left[1])
        for atom, count in right[1].items():
            counts[atom] = counts.get(atom, 0) + count
        return self._add((left[0], right[0]), (), counts)

    def _add(
        self, children: tuple[int, ...], clause: tuple[int, ...], counts: dict[int, int]
    ) -> _Tree:
        self._budget.spend(4 + len(counts))
        context = {atom: n for atom, n in counts.items() if n < self._occurrences[atom]}
        cutset = tuple(atom for atom in counts if atom not in context) if children else ()
        self._nodes.append(DtreeNode(children, clause, tuple(context), cutset))
        return len(self._nodes) - 1, context
