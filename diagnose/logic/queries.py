"""Assumes, then minimizes, then projects: what `diagnose compile` and `diagnose count` ask."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from diagnose.errors import LimitError
from diagnose.limits import Budget
from diagnose.logic import arguments
from diagnose.logic.cnf import CNF
from diagnose.logic.compilers import Compiler, compile_cnf
from diagnose.logic.counting import CountingGraph
from diagnose.logic.dnnf import DDNNF


class Query(NamedTuple):
    assumed: Sequence[int] = ()
    sigma: Sequence[int] | None = None
    """The atoms to minimize over; None for no minimization."""
    shown: Sequence[int] | None = None
    """The atoms to project onto; None for the theory's own choice."""
    compiler: Compiler = "search"


class Details(NamedTuple):
    entailed: Sequence[int]
    assertions: Mapping[int, int]
    """For both literals of each shown atom that is not assumed."""
    retractions: Mapping[int, int]
    """For each assumed literal, unless the theory was minimized. So is `flips`."""
    flips: Mapping[int, int]
    marginals: Mapping[int, float] | None = None
    """Each atom's share of the weight, if the theory has weights and they do not sum to 0."""


class Counts(NamedTuple):
    query: Query
    atoms: Sequence[int]
    """Those that the models are over."""
    names: Mapping[int, str]
    models: int
    cardinality: int | None
    weight: Fraction | None = None
    """The weighted count, if the theory has weights."""
    details: Details | None = None
    cut_short: str = ""
    """Why there are no details, if they were asked for."""


def answer_graph(theory: CNF | DDNNF, query: Query, budget: Budget) -> tuple[int | None, DDNNF]:
    """The minimum cardinality if the query minimizes, and a smooth graph of its models."""
    shown, sigma = _shown(theory, query), query.sigma
    if isinstance(theory, CNF):
        # Projecting commutes with minimizing only if it keeps all of Σ.
        is_early = len(shown) < len(theory.atoms) and _all_among(sigma or (), shown)
        cnf = theory.conjoin(query.assumed).show(shown if is_early else None)
        graph = compile_cnf(cnf, query.compiler, limits=budget)
    else:
        graph = theory.conjoin(query.assumed, limits=budget)
    cardinality = None
    if sigma is not None:
        cardinality, graph = graph._minimized(graph._negated(sigma), (), budget)
    if len(shown) < len(graph.atoms):
        graph = graph.project(shown, limits=budget).determinize(limits=budget)
    if theory.multiplier != 1 and shown == _shown(theory, Query()):
        graph._carry(None, theory.multiplier)
    return cardinality, graph


def count(theory: CNF | DDNNF, query: Query, budget: Budget, *, detailed: bool = True) -> Counts:
    """If only the details reach a limit, the count is still given."""
    shown = _shown(theory, query)
    visible = [literal for literal in query.assumed if _all_among([literal], shown)]
    hidden = [literal for literal in query.assumed if not _all_among([literal], shown)]
    conjoined = query._replace(assumed=hidden) if query.sigma is None else query
    cardinality, graph = answer_graph(theory, conjoined, budget)
    models = graph.count(visible, limits=budget)
    is_weighted = graph.weights is not None
    weight = graph.weighted_count(None, visible, limits=budget) if is_weighted else None
    counts = Counts(query, shown, theory.names, models, cardinality, weight)
    if not detailed:
        return counts
    try:
        details = _details(
            theory, query, graph.differentiate(visible, limits=budget), hidden, budget
        )
        if weight:
            marginals = graph.weigh(None, visible, limits=budget).marginals()
            details = details._replace(marginals=marginals)
        return counts._replace(details=details)
    except LimitError as limit:
        return counts._replace(cut_short=str(limit))


def _details(
    theory: CNF | DDNNF, query: Query, passes: CountingGraph, hidden: list[int], budget: Budget
) -> Details:
    def recount(conjoined: list[int]) -> int:
        graph = answer_graph(theory, query._replace(assumed=conjoined), budget)[1]
        return graph.count(passes.assumed, limits=budget)

    assumed_atoms = set(map(abs, query.assumed))
    entailed, assertions, retractions, flips = [], {}, {}, {}
    for literal in (each for atom in passes.atoms for each in (atom, -atom)):
        budget.spend(4)
        if passes.entails(literal):
            entailed.append(literal)
        if abs(literal) not in assumed_atoms:
            assertions[literal] = passes.assertion(literal)
    for literal in query.assumed if query.sigma is None else ():
        if _all_among([literal], passes.atoms):
            retractions[literal] = passes.retraction(literal)
            flips[literal] = passes.flipping(literal)
        else:
            # A projection has no leaf for the literal, and its counts do not add up over it.
            others = [other for other in hidden if other != literal]
            retractions[literal], flips[literal] = recount(others), recount([*others, -literal])
    return Details(entailed, assertions, retractions, flips)


def _shown(theory: CNF | DDNNF, query: Query) -> Sequence[int]:
    if query.shown is not None:
        return arguments.atoms(query.shown, theory.atoms)
    return theory.shown if isinstance(theory, CNF) and theory.shown is not None else theory.atoms


def _all_among(literals: Sequence[int], atoms: Sequence[int]) -> bool:
    return all(arguments.contains(atoms, abs(literal)) for literal in literals)
