"""The definitions of diagnosis, run by exhaustive search.

It shares nothing with the engine but the table of habits. A diagnosis is a frozenset of
(component name, mode name) pairs.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property, partial, reduce
from itertools import product

import numpy as np

from diagnose.engine.prediction import Prediction, Share
from diagnose.model.expression import TRUE, And, IfThenElse, Is, Not, Or, Xor
from diagnose.model.habits import habits, reference

_MOST_HABIT_COMBINATIONS = 60_000


@dataclass
class Explanation:
    """One diagnosis that is consistent with a case."""

    faults: frozenset
    models: int
    """The ways to give every port a value in every test."""
    prior: Fraction
    """The product of all components' priors, the healthy ones' too."""
    values: dict
    """Reported port name, then label, to the number of those models."""
    _weigh: Callable

    @cached_property
    def _likelihood(self):
        return self._weigh()

    @property
    def weight(self):
        """The prior times the chance of the readings. None if it has too many habits to sum."""
        return self._likelihood and float(self.prior) * self._likelihood[0]

    @property
    def chances(self):
        """Reported port name, then label, to its probability given this diagnosis."""
        return self._likelihood and self._likelihood[1]


def holds(expression, values):
    match expression:
        case Is(pin, value):
            return values[pin] == value
        case Not(operand):
            return not holds(operand, values)
        case And(operands):
            return all(holds(operand, values) for operand in operands)
        case Or(operands):
            return any(holds(operand, values) for operand in operands)
        case Xor(operands):
            return sum(holds(operand, values) for operand in operands) % 2 == 1
        case IfThenElse(condition, then, otherwise):
            return holds(then if holds(condition, values) else otherwise, values)
    raise TypeError(expression)


def explanations(device, case, size=None):
    """Every consistent diagnosis, smallest first; with `size`, only those of so many faults."""
    sizes = range(len(device.components) + 1) if size is None else [size]
    search = _Search(device, case)
    return [found for size in sizes for found in search.explanations(size)]


def minimum_explanations(device, case):
    """The diagnoses of minimum cardinality; none if the case is inconsistent."""
    search = _Search(device, case)
    for size in range(len(device.components) + 1):
        if found := search.explanations(size):
            return found
    return []


def subset_minimal_explanations(device, case):
    """The diagnoses such that no other blames a proper subset of their components."""
    found = explanations(device, case)
    blamed = [frozenset(name for name, _ in each.faults) for each in found]
    distinct = set(blamed)
    pairs = zip(found, blamed, strict=True)
    return [each for each, names in pairs if not any(other < names for other in distinct)]


def is_consistent(device, case):
    return bool(minimum_explanations(device, case))


def predict(device, case):
    """What `predict` must answer, but for `conflict`, which is not unique: see `is_conflict`."""
    found = minimum_explanations(device, case)
    prediction, kept = summarize(device, case, found), _telling_tests(device, case)
    if not found or len(kept) == len(case.tests):
        return prediction
    # Tests with no reading have no say in a probability, unless they rule a diagnosis out.
    fewer = minimum_explanations(device, trimmed := case.take(kept))
    if [each.faults for each in fewer] != [each.faults for each in found]:
        return prediction
    other = summarize(device, trimmed, fewer)
    chances = {
        _reported(device, case, test, port): other.uncertain.get(
            _reported(device, trimmed, at, port)
        )
        for (at, test), port in product(enumerate(kept), range(len(device.ports)))
    }

    def overlaid(shares, others):
        return {
            name: {
                k: s._replace(probability=(others.get(name) or entries)[k].probability)
                for k, s in entries.items()
            }
            for name, entries in shares.items()
        }

    return replace(
        prediction,
        suspects=overlaid(prediction.suspects, other.suspects),
        uncertain=overlaid(prediction.uncertain, chances),
    )


def _telling_tests(device, case):
    chosen = {test for test, _ in case.choices}
    kept = [test for test, readings in enumerate(case.tests) if readings or test in chosen] or [0]
    return list(range(kept[-1] + 1)) if device.sequential else kept


def simulate(device, case, faults):
    """The prediction when just `faults` (component name to mode name) are present."""
    faulty = {}
    for name, mode in faults.items():
        index = device.component_index[name]
        faulty[index] = [m.name for m in device.components[index].behaviour.faults].index(mode)
    known = replace(case, healthy=frozenset(), faulty=faulty)
    return summarize(device, case, explanations(device, known, len(faulty)))


def summarize(device, case, found):
    """The probabilities are None if some diagnosis has too many habits to sum."""
    if not found:
        return Prediction(device.name, case.name, "inconsistent")
    weights = [each.weight for each in found]
    total = None if None in weights else sum(weights)

    def shares(entries):
        models, sums = defaultdict(Counter), defaultdict(Counter)
        for name, label, count, weight in entries:
            models[name][label] += count
            sums[name][label] += weight
        return {
            name: {key: Share(n, total and float(sums[name][key] / total)) for key, n in ns.items()}
            for name, ns in models.items()
        }

    pairs = list(zip(found, weights, strict=True))
    ports = shares(
        (port, label, count, weight * each.chances[port][label] if total else 0)
        for each, weight in pairs
        for port, counts in each.values.items()
        for label, count in counts.items()
    )
    return Prediction(
        device.name,
        case.name,
        "solved",
        cardinality=len(found[0].faults),
        diagnoses=len(found),
        models=sum(each.models for each in found),
        suspects=shares((*fault, e.models, w or 0) for e, w in pairs for fault in sorted(e.faults)),
        certain={port: next(iter(labels)) for port, labels in ports.items() if len(labels) == 1},
        uncertain={port: labels for port, labels in ports.items() if len(labels) > 1},
    )


def is_conflict(device, case, conflict):
    """Whether these `port=value` readings of the case clash, and none of them is needless."""
    readings = {
        f"{_reported(device, case, test, port)}={device.ports[port].type.labels[value]}": (
            test,
            port,
        )
        for test, observed in enumerate(case.tests)
        for port, value in observed.items()
    }
    for (test, port), values in case.choices.items():
        labels = "|".join(device.ports[port].type.labels[value] for value in sorted(values))
        readings[f"{_reported(device, case, test, port)}={labels}"] = test, port

    def clash(chosen):
        tests = tuple(
            {port: value for port, value in observed.items() if (test, port) in chosen}
            for test, observed in enumerate(case.tests)
        )
        choices = {key: labels for key, labels in case.choices.items() if key in chosen}
        return not is_consistent(device, replace(case, tests=tests, choices=choices))

    if not set(conflict) <= set(readings):
        return False
    chosen = {readings[reading] for reading in conflict}
    return clash(chosen) and not any(clash(chosen - {one}) for one in chosen)


def assert_agrees(prediction, device, case, expected=None):
    """Hold an engine's prediction to the definition, or to `expected` if that is known."""
    expected = expected or predict(device, case)
    assert prediction.status == expected.status, (prediction, expected)
    if expected.status == "inconsistent":
        assert is_conflict(device, case, prediction.conflict), prediction.conflict
        return
    for field in "cardinality", "diagnoses", "models", "certain":
        got, wanted = getattr(prediction, field), getattr(expected, field)
        assert got == wanted, (field, got, wanted)
    for field in "suspects", "uncertain":
        got, wanted = _entries(getattr(prediction, field)), _entries(getattr(expected, field))
        assert got.keys() == wanted.keys(), (field, got, wanted)
        for key, (models, probability) in wanted.items():
            assert got[key].models == models, (key, got[key], models)
            assert 0 <= got[key].probability <= 1, (key, got[key])
            if probability is not None and not prediction.estimated:
                close = math.isclose(got[key].probability, probability, rel_tol=1e-7, abs_tol=1e-12)
                assert close, (key, got[key], probability)


