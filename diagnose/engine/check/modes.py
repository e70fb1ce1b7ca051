"""The flaws that show in what parts do, found with a SAT solver."""

import math
import random
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product, zip_longest

from diagnose.engine.check.flaws import Flaw, some
from diagnose.engine.check.states import States, Whole
from diagnose.errors import Problem
from diagnose.limits import Budget
from diagnose.model.behaviour import Behaviour
from diagnose.model.device import Device, Part
from diagnose.model.responses import response

_MOST_SETTINGS = 256
"""Of the inputs, when looking for one that only a faulty device can take."""
_FEWEST_SETTINGS = 8
_MOST_HARMLESS = 32
"""Settings at which a hazard proves not to matter, before it is let be."""
_PORTS_OVER_ALL_SETTINGS = 256_000
"""A port with more values than two counts for more."""


def mode_flaws(device: Device, budget: Budget) -> Iterator[Flaw]:
    yield from _open_outputs(device, budget)
    with States(budget) as states:
        whole = _Whole(device, states)
        if not states.allows(whole.rules):
            yield whole.never_possible()
            return
        overflows = list(whole.overflows())
        yield from overflows
        states.require([rule] for rule in whole.rules)
        yield from whole.impossible_modes()
        reported = {name for flaw in overflows for name in flaw.names}
        yield from (flaw for flaw in whole.contradiction() if reported.isdisjoint(flaw.names))


def _open_outputs(device: Device, budget: Budget) -> Iterator[Flaw]:
    kinds: defaultdict[Behaviour, list[Part]] = defaultdict(list)
    for part in device.components:
        if part.behaviour.function is None and not part.behaviour.delayed:
            kinds[part.behaviour].append(part)
    rules: defaultdict[str, list[Part]] = defaultdict(list)
    for rule in device.constraints:
        rules[rule.name.rpartition(".")[0]].append(rule)
    for behaviour, parts in kinds.items():
        if not response(behaviour).choices:
            continue
        # An instance with no input tied, if there is one, shows the whole of its `always` lines.
        part = max(parts, key=lambda part: len({pin for pin in part.pins if pin >= 0}))
        own = rules["" if part.behaviour.kind == part.name == device.name else part.name]
        if cause := _left_open(device, part, own, budget):
            hint = "'ok' should settle each output for all inputs, or faults can hide there"
            names = tuple(part.name for part in parts)
            yield Flaw("open_output", names, Problem(cause, part.location, hint))


def _left_open(device: Device, part: Part, rules: Sequence[Part], budget: Budget) -> str | None:
    """Look for two healthy states of one part that differ in outputs but not in inputs."""
    behaviour, pin_of = part.behaviour, {port: pin for pin, port in enumerate(part.pins)}
    others = [*{port for rule in rules for port in rule.pins if port >= 0} - pin_of.keys()]
    pin_of |= {port: pin for pin, port in enumerate(others, len(part.pins))}
    alone = [part._replace(pins=tuple(range(len(part.pins))))]
    alone += (r._replace(pins=tuple(p if p < 0 else pin_of[p] for p in r.pins)) for r in rules)
    outputs = range(behaviour.inputs, len(part.pins))
    with States(budget) as states:
        one = [states.port(type_) for type_ in behaviour.pins]
        other = one[: behaviour.inputs] + [states.port(behaviour.pins[pin]) for pin in outputs]
        shared = [states.port(device.ports[port].type) for port in others]
        for each, ports in product(alone, (one, other)):
            states.require([states.modes(each, ports + shared)[:1]])
        if not states.allows([states.any_of(-states.same(one[p], other[p]) for p in outputs)]):
            return None
        first, second = (
            [t.labels[states.value(port)] for t, port in zip(behaviour.pins, ports, strict=True)]
            for ports in (one, other)
        )
    names = [device.ports[port].name if port >= 0 else None for port in part.pins]
    given = [f"{names[pin] or f'input {pin + 1}'}={first[pin]}" for pin in range(outputs.start)]
    pin = next(pin for pin in outputs if first[pin] != second[pin])
    values = " or ".join(sorted([first[pin], second[pin]], key=behaviour.pins[pin].labels.index))
    return f"{_with(given)}a healthy {behaviour.kind} leaves {names[pin]} open: it can be {values}"


def _with(readings: Sequence[str]) -> str:
    return f"with {some(readings)}, " if readings else ""


