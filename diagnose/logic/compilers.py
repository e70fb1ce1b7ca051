"""From CNF to d-DNNF, by either compiler."""

from array import array
from typing import Literal, TypeAlias, get_args

from diagnose import kernel
from diagnose.errors import InputError
from diagnose.limits import DEFAULT_LIMITS, Bounds, started
from diagnose.logic.cnf import CNF
from diagnose.logic.dnnf import DDNNF
from diagnose.logic.dtree import Dtree
from diagnose.logic.dtree_compiler import cnf2ddnnf
from diagnose.logic.graphs import reachable

Compiler: TypeAlias = Literal["search", "dtree"]


def compile_cnf(
    cnf: CNF, compiler: Compiler = "search", *, limits: Bounds = DEFAULT_LIMITS
) -> DDNNF:
    """A smooth d-DNNF of the theory, or of its projection if it has `shown` atoms.

    The `compiler` "search" is the kernel's, with preprocessing, clause learning and a cache of
    components. "dtree" is the paper's `cnf2ddnnf` on a min-fill tree. Both are exponential at
    worst. The graph keeps the theory's names and weights. Raises `LimitError` past `limits`, and
    `InputError` for a bad argument.

    >>> from diagnose.logic import CNF, compile_cnf
    >>> graph = compile_cnf(CNF([[-1, 2], [-2, 3]]))
    >>> graph.count()
    4
    """
    if not isinstance(cnf, CNF):
        raise InputError(f"expected a CNF, not {type(cnf).__name__}")
    if compiler not in get_args(Compiler):
        raise InputError("the compiler must be 'search' or 'dtree'")
    budget = started(limits)
    if compiler == "dtree":
        whole = cnf2ddnnf(Dtree(cnf, limits=budget), limits=budget)
        if cnf.shown is None or cnf.shown == cnf.atoms:
            return whole
        projected = whole.project(cnf.shown, limits=budget).determinize(limits=budget)
        return projected._carry(None, cnf.multiplier)
    flat = array("i")
    for clause in cnf.clauses:
        budget.spend(1 + len(clause))
        flat.extend(clause)
        flat.append(0)
    graph = kernel.compile(flat, len(cnf.atoms), *budget.left(), shown=cnf.shown)
    compiled = DDNNF._of(reachable(graph, budget), cnf._counted, cnf.names, is_smooth=True)
    compiled._is_vouched_for = cnf.shown is not None
    return compiled._carry(cnf.weights, cnf.multiplier)