def _entries(shares):
    return {(name, key): share for name in shares for key, share in shares[name].items()}


def _reported(device, case, test, port):
    return device.ports[port].name + (f"@{test + 1}" if len(case.tests) > 1 else "")


@cache
def _settings(behaviour, mode, inputs):
    """How many settings of its outputs a mode allows for these inputs."""
    body = behaviour.ok if mode is None else behaviour.faults[mode].constraint
    outputs = product(*(range(len(type_.labels)) for type_ in behaviour.pins[behaviour.inputs :]))
    return sum(holds(body, (*inputs, *setting)) for setting in outputs)


@cache
def _habit_chances(behaviour, pin, seen):
    """For each habit of an output, the chance of the value that it has."""
    return np.array(
        [
            habit.chance(int(holds(reference(behaviour, pin, habit.stuck), seen)), seen[pin])
            for habit in habits(behaviour, pin)
        ]
    )


def _outer(vectors):
    return reduce(np.multiply.outer, vectors, np.float64(1))


def _seen(pins, values):
    return tuple([values[pin] if pin >= 0 else ~pin for pin in pins])


class _Search:
    """Tries each value of each port, and each mode of a part once its pins all have values.

    What a flip-flop held before a test is one more variable of that test, after the ports.
    """

    def __init__(self, device, case):
        self.device, self.case = device, case
        self.sizes = [len(port.type.labels) for port in device.ports]
        self.flip_flops = []
        waiting = []
        parts = [*enumerate(device.components), *((None, part) for part in device.constraints)]
        for index, part in parts:
            pins = part.pins
            if part.behaviour.delayed:
                self.flip_flops.append(part)
                pins = (len(self.sizes), *pins[1:])
                self.sizes.append(len(part.behaviour.pins[0].labels))
            waiting.append((index, part.behaviour, pins))
        self.parts = list(waiting)
        self.steps = self._order(waiting)
        self.modes_that_hold = {}

    def _order(self, waiting):
        """Variables and parts, in an order that checks each part early."""
        steps = list(set(self.case.tests[0]).intersection(*self.case.tests))
        assigned = set(steps)
        while waiting:
            part = min(waiting, key=lambda w: sum(p >= 0 and p not in assigned for p in w[2]))
            waiting.remove(part)
            steps += [*sorted({pin for pin in part[2] if pin >= 0} - assigned), part]
            assigned.update(part[2])
        return steps + [variable for variable in range(len(self.sizes)) if variable not in assigned]

    def explanations(self, size):
        tests = []
        for number in range(len(self.case.tests)):
            tests.append(self._solve(number, size))
            if not tests[-1]:
                return []
        found = [
            self._join(faults, [test[faults] for test in tests])
            for faults in sorted(tests[0])
            if all(faults in test for test in tests)
        ]
        return [each for each in found if each.models]

    def _solve(self, number, size):
        """For each diagnosis of this size, the values of the variables that fit one test."""
        ports = len(self.device.ports)
        fixed = {port: [value] for port, value in self.device.defaults.items()}
        fixed |= {port: labels for (t, port), labels in self.case.choices.items() if t == number}
        fixed |= {port: [value] for port, value in self.case.tests[number].items()}
        for variable, part in enumerate(self.flip_flops, ports):
            if number == 0 and part.behaviour.initial is not None:
                fixed[variable] = [part.behaviour.initial]
        values, rows = [0] * len(self.sizes), defaultdict(set)

        def visit(position, faults):
            if position == len(self.steps):
                if len(faults) == size:
                    rows[tuple(sorted(faults))].add(tuple(values))
            elif isinstance(step := self.steps[position], int):
                for value in fixed.get(step, range(self.sizes[step])):
                    values[step] = value
                    visit(position + 1, faults)
            else:
                for mode in self._modes(*step, values):
                    if mode is None:
                        visit(position + 1, faults)
                    elif len(faults) < size:
                        visit(position + 1, (*faults, (step[0], mode)))

        visit(0, ())
        return rows

    def _modes(self, index, behaviour, pins, values):
        """The modes that a part may be in: None for healthy, else the index of a fault."""
        seen = _seen(pins, values)
        if (behaviour, seen) not in self.modes_that_hold:
            modes = [(None, behaviour.ok), *enumerate(m.constraint for m in behaviour.faults)]
            self.modes_that_hold[behaviour, seen] = [m for m, body in modes if holds(body, seen)]
        modes = self.modes_that_hold[behaviour, seen]
        if index is None or index in self.case.healthy:
            modes = [mode for mode in modes if mode is None]
        if index in self.case.faulty:
            modes = [m for m in modes if m is not None and self.case.faulty[index] in (None, m)]
        return modes

    def _states(self, number, values):
        """Before and after a test. Every first test follows the one state None."""
        before = values[len(self.device.ports) :] if number else None
        return before, _seen([part.pins[0] for part in self.flip_flops], values)

    def _join(self, faults, tests):
        ports = len(self.device.ports)
        # The unknown state before the first test is not a port, so it is not counted.
        counted = [{values[:ports]: values for values in tests[0]}.values(), *tests[1:]]
        models, values = self._sum(counted, lambda _: (1, ()), lambda _: 1, int)
        parts = self.device.components
        named = frozenset((parts[i].name, parts[i].behaviour.faults[m].name) for i, m in faults)
        weigh = partial(self._likelihood, dict(faults), tests)
        return Explanation(named, models, self._prior(dict(faults)), values, weigh)

    def _likelihood(self, faults, tests):
        """Up to the chance of the inputs and first states, which is the same for every diagnosis.

        A number here is an array, with an axis for the habit of each output that has one.
        """
        free = [
            (behaviour, pins, pin)
            for index, behaviour, pins in self.parts
            if len(tests) > 1 and index in faults
            if behaviour.faults[faults[index]].constraint == TRUE
            for pin in range(behaviour.inputs, len(pins))
            if len(behaviour.pins[pin].labels) == 2
        ]
        priors = [[habit.weight for habit in habits(behaviour, pin)] for behaviour, _, pin in free]
        if math.prod(map(len, priors)) > _MOST_HABIT_COMBINATIONS:
            return None
        prior = _outer(priors)

        def chance(values):
            settings = math.prod(
                _settings(behaviour, faults.get(index), _seen(pins[: behaviour.inputs], values))
                for index, behaviour, pins in self.parts
            )
            # The habits take the place of a half for each of their outputs.
            return 2 ** len(free) / settings, tuple(_seen(pins, values) for _, pins, _ in free)

        @cache
        def by_habit(events):
            pairs = zip(free, events, strict=True)
            return _outer(_habit_chances(kind, pin, seen) for (kind, _, pin), seen in pairs)

        total, sums = self._sum(tests, chance, by_habit, lambda x: float((x * prior).sum()))
        return total, {port: {k: x / total for k, x in xs.items()} for port, xs in sums.items()}

    def _sum(self, tests, chance, factor, finish):
        """Sum over the sequences of rows in which each starts from the state that the last left.

        `chance` gives a row a number and a key, and the row weighs that number times the `factor`
        of that key. The result is the whole sum, and that for each value of each port.
        """
        groups = [defaultdict(list) for _ in tests]
        ways_to = [{None: 1}]
        for number, rows in enumerate(tests):
            for values in rows:
                weight, key = chance(values)
                groups[number][*self._states(number, values), key].append((weight, values))
            ways_to.append(defaultdict(int))
            for (before, after, key), members in groups[number].items():
                if before in ways_to[-2]:
                    weight = sum(weight for weight, _ in members)
                    ways_to[-1][after] += ways_to[-2][before] * factor(key) * weight
        ways_on, sums = dict.fromkeys(ways_to[-1], 1), defaultdict(Counter)
        for number in reversed(range(len(tests))):
            earlier = defaultdict(int)
            shown = [
                (index, _reported(self.device, self.case, number, index), port.type.labels)
                for index, port in enumerate(self.device.ports)
                if port.role != "hidden"
            ]
            for (before, after, key), members in groups[number].items():
                if after not in ways_on or before not in ways_to[number]:
                    continue
                onward = ways_on[after] * factor(key)
                earlier[before] += onward * sum(weight for weight, _ in members)
                through = finish(ways_to[number][before] * onward)
                for weight, values in members:
                    for index, name, labels in shown:
                        sums[name][labels[values[index]]] += through * weight
            ways_on = earlier
        return finish(ways_on[None]), dict(sums)

    def _prior(self, faults):
        prior = Fraction(1)
        for index, part in enumerate(self.device.components):
            priors = [Fraction(repr(mode.prior)) for mode in part.behaviour.faults]
            prior *= priors[faults[index]] if index in faults else 1 - sum(priors)
        return prior
