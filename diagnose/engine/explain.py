"""Lists the diagnoses of a case, likeliest first."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple, TypeAlias, get_args

from diagnose import kernel
from diagnose.engine.conflict import find_conflict
from diagnose.engine.narrow import narrow
from diagnose.engine.prediction import Status
from diagnose.engine.ranking.any_size import Ranking
from diagnose.engine.ranking.diagnoses import Diagnoses
from diagnose.engine.ranking.groups import factors
from diagnose.engine.ranking.solutions import diagnoses_of, telling
from diagnose.engine.ranking.weights import Fault, fault_names
from diagnose.engine.solve import CutShortError, Solution, solve
from diagnose.errors import InputError, LimitError
from diagnose.limits import DEFAULT_LIMITS, Bounds, Budget
from diagnose.model.case import BadCase, Case
from diagnose.model.device import Device

Kind: TypeAlias = Literal["minimum", "subset-minimal", "probable"]

DEFAULT_LIMIT = 20
_MOST_SORTED = 1000
"""Up to this many diagnoses, equals come in the device's order."""
_MOST_GROUPING_SECONDS = 2.0

_Ranked: TypeAlias = tuple[float, list[Fault]]


class Diagnosis(NamedTuple):
    faults: Mapping[str, str]
    """Each faulty component's mode, in the device's order."""
    probability: float


class Group(NamedTuple):
    """Every minimum diagnosis has `size` of these faults, in one of so many `combinations`."""

    faults: tuple[tuple[str, str], ...]
    """Each is a component and a mode."""
    size: int
    combinations: int


@dataclass(frozen=True, slots=True)
class Explanation:
    """The likeliest diagnoses of one kind. What is not proven is None."""

    device: str
    case: str
    kind: Kind
    status: Status = "solved"
    diagnoses: tuple[Diagnosis, ...] = ()
    complete: bool = False
    """The case has no other diagnosis of this kind."""
    share_of: Literal["all", "listed"] = "all"
    """What a probability is a share of: all diagnoses of this kind, or else the `weighed` ones
    that the search listed. Then it is only an upper bound on the chance of being right."""
    cardinality: int | None = None
    count: int | None = None
    """Of all diagnoses of this kind."""
    groups: tuple[Group, ...] | None = None
    """For the minimum kind: a diagnosis is any one combination from each group."""
    conflict: tuple[str, ...] | None = None
    message: str | None = None
    estimated: bool = False
    """The probabilities are estimates."""
    weighed: int | None = None
    """For the other kinds: how many diagnoses the search found. The likeliest are given."""
    may_be_outranked: bool = False
    """A diagnosis that is not given could be likelier than one that is."""


def explain(
    device: Device,
    case: Case | BadCase,
    limits: Bounds = DEFAULT_LIMITS,
    *,
    kind: Kind = "minimum",
    limit: int = DEFAULT_LIMIT,
) -> Explanation:
    """Up to `limit` diagnoses, or all for 0. A limit or a bad record shows in the status."""
    listing = Listing(device, case, limits, kind=kind, limit=limit)
    diagnoses = tuple(listing)
    return replace(listing.summary, diagnoses=diagnoses)


def groups_of(device: Device, diagnoses: Diagnoses, budget: Budget) -> tuple[Group, ...] | None:
    """None if they take long to find: they are only an aid to reading."""
    names = partial(fault_names, device)
    sure = tuple(map(names, diagnoses.sure))
    groups = [Group(sure, len(sure), 1)] if sure else []
    with suppress(LimitError):
        budget = budget.portion(min(_MOST_GROUPING_SECONDS, budget.seconds_left / 4))
        for literals, *sizes in factors(diagnoses.graph, diagnoses.open, budget):
            groups.append(Group(tuple(names(diagnoses.open[x]) for x in literals), *sizes))
        return tuple(groups)
    return None


class Listing:
    """The diagnoses of `explain`, one at a time, for lists too long to hold.

    `summary` has all the rest. Its status and `complete` are final once the diagnoses run out.
    """

    def __init__(
        self, device: Device, case: Case | BadCase, limits: Bounds, *, kind: Kind, limit: int
    ) -> None:
        if kind not in get_args(Kind):
            raise InputError(f"the kind must be one of {', '.join(get_args(Kind))}, not {kind!r}")
        if not isinstance(limit, int) or limit < 0:
            raise InputError(f"the limit must be a whole number, 0 for all, not {limit!r}")
        self.summary = Explanation(device.name, case.name, kind)
        self._device, self._limit, self._budget = device, limit, limits.start()
        self._ranked: Iterable[_Ranked] = ()
        if isinstance(case, BadCase):
            self.summary = replace(self.summary, status="error", message=str(case.problem))
            return
        try:
            self._start(case)
        except LimitError as reached:
            self._cut_short(reached)

    def __iter__(self) -> Iterator[Diagnosis]:
        listed = 0
        try:
            for probability, faults in self._ranked:
                yield Diagnosis(dict(fault_names(self._device, x) for x in faults), probability)
                if (listed := listed + 1) == self._limit:
                    break
        except LimitError as reached:
            self._cut_short(reached)
        self.summary = replace(self.summary, complete=listed == self.summary.count)

    def _start(self, case: Case) -> None:
        device, budget = self._device, self._budget
        if self.summary.kind == "minimum":
            if solution := solve(device, case, budget):
                return self._list(solution)
        elif (rest := narrow(device, case, budget, kernel.Goal.CONSISTENCY).check()).is_consistent:
            return self._rank(
                Ranking(rest, self._limit, subset_minimal=self.summary.kind == "subset-minimal")
            )
        conflict = find_conflict(device, case, budget)
        self.summary = replace(self.summary, status="inconsistent", count=0, conflict=conflict)
        return None

    def _list(self, solution: Solution) -> None:
        self.summary = replace(self.summary, cardinality=solution.cardinality)
        self.summary = replace(self.summary, count=solution.count)
        diagnoses = diagnoses_of(solution := telling(solution))
        groups = groups_of(self._device, diagnoses, self._budget)
        self.summary = replace(self.summary, groups=groups, estimated=solution.estimated)
        self._ranked = _in_order(diagnoses)

    def _rank(self, ranking: Ranking) -> None:
        try:
            ranking.run()
        except LimitError as reached:
            self._cut_short(reached)
        self.summary = replace(
            self.summary,
            count=ranking.weighed if ranking.is_exhausted else None,
            share_of="all" if ranking.has_total else "listed",
            estimated=ranking.estimated,
            weighed=ranking.weighed,
            may_be_outranked=not ranking.is_proven,
        )
        self._ranked = _sorted(ranking.shares())

    def _cut_short(self, reached: LimitError) -> None:
        if isinstance(reached, CutShortError):
            self.summary = replace(self.summary, cardinality=reached.remainder.cardinality)
        self.summary = replace(self.summary, status="limit", message=str(reached))


def _in_order(diagnoses: Diagnoses) -> Iterator[_Ranked]:
    if diagnoses.count > _MOST_SORTED:
        yield from diagnoses.likeliest_first()
        return
    found: list[_Ranked] = []
    try:
        found += diagnoses.likeliest_first()
    except LimitError:
        yield from _sorted(found)
        raise
    yield from _sorted(found)


def _sorted(ranked: Iterable[_Ranked]) -> list[_Ranked]:
    """The last digits of a probability are rounding, so they are dropped, and decide no tie."""
    rounded = ((float(f"{probability:.12g}"), faults) for probability, faults in ranked)
    return sorted(rounded, key=lambda each: (-each[0], len(each[1]), each[1]))