class _Whole(Whole):
    def __init__(self, device: Device, states: States) -> None:
        super().__init__(device, states)
        ports = zip(device.ports, self.ports, strict=True)
        inputs = states.all_of(values[-1] for port, values in ports if port.role == "input")
        states.guesses = [states.all_of([self.all_healthy, inputs]), inputs]

    def never_possible(self) -> Flaw:
        clash = self.states.clash(self.rules)
        parts = zip(self.parts, self.rules, strict=True)
        blamed = [part for part, rule in parts if rule in clash]
        where = some(list(dict.fromkeys(part.name for part in blamed)))
        cause = f"the device contradicts itself in {where}, whatever fails"
        problem = Problem(cause, blamed[0].location, "every case will be inconsistent")
        names = tuple(part.name for part in blamed if part.behaviour.faults)
        return Flaw("contradiction", names, problem)

    def overflows(self) -> Iterator[Flaw]:
        """A rule that has no result would rule out the very inputs sought, so it is waived."""
        states = self.states
        found: defaultdict[Problem, dict[str, str]] = defaultdict(dict)
        pairs = zip(self.rules, self.hazards, strict=True)
        waived = states.all_of(states.any_of([rule, *hazards]) for rule, hazards in pairs)
        for part, ok, literals in zip(self.parts, self.oks, self.hazards, strict=True):
            for literal, (_, problem) in zip(literals, part.behaviour.hazards, strict=True):
                if (inputs := self._without_result(part, ok, [waived, literal])) is not None:
                    found[problem].setdefault(part.name, inputs)
        for problem, parts in found.items():
            cause = f"{problem.cause}{next(iter(parts.values()))}"
            yield Flaw("overflow", tuple(parts), problem._replace(cause=cause))

    def _without_result(self, part: Part, ok: int, assumed: list[int]) -> str | None:
        """Inputs at a hazard for which `ok` cannot hold. Another of its lines may avert that."""
        states, inputs = self.states, sorted(port for port in part.inputs if port >= 0)
        for _ in range(_MOST_HARMLESS):
            if not states.allows(assumed):
                break
            setting = {port: states.value(self.ports[port]) for port in inputs}
            given = [self.ports[port][value] for port, value in setting.items()]
            if not states.allows([ok, *given]):
                return f", as with {some(self._readings(setting))}" if setting else ""
            assumed = [*assumed, -states.all_of(given)]
        return None

    def _readings(self, setting: dict[int, int]) -> list[str]:
        """A bus that is set whole is given as one number."""
        left, readings = dict(setting), []
        for name, bus in self.device.buses.items():
            if len(set(bus)) == len(bus) and all(port in left for port in bus):
                readings.append(f"{name}={sum(left.pop(p) << bit for bit, p in enumerate(bus))}")
        ports = [(self.device.ports[port], value) for port, value in left.items()]
        return readings + [f"{port.name}={port.type.labels[value]}" for port, value in ports]

    def impossible_modes(self) -> Iterator[Flaw]:
        impossible = self._impossible()
        found: defaultdict[tuple[Behaviour, int], list[Part]] = defaultdict(list)
        for part, modes in zip(self.device.components, self.modes, strict=True):
            for number, literal in enumerate(modes):
                if literal in impossible:
                    found[part.behaviour, number].append(part)
        for (behaviour, number), parts in found.items():
            mode = behaviour.faults[number - 1].name if number else "ok"
            names = tuple(part.name for part in parts)
            cause = f"the mode '{mode}' of {behaviour.kind} can never hold in {some(names)}"
            hint = "its constraints clash with each other, or with what the part is wired to"
            yield Flaw("impossible_mode", names, Problem(cause, parts[0].location, hint))

    def _impossible(self) -> set[int]:
        """Try one mode of every component at once, and halve a group that cannot hold together."""
        groups = [list(filter(None, group)) for group in zip_longest(*self.modes)]
        impossible = set()
        while groups:
            if self.states.allows(group := groups.pop()):
                continue
            if len(group) == 1:
                impossible.add(group[0])
            else:
                groups += group[: len(group) // 2], group[len(group) // 2 :]
        return impossible

    def contradiction(self) -> Iterator[Flaw]:
        for setting in self._settings():
            given = [self.ports[port][value] for port, value in setting.items()]
            if not self.states.allows([self.all_healthy, *given]) and self.states.allows(given):
                yield self._explain(setting, self.states.clash(given + self.healthy))
                return

    def _settings(self) -> Iterator[dict[int, int]]:
        """No inputs set; then each way to set them all, or a sample that is the same each run."""
        yield {}
        ports = enumerate(self.device.ports)
        values = {i: range(len(port.type.labels)) for i, port in ports if port.role == "input"}
        rows: Iterable[Sequence[int]] = product(*values.values())
        most = _PORTS_OVER_ALL_SETTINGS // max(1, sum(map(len, self.ports)) // 2)
        most = min(max(most, _FEWEST_SETTINGS), _MOST_SETTINGS)
        if sum(math.log2(len(each)) for each in values.values()) > math.log2(most):
            choose = random.Random(0).choice
            rows = ([choose(each) for each in values.values()] for _ in range(most))
        for row in rows:
            yield dict(zip(values, row, strict=True))

    def _explain(self, setting: dict[int, int], clash: set[int]) -> Flaw:
        readings = self._readings({p: v for p, v in setting.items() if self.ports[p][v] in clash})
        parts = zip(self.device.components, self.modes, strict=True)
        blamed = [part for part, modes in parts if modes[0] in clash]
        names = tuple(part.name for part in blamed)
        cause = f"{_with(readings)}the healthy device contradicts itself in {some(names)}"
        hint = "a sound unit will be found faulty: look for a loop that inverts, or a strict 'ok'"
        return Flaw("contradiction", names, Problem(cause, blamed[0].location, hint))
