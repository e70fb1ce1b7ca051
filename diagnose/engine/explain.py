"""Lists the diagnoses of a case, likeliest first."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias, get_args

from diagnose import kernel
from diagnose.engine.conflict import find_conflict
from diagnose.engine.prediction import Status
from diagnose.engine.ranking.groups import factors
from diagnose.engine.ranking.log_weights import Fault, Score, score_of_sum, shares
from diagnose.engine.ranking.posterior import Posterior
from diagnose.engine.theory import theory_of
from diagnose.errors import InputError, LimitError
from diagnose.limits import DEFAULT_LIMITS, Limits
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
    """Whether a probability is a share of all diagnoses of this kind, or of those listed."""
    cardinality: int | None = None
    count: int | None = None
    """Of all diagnoses of this kind."""
    groups: tuple[Group, ...] | None = None
    """For the minimum kind: a diagnosis is any one combination from each group."""
    conflict: tuple[str, ...] | None = None
    message: str | None = None


def explain(
    device: Device,
    case: Case | BadCase,
    limits: Limits = DEFAULT_LIMITS,
    *,
    kind: Kind = "minimum",
    limit: int = DEFAULT_LIMIT,
) -> Explanation:
    """Up to `limit` diagnoses, or all for 0. A limit or a bad record shows in the status.

    A minimum diagnosis weighs what its models do. One of the other kinds weighs its prior alone.
    """
    listing = Listing(device, case, limits, kind=kind, limit=limit)
    diagnoses = tuple(listing)
    return replace(listing.summary, diagnoses=diagnoses)


class Listing:
    """The diagnoses of `explain`, one at a time, for lists too long to hold.

    `summary` has all the rest. Its status and `complete` are final once the diagnoses run out.
    """

    def __init__(
        self, device: Device, case: Case | BadCase, limits: Limits, *, kind: Kind, limit: int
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
                yield Diagnosis(dict(map(self._names, faults)), probability)
                if (listed := listed + 1) == self._limit:
                    break
        except LimitError as reached:
            self._cut_short(reached)
        self.summary = replace(self.summary, complete=listed == self.summary.count)

    def _start(self, case: Case) -> None:
        device, budget = self._device, self._budget
        is_minimum = self.summary.kind == "minimum"
        goal = kernel.Goal.MODELS if is_minimum else kernel.Goal.CONSISTENCY
        solution = theory_of(device).narrow(case, budget, goal)
        self.summary = replace(self.summary, cardinality=solution.cardinality)
        if solution.cut_short:
            raise LimitError(solution.cut_short)
        if not solution.is_consistent:
            conflict = find_conflict(device, case, budget)
            self.summary = replace(self.summary, status="inconsistent", count=0, conflict=conflict)
        elif is_minimum:
            posterior = Posterior(device, solution, budget)
            self.summary = replace(
                self.summary, count=solution.diagnoses, groups=self._groups(posterior)
            )
            self._ranked = _in_order(posterior)
        else:
            self._search(case)

    def _groups(self, posterior: Posterior) -> tuple[Group, ...] | None:
        """None if they take long to find: they are only an aid to reading."""
        sure = tuple(map(self._names, posterior.sure))
        groups = [Group(sure, len(sure), 1)] if sure else []
        seconds = min(_MOST_GROUPING_SECONDS, self._budget.seconds_left / 4)
        if seconds > 0:
            budget = replace(self._budget.limits, seconds=seconds).start()
            with suppress(LimitError):
                for literals, *sizes in factors(posterior.graph, posterior.open, budget):
                    names = tuple(self._names(posterior.open[literal]) for literal in literals)
                    groups.append(Group(names, *sizes))
                return tuple(groups)
        return None

    def _search(self, case: Case) -> None:
        from diagnose.engine.ranking.search import Search

        search = Search(self._device, case, self._budget)
        is_probable = self.summary.kind == "probable"
        total = search.total() if is_probable else None
        found: list[list[Fault]] = []
        try:
            for faults in search.probable() if is_probable else search.subset_minimal():
                if self._limit and len(found) == self._limit:
                    break
                found.append(faults)
            else:
                self.summary = replace(self.summary, count=len(found))
        except LimitError as reached:
            # The search for one more than is listed only tells whether the list is complete.
            if not self._limit or len(found) < self._limit:
                self._cut_short(reached)
        if total is None and self.summary.count is None:
            self.summary = replace(self.summary, share_of="listed")
        self._ranked = _by_prior(found, total)

    def _names(self, fault: Fault) -> tuple[str, str]:
        part = self._device.components[fault.component]
        return part.name, part.behaviour.faults[fault.mode].name

    def _cut_short(self, reached: LimitError) -> None:
        self.summary = replace(self.summary, status="limit", message=str(reached))


def _in_order(posterior: Posterior) -> Iterator[_Ranked]:
    ranked = posterior.likeliest_first()
    yield from _sorted(ranked) if posterior.solution.diagnoses <= _MOST_SORTED else ranked


def _by_prior(found: list[list[Fault]], total: Score | None) -> list[_Ranked]:
    if not found:
        return []
    scores = [sum(fault.score for fault in faults) for faults in found]
    total = score_of_sum(scores) if total is None else total
    return _sorted(zip(shares(scores, total), found, strict=True))


def _sorted(ranked: Iterable[_Ranked]) -> list[_Ranked]:
    """The last digits of a probability are rounding, so they are dropped, and decide no tie."""
    rounded = ((float(f"{probability:.13g}"), faults) for probability, faults in ranked)
    return sorted(rounded, key=lambda each: (-each[0], len(each[1]), each[1]))
