"""The paper's algorithm fbdd2ddnnf, for our own diagrams and for those of the `dd` package."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any, Protocol, TypeAlias

from diagnose.errors import InputError
from diagnose.kernel import AND, LEAF, OR
from diagnose.limits import DEFAULT_LIMITS, Bounds, Budget, started
from diagnose.logic import arguments, properties
from diagnose.logic.dnnf import DDNNF
from diagnose.logic.graphs import FALSE, TRUE, Builder, Nodes

_Test: TypeAlias = tuple[int, int, int]
"""An atom, and the places of the low and the high child. Places 0 and 1 are the leaves."""
_Expand: TypeAlias = Callable[[Any], bool | tuple[int, Any, Any]]


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class BDD:
    """A node that tests `atom`, and goes to `low` if it is false. The leaves are True and False.

    >>> from diagnose.logic import BDD
    >>> BDD(1, low=False, high=BDD(2, False, True)).high.atom
    2
    """

    atom: int
    low: "BDD | bool"
    high: "BDD | bool"


class Function(Protocol):
    """A `Function` of `dd.autoref` or `dd.cudd`."""

    @property
    def negated(self) -> bool: ...


def fbdd2ddnnf(
    root: BDD | bool | Function,
    atoms: int | Iterable[int] | None = None,
    *,
    limits: Bounds = DEFAULT_LIMITS,
) -> DDNNF:
    """The d-DNNF of a free BDD, with at most six edges for each node, in linear time.

    `atoms` is as for `NNF`. The variables of a `dd` manager become atoms 1 to n in the order of
    their levels, and keep their names. A diagram that tests an atom twice on a path is refused;
    unless it is ordered, that check takes a union of bit sets for each node.

    Raises `InputError` for such a diagram, and `LimitError` past `limits`.

    >>> from diagnose.logic import BDD, fbdd2ddnnf
    >>> fbdd2ddnnf(BDD(1, BDD(2, False, True), True)).count()
    3
    """
    budget = started(limits)
    names: dict[int, str] = {}
    if type(root).__module__ in ("dd.autoref", "dd.cudd"):
        manager = root.bdd  # type: ignore[union-attr]
        names = dict(enumerate(sorted(manager.vars, key=manager.level_of_var), 1))
        tests, top = _flatten(root, int, _expand_function(names), budget)
    else:
        tests, top = _flatten(root, id, _expand_node, budget)
        _require_free(tests, budget)
    if atoms is None:
        atoms = max([len(names), *(atom for atom, _, _ in tests)])
    among = arguments.atoms(atoms)

    builder = Builder(budget)
    cache = [FALSE, TRUE]
    for atom, low, high in tests:
        cache.append(builder.decide(arguments.literal(atom, among), cache[low], cache[high]))
    return DDNNF._of(builder.graph(cache[top]), among, names)


def _expand_node(node: Any) -> bool | tuple[int, Any, Any]:
    if isinstance(node, bool):
        return node
    if not isinstance(node, BDD):
        kind = type(node).__name__
        raise InputError(f"expected a BDD, True, False or a BDD function of dd, not {kind}")
    if (atom := arguments.literal(node.atom)) < 0:
        raise InputError(f"a BDD tests atoms, and {atom} is a negative literal")
    return atom, node.low, node.high


def _expand_function(names: Mapping[int, str]) -> _Expand:
    atoms = {name: atom for atom, name in names.items()}

    def expand(function: Any) -> bool | tuple[int, Any, Any]:
        if function.var is None:
            return bool(function == function.bdd.true)
        # `low` and `high` are those of the node, whichever edge leads to it. A node that is
        # reached by both a plain and a complemented edge is converted twice.
        low, high = function.low, function.high
        return atoms[function.var], *((~low, ~high) if function.negated else (low, high))

    return expand


def _flatten(
    root: Any, key: Callable[[Any], Hashable], expand: _Expand, budget: Budget
) -> tuple[list[_Test], int]:
    """The inner nodes, children first, and the root's place."""
    tests: list[_Test] = []
    places: dict[Hashable, int] = {}
    pending = [root]
    while pending:
        budget.spend(4)
        if (name := key(pending[-1])) in places:
            pending.pop()
        elif isinstance(parts := expand(pending[-1]), bool):
            places[name] = int(parts)
        elif waiting := [child for child in parts[1:] if key(child) not in places]:
            pending += waiting
        else:
            places[name] = len(tests) + 2
            tests.append((parts[0], places[key(parts[1])], places[key(parts[2])]))
    return tests, places[key(root)]


def _require_free(tests: Sequence[_Test], budget: Budget) -> None:
    if _is_ordered(tests, budget):
        return
    # A diagram is free just if no node's atom is tested again under it.
    nodes = Nodes(budget)
    made = [nodes.add(AND)] * 2
    for atom, low, high in tests:
        under = nodes.add(OR, [made[low], made[high]])
        made.append(nodes.add(AND, [nodes.add(LEAF, (), atom), under]))
    if shared := properties.survey(nodes.graph(), budget).shared:
        raise InputError(f"the BDD is not free: it tests atom {shared[1]} twice on a path")


def _is_ordered(tests: Sequence[_Test], budget: Budget) -> bool:
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for atom, *children in tests:
        budget.spend(4)
        sorter.add(atom, *[tests[child - 2][0] for child in children if child >= 2])
    try:
        sorter.prepare()
    except CycleError:
        return False
    return True
