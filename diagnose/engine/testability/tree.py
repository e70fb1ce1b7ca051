"""A troubleshooting tree: which port to measure, and then which, until the part is known.

The tree that always takes `probe`'s first choice comes first. Then ever more of the other choices
are tried at each fork, for as long as a fixed amount of work allows. On a small device that is all
of them, and the tree has the least expected cost there is.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from diagnose.engine.explain import Diagnosis, explain
from diagnose.engine.predict import predict
from diagnose.engine.prediction import Status
from diagnose.engine.probe import Probe, probe
from diagnose.errors import InputError, LimitError, Problem
from diagnose.limits import Bounds, Budget, ceilings
from diagnose.model.case import BadCase, Case, Tests, reported_name
from diagnose.model.costs import Costs
from diagnose.model.device import Device

_MOST_CASES = 4000
_MOST_PORTS = 400_000
"""The search for a better tree stops after so many cases, or cases of so many ports in all."""


class Step(NamedTuple):
    """A fork, where `port` is measured; or a leaf, which has `diagnoses` instead."""

    probability: float
    """Of getting here from the step before."""
    port: str | None
    cost: float
    branches: "Mapping[str, Step]"
    """The next step for each reading, likeliest first."""
    diagnoses: tuple[Diagnosis, ...]


@dataclass(frozen=True, slots=True)
class Tree:
    """How to find the broken parts of one case. What is not proven is None."""

    device: str
    case: str
    status: Status
    cardinality: int | None = None
    diagnoses: int | None = None
    root: Step | None = None
    expected_cost: float | None = None
    conflict: tuple[str, ...] | None = None
    message: str | None = None


def tree(device: Device, case: Case | BadCase, limits: Bounds, costs: Costs | None = None) -> Tree:
    """A limit, a bad record or too many diagnoses shows in the status."""
    budget = limits.start()
    first = probe(device, case, budget, costs=costs)
    result = Tree(device.name, case.name, first.status, first.cardinality, first.diagnoses)
    if isinstance(case, BadCase) or first.status != "solved":
        return replace(result, conflict=first.conflict, message=first.message)
    try:
        if (first.diagnoses or 0) > ceilings.TREE_DIAGNOSES:
            raise _too_large(case, f"has more than {ceilings.TREE_DIAGNOSES:,} diagnoses")
        search = _Search(device, case, costs, budget)
        root = search.state(case)
        search.improve(root)
        return replace(result, root=search.steps(root, 1.0), expected_cost=root.cost)
    except InputError as error:
        return replace(result, status="error", message=str(error))
    except LimitError as reached:
        return replace(result, status="limit", message=str(reached))


def _too_large(case: Case, fact: str) -> InputError:
    hint = "narrow it down first, with --interactive or --test"
    return InputError(Problem(f"case {case.name} {fact}, which is too many for a tree", hint=hint))


@dataclass(eq=False)
class _State:
    """What is known after some readings, in whatever order they were taken."""

    case: Case
    probes: tuple[Probe, ...]
    forks: "list[dict[str, _State]]"
    """Where each reading leads, for the probes that have been tried."""
    best: int = 0
    cost: float = 0.0
    width: int = 0


class _Search:
    def __init__(self, device: Device, case: Case, costs: Costs | None, budget: Budget) -> None:
        self._device, self._costs, self._budget = device, costs, budget
        tests = len(case.tests) or 1
        self._slots = {
            reported_name(name, test, tests): (test, port)
            for test in range(tests)
            for port, name in enumerate(device.ports.names)
        }
        self._states: dict[frozenset[tuple[str, str]], _State] = {}
        self._cases_left = math.inf

    def state(self, case: Case) -> _State:
        self._cases_left -= 1
        known = predict(self._device, case, self._budget)
        if known.status != "solved":
            raise LimitError(known.message)
        if (key := frozenset((known.certain or {}).items())) not in self._states:
            probes: tuple[Probe, ...] = ()
            # Modes of the same parts need not be told apart: the repair is the same.
            if len(known.suspects or ()) != known.cardinality:
                found = probe(self._device, case, self._budget, costs=self._costs)
                if found.probes is None:
                    raise LimitError(found.message)
                probes = found.probes
            self._states[key] = _State(case, probes, [])
        return self._states[key]

    def improve(self, root: _State) -> None:
        self._solve(root, 1)
        self._cases_left = min(_MOST_CASES, _MOST_PORTS // len(self._slots))
        width = 1
        while self._cases_left > 0 and any(len(s.probes) > width for s in self._states.values()):
            width += 1 + width // 4
            self._solve(root, width)

    def steps(self, state: _State, probability: float) -> Step:
        if not state.probes:
            found = explain(self._device, state.case, self._budget, limit=0)
            if found.status != "solved":
                raise LimitError(found.message)
            return Step(probability, None, 0.0, {}, found.diagnoses)
        chosen, fork = state.probes[state.best], state.forks[state.best]
        labels = sorted(fork, key=lambda label: -round(chosen.values[label], 12))
        branches = {label: self.steps(fork[label], chosen.values[label]) for label in labels}
        return Step(probability, chosen.port, chosen.cost, branches, ())

    def _solve(self, state: _State, width: int, depth: int = 0) -> float:
        """The least expected cost, with at most `width` choices at each fork."""
        if depth > ceilings.NESTING:
            raise _too_large(state.case, f"may take more than {ceilings.NESTING} measurements")
        if state.probes and state.width < width:
            state.width, state.cost = width, math.inf
            for place, choice in enumerate(state.probes[:width]):
                if place == len(state.forks):
                    if place and self._cases_left <= 0:
                        break
                    state.forks.append({v: self._after(state, choice, v) for v in choice.values})
                cost = choice.cost
                for label, after in state.forks[place].items():
                    if cost < state.cost:
                        cost += choice.values[label] * self._solve(after, width, depth + 1)
                if cost < state.cost * (1 - 1e-9):
                    state.best, state.cost = place, cost
        return state.cost

    def _after(self, state: _State, choice: Probe, label: str) -> _State:
        test, port = self._slots[choice.port]
        case = state.case
        tests = [dict(readings) for readings in case.tests] or [{}]
        tests[test][port] = self._device.ports[port].type.labels.index(label)
        choices = {slot: labels for slot, labels in case.choices.items() if slot != (test, port)}
        return self.state(replace(case, tests=Tests.of(tests), choices=choices))
