"""The inputs to apply next: those whose readings are expected to tell most about the diagnosis."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from random import Random
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from diagnose.engine.explain import Diagnosis, Explanation, explain
from diagnose.engine.prediction import Status
from diagnose.engine.ranking.solutions import diagnoses_of
from diagnose.engine.solve import solve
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
from diagnose.engine.testability.functions import examiner_of, variants
from diagnose.errors import LimitError
from diagnose.limits import Bounds, Budget
from diagnose.model.case import BadCase, Case
from diagnose.model.columns import Indices, indices
from diagnose.model.device import Device
from diagnose.model.responses import response

_Unit: TypeAlias = tuple[tuple[int, int], ...]

_FIRST_DIAGNOSES = 512
_MOST_ROWS = 2048
"""Of the ways in which the diagnoses that are weighed may go."""
_FEW_VARIANTS = 4
_MOST_VARIANTS = 32
_PAIRED = 24
_SEEDS = 4
_ROUNDS = 6
_DESCRIBED = 10
_LEAST_CHANCE = 1e-10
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
        weights = {_unit(device, each): each.probability for each in found.diagnoses}
        try:
            if not found.complete and listed == _FIRST_DIAGNOSES:
                weights = _sampled(device, case, weights, budget)
            search = _Search(device, weights, ports, budget)
            test = search.best(len(case.tests), found, refused)
        except LimitError as reached:
            return replace(result, status="limit", message=str(reached))
        if test or found.complete:
            return replace(result, test=test)
        # These diagnoses are all alike, so it takes more of them.
        listed *= 8


class _Search:
    def __init__(
        self, device: Device, weights: Mapping[_Unit, float], ports: Indices, budget: Budget
    ) -> None:
        self._device, self._ports, self._budget = device, ports, budget
        faults = list(map(list, weights))
        self._is_loose = any(
            response(device.components.behaviour(component), mode).is_free
            for component, mode in set().union(*faults)
        )
        shared = Counter(fault for each in faults for fault in each)
        self._faults = [_within_reach(device, each, shared) for each in faults]
        self._is_whole = self._faults == faults
        self._examiner = examiner_of(device, Units.of(self._faults), ports)
        self._chances = np.array([0.0, *weights.values()])

    def best(
        self, seed: int, found: Explanation, refused: Sequence[Mapping[str, str]]
    ) -> Test | None:
        device, random = self._device, np.random.default_rng(seed)
        counts = [variants(device, faults) for faults in self._faults]
        units = indices(np.arange(max(2, int((np.cumsum(counts) <= _MOST_ROWS).sum()))) + 1)
        tests = random_tests(device, self._examiner.samples, random)
        # A search compares each way of one diagnosis with each way of another. Diagnoses that may
        # go in many ways are nearly always told apart without one.
        test = self._climb(units, tests, random, refused) if max(counts) > _FEW_VARIANTS else None
        if (
            test is None
            or np.ptp(self._examiner.responses(units, self._ports, test, self._budget)) == 0
        ):
            leaders = self._leaders()
            if len(leaders) == 1:
                return None
            units = indices(np.union1d(units, leaders[:2]))
            pairs = indices(
                list(combinations(leaders[: _PAIRED if max(counts) <= _FEW_VARIANTS else 2], 2))
            )
            orders = [pairs, *(random.permutation(pairs) for _ in pairs[1:_SEEDS])]
            made = [self._examiner.separate(order, self._ports, self._budget) for order in orders]
            if (test := self._climb(units, np.vstack([*made, tests]), random, refused)) is None:
                return None
        outcomes = self._examiner.outcomes(units, self._ports, test, self._budget)
        bits = max(0.0, round(float(_information(outcomes, self._chances)[0]), 12))
        is_exact = outcomes.is_exact and found.complete and len(units) == len(self._faults)
        # A mode with no block has habits, of which the tests so far tell something.
        return self._described(test, bits, is_exact and not self._is_loose, found.diagnoses)

    def _leaders(self) -> Indices:
        """The likeliest diagnosis of each class of those that no test tells apart."""
        everything = Partition.whole(range(1, len(self._chances)))
        known = self._examiner.refine(everything, self._ports, None, self._budget)
        if known.message or (known.classes == 1 and not self._is_whole):
            raise LimitError(known.message or "the diagnoses have too many faults to compare")
        return np.unique(known.leaders)

    def _climb(
        self,
        units: Indices,
        tests: Inputs,
        random: np.random.Generator,
        refused: Sequence[Mapping[str, str]],
    ) -> Inputs | None:
        """The best of the tests, and then of its neighbours for as long as that helps."""
        device, best, most = self._device, None, 0.0
        # However unlikely a diagnosis is, a test that rules it out must not be lost in rounding.
        chances = np.maximum(self._chances, _LEAST_CHANCE * self._chances.max())
        for _ in range(_ROUNDS):
            outcomes = self._examiner.outcomes(units, self._ports, tests, self._budget)
            bits = _information(outcomes, chances).round(12)
            if refused:
                bits *= [each not in refused for each in labelled(device, device.inputs, tests)]
            if bits.max() <= most + _ROUNDING:
                break
            best, most = tests[[bits.argmax()]], float(bits.max())
            tests = self._near(best, random)
        return best

    def _near(self, test: Inputs, random: np.random.Generator) -> Inputs:
        """Tests that differ from this one in a few inputs."""
        others = random_tests(self._device, self._examiner.samples, random)
        changes = random.choice([2, 4, 12], (len(others), 1))
        is_changed = random.random(others.shape) * others.shape[1] < changes
        return indices(np.unique(np.where(is_changed, others, test), axis=0))

    def _described(
        self, test: Inputs, bits: float, is_exact: bool, diagnoses: Sequence[Diagnosis]
    ) -> Test:
        device, examiner, ports, budget = self._device, self._examiner, self._ports, self._budget
        first = diagnoses[:_DESCRIBED]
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


def _unit(device: Device, diagnosis: Diagnosis) -> _Unit:
    faults = []
    for name, mode in diagnosis.faults.items():
        modes = device.components.behaviour(component := device.component_index[name]).faults
        faults.append((component, [each.name for each in modes].index(mode)))
    return tuple(sorted(faults))


def _sampled(
    device: Device, case: Case, likeliest: dict[_Unit, float], budget: Budget
) -> dict[_Unit, float]:
    """The likeliest of very many diagnoses have most faults in common, so a sample serves better.

    That is unless the common faults are what must be left out. The first few stay, to be described.
    """
    if max(variants(device, unit) for unit in likeliest) > _MOST_VARIANTS:
        return likeliest
    solution = solve(device, case, budget)
    assert solution is not None
    diagnoses, random = diagnoses_of(solution), Random(0)
    weights = dict.fromkeys(list(likeliest)[:_DESCRIBED], 0.0)
    for _ in likeliest:
        unit = tuple(sorted((fault.component, fault.mode) for fault in diagnoses.draw(random)))
        weights[unit] = weights.get(unit, 0.0) + 1 / len(likeliest)
    return weights


def _within_reach(
    device: Device, faults: list[tuple[int, int]], shared: Counter[tuple[int, int]]
) -> list[tuple[int, int]]:
    """If the faults may go in too many ways, those that most diagnoses share are left out."""
    kept = faults.copy()
    loose = [fault for fault in faults if variants(device, [fault]) > 1]
    for fault in sorted(loose, key=lambda fault: (-shared[fault], fault))[:-1]:
        if variants(device, kept) > _MOST_VARIANTS:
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
