"""The main job: the value of every port, assuming as few faults as explain a case."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Literal, TypeAlias

from diagnose import kernel
from diagnose.engine.conflict import find_conflict
from diagnose.engine.prediction import Prediction
from diagnose.engine.theory import Theory, theory_of
from diagnose.errors import LimitError
from diagnose.limits import DEFAULT_LIMITS, Budget, Limits
from diagnose.model.case import BadCase, Case
from diagnose.model.device import Device

Route: TypeAlias = Literal["whole", "narrow"] | None
"""Tests force a route. The whole one serves only single tests of devices without flip-flops."""

_CASES_AT_ONCE = 256


def predict(
    device: Device, case: Case | BadCase, limits: Limits = DEFAULT_LIMITS, *, route: Route = None
) -> Prediction:
    return next(predict_cases(device, (case,), limits, route=route))


def predict_cases(
    device: Device,
    cases: Iterable[Case | BadCase],
    limits: Limits = DEFAULT_LIMITS,
    *,
    route: Route = None,
) -> Iterator[Prediction]:
    """One prediction for each case, in order. A limit or a bad record shows in its status."""
    theory, waiting = theory_of(device), iter(cases)
    while chunk := list(islice(waiting, _CASES_AT_ONCE)):
        solved = {} if route == "narrow" else _solve_whole(theory, chunk, limits, route == "whole")
        for place, case in enumerate(chunk):
            if isinstance(case, BadCase):
                yield Prediction(device.name, case.name, "error", message=str(case.problem))
                continue
            budget = limits.start()
            try:
                solution = solved.get(place) or theory.narrow(case, budget)
                prediction = prediction_of(device, theory, case, solution, budget)
            except LimitError as limit:
                prediction = Prediction(
                    device.name, case.name, "limit", message=str(limit), seconds=budget.elapsed
                )
            yield prediction


def prediction_of(
    device: Device, theory: Theory, case: Case, solution: kernel.Solution, budget: Budget
) -> Prediction:
    if not solution.is_consistent:
        conflict, message = None, None
        try:
            conflict = find_conflict(device, case, budget)
        except LimitError as limit:
            message = f"no faults explain the case, but {limit} before its conflict was found"
        status: Literal["limit", "inconsistent"] = "limit" if message else "inconsistent"
        return Prediction(
            device.name,
            case.name,
            status,
            conflict=conflict,
            message=message,
            seconds=budget.elapsed,
        )
    suspects, certain, uncertain = theory.read(solution, case)
    if message := solution.cut_short:
        return Prediction(
            device.name,
            case.name,
            "limit",
            solution.cardinality,
            certain=certain,
            message=message,
            seconds=budget.elapsed,
        )
    return Prediction(
        device.name,
        case.name,
        "solved",
        solution.cardinality,
        solution.diagnoses,
        solution.models,
        suspects,
        certain,
        uncertain,
        seconds=max(budget.elapsed, solution.seconds),
    )


def _solve_whole(
    theory: Theory, cases: Sequence[Case | BadCase], limits: Limits, is_forced: bool
) -> dict[int, kernel.Solution]:
    """Those of the cases that the whole route answers, by their place. The rest are narrowed."""
    fit = {i: c for i, c in enumerate(cases) if isinstance(c, Case) and len(c.tests) == 1}
    with suppress(LimitError):
        if is_forced:
            graph = theory.native.compile(2**63, limits.seconds, limits.megabytes)
        else:
            graph = theory.whole_graph(len(fit), limits.start())
        if graph is not None:
            evidence = map(theory.evidence, fit.values())
            solutions = theory.native.evaluate(graph, evidence, limits.seconds, limits.megabytes)
            return dict(zip(fit, solutions, strict=True))
    return {}
