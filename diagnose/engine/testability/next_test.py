"""The inputs to apply next: those whose readings are expected to tell most about the diagnosis."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from diagnose.engine.explain import Diagnosis, explain
from diagnose.engine.prediction import Status
from diagnose.engine.testability.examiner import (
    Digests,
    Inputs,
    Outcomes,
    Partition,
    Units,
    check_stateless,
    labelled,
    random_tests,
    scrambled,
)
from diagnose.engine.testability.functions import MOST_VARIANTS, examiner_of, variants
from diagnose.errors import LimitError
from diagnose.limits import Bounds, Budget
from diagnose.model.case import BadCase, Case
from diagnose.model.columns import Indices, indices
from diagnose.model.device import Device
from diagnose.model.responses import response

_FIRST_DIAGNOSES = 512
_MOST_ROWS = 4096
"""Of the ways in which the diagnoses that are weighed may go."""
_PAIRED = 24
_SEEDS = 4
_ROUNDS = 6
_DESCRIBED = 10
_ROUNDING = 1e-12


class Test(NamedTuple):
    """A test to apply."""

    inputs: Mapping[str, str]
    bits: float
    """How much its readings are expected to tell about the diagnosis."""
    exact: bool
    """False if the bits are estimated."""
    healthy: Mapping[str, str]
    """The readings that a healthy unit is sure to give."""
    symptoms: tuple[tuple[Diagnosis, tuple[str, ...]], ...]
    """For the likeliest diagnoses: each `port=label` that it may give and a healthy unit cannot."""


@dataclass(frozen=True, slots=True)
class Proposal:
    """What to apply next. What is not proven is None."""

    device: str
    case: str
    status: Status
    cardinality: int | None = None
    diagnoses: int | None = None
    test: Test | None = None
    """Under the status `solved`, None says that no test tells the diagnoses apart."""
    conflict: tuple[str, ...] | None = None
    message: str | None = None


def next_test(
    device: Device,
    case: Case | BadCase,
    ports: Indices,
    limits: Bounds,
    refused: Sequence[Mapping[str, str]] = (),
) -> Proposal:
    """`ports` are read in the new test, whose inputs are none of those `refused`.

    A limit or a bad record shows in the status.
    """
    check_stateless(device, "proposing a test")
    budget, listed = limits.start(), _FIRST_DIAGNOSES
    while True:
        found = explain(device, case, budget, limit=listed)
        result = Proposal(device.name, case.name, found.status, found.cardinality, found.count)
        if isinstance(case, BadCase) or found.status != "solved" or found.count == 1:
            return replace(result, conflict=found.conflict, message=found.message)
        try:
            search = _Search(device, found.diagnoses, ports, budget)
            test = search.best(len(case.tests), found.complete, refused)
        except LimitError as reached:
            return replace(result, status="limit", message=str(reached))
        if test or found.complete:
            return replace(result, test=test)
        # The likeliest diagnoses are all alike, so it takes more of them.
        listed *= 8


class _Search:
    def __init__(
        self, device: Device, diagnoses: Sequence[Diagnosis], ports: Indices, budget: Budget
    ) -> None:
        self._device, self._diagnoses, self._ports, self._budget = device, diagnoses, ports, budget
        faults = [[_fault(device, *fault) for fault in each.faults.items()] for each in diagnoses]
        self._is_loose = any(
            response(device.components.behaviour(component), mode).is_free
            for component, mode in set().union(*faults)
        )
        shared = Counter(fault for each in faults for fault in each)
        self._faults = [_within_reach(device, each, shared) for each in faults]
        self._is_whole = self._faults == faults
        self._examiner = examiner_of(device, Units.of(self._faults), ports)
        self._chances = np.array([0.0, *(max(each.probability, 1e-300) for each in diagnoses)])

    def best(
        self, seed: int, is_complete: bool, refused: Sequence[Mapping[str, str]]
    ) -> Test | None:
        device, examiner, ports, budget = self._device, self._examiner, self._ports, self._budget
        units = self._weighed()
        known = examiner.refine(Partition.whole(units), ports, None, budget)
        if known.classes == 1 and len(units) < len(self._faults):
            everything = Partition.whole(range(1, len(self._chances)))
            known = examiner.refine(everything, ports, None, budget)
            units = np.union1d(units, np.unique(known.leaders)[:2])
        if known.message or (known.classes == 1 and not self._is_whole):
            raise LimitError(known.message or "the diagnoses have too many faults to compare")
        if known.classes == 1:
            return None
        random = np.random.default_rng(seed)
        leaders = np.intersect1d(known.leaders, units)[:_PAIRED]
        pairs = indices(list(combinations(leaders, 2)))
        orders = [pairs, *(random.permutation(pairs) for _ in pairs[1:_SEEDS])]
        made = [examiner.separate(order, ports, budget) for order in orders]
        tests = np.vstack([*made, random_tests(device, examiner.samples, random)])
        best, most, is_exact = tests[:1], 0.0, True
        for _ in range(_ROUNDS):
            outcomes = examiner.outcomes(units, ports, tests, budget)
            bits = _information(outcomes, self._chances).round(12)
            if refused:
                bits *= [each not in refused for each in labelled(device, device.inputs, tests)]
            if bits.max() <= most + _ROUNDING:
                break
            best, most, is_exact = tests[[bits.argmax()]], float(bits.max()), outcomes.is_exact
            tests = self._near(best, random)
        if not most:
            return None
        is_exact &= is_complete and self._is_whole and len(units) == len(self._faults)
        # A mode with no block has habits, of which the tests so far tell something.
        return self._described(best, most, is_exact and not self._is_loose)

    def _weighed(self) -> Indices:
        rows = np.cumsum([variants(self._device, faults) for faults in self._faults])
        return indices(np.arange(max(2, int((rows <= _MOST_ROWS).sum()))) + 1)

    def _near(self, test: Inputs, random: np.random.Generator) -> Inputs:
        """Tests that differ from this one in a few inputs."""
        others = random_tests(self._device, self._examiner.samples, random)
        changes = random.choice([2, 4, 12], (len(others), 1))
        is_changed = random.random(others.shape) * others.shape[1] < changes
        return indices(np.unique(np.where(is_changed, others, test), axis=0))

    def _described(self, test: Inputs, bits: float, is_exact: bool) -> Test:
        device, examiner, ports, budget = self._device, self._examiner, self._ports, self._budget
        first = self._diagnoses[:_DESCRIBED]
        found = examiner.symptoms(indices(np.arange(len(first)) + 1), ports, test, budget)
        rows = device.ports
        texts = [tuple(f"{rows[p].name}={rows[p].type.labels[v]}" for p, v in f) for f in found]
        return Test(
            labelled(device, device.inputs, test)[0],
            bits,
            is_exact,
            labelled(device, ports, examiner.healthy(ports, test, budget))[0],
            tuple(zip(first, texts, strict=True)),
        )


def _fault(device: Device, name: str, mode: str) -> tuple[int, int]:
    component = device.component_index[name]
    return component, [m.name for m in device.components.behaviour(component).faults].index(mode)


def _within_reach(
    device: Device, faults: list[tuple[int, int]], shared: Counter[tuple[int, int]]
) -> list[tuple[int, int]]:
    """If the faults may go in too many ways, those that most diagnoses share are left out."""
    kept = faults.copy()
    loose = [fault for fault in faults if variants(device, [fault]) > 1]
    for fault in sorted(loose, key=lambda fault: (-shared[fault], fault))[:-1]:
        if variants(device, kept) > MOST_VARIANTS:
            kept.remove(fault)
    return kept


def _information(outcomes: Outcomes, chances: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each test, the mutual information of the unit and its readings."""
    joint = outcomes.chances * chances[outcomes.units, None]
    joint /= np.maximum(joint.sum(axis=0), math.ulp(0))
    units = np.broadcast_to(outcomes.units.astype(np.uint64)[:, None], joint.shape)
    both = scrambled(outcomes.readings, units)
    return _entropy(outcomes.readings, joint) + _entropy(units, joint) - _entropy(both, joint)


def _entropy(keys: Digests, weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of each column, in which the weights of equal keys add up."""
    order = np.argsort(keys.T, axis=1)
    ranked = np.take_along_axis(keys.T, order, axis=1)
    is_first = np.ones(ranked.shape, np.bool_)
    is_first[:, 1:] = ranked[:, 1:] != ranked[:, :-1]
    firsts = np.flatnonzero(is_first)
    sums = np.add.reduceat(np.take_along_axis(weights.T, order, axis=1).ravel(), firsts)
    terms = -sums * np.log2(np.maximum(sums, math.ulp(0)))
    return np.bincount(firsts // len(keys), terms).astype(np.float64)
