"""Random `.dev` text with hierarchy, beside the flat device that it ought to mean.

The meaning is worked out here by running each expression as Python on every value of its ports,
so it owes nothing to the reader.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

from diagnose.model import gates
from diagnose.model.behaviour import Behaviour, Mode
from diagnose.model.device import Device, Part, Parts, Port, Ports
from diagnose.model.expression import TRUE, And, Is, Or
from diagnose.model.types import BOOLEAN
from tests.support.random_devices import PRIORS, TYPES

_OPERATORS = {
    "<->": (1, lambda a, b: a == b),
    "->": (2, lambda a, b: not a or b),
    "or": (3, lambda a, b: a or b),
    "xor": (4, lambda a, b: a != b),
    "and": (5, lambda a, b: a and b),
}
_NOT, _COMPARISON, _ATOM = 6, 7, 8


class Program(NamedTuple):
    text: str
    fault_model: str
    device: Device


class Phrase(NamedTuple):
    """An expression: its text, how tightly it binds, and its value given the ports' by name."""

    text: str
    binding: int
    value: Callable

    def within(self, binding):
        return self.text if self.binding >= binding else f"({self.text})"


def random_program(rng):
    writer = _Writer(rng)
    for _ in range(rng.randint(1, 2)):
        writer.add_component()
    for _ in range(rng.randint(1, 3)):
        writer.add_device()
    top = writer.kinds[-1]
    rng.shuffle(writer.texts)
    flat = _Flat()
    for role, ports in ("input", top.inputs), ("output", top.outputs):
        flat.ports += [Port(name, type_, role) for name, type_ in ports.items()]
    flat.add(top, "", range(len(flat.ports)))
    text = "\n".join([*(text for text in writer.texts if text != top.text), top.text])
    parts = tuple(flat.components), tuple(flat.constraints)
    return Program(
        text,
        writer.fault_model,
        Device(top.name, Ports.of(flat.ports), *map(Parts.of, parts), flat.aliases),
    )


def random_formula(rng, ports, depth=2):
    """A Boolean expression over `ports` (name to type), with no more brackets than it needs."""
    form = rng.choice(("operator", "operator", "not", "compare", "in", "if")) if depth else None
    if form == "operator":
        sign = rng.choice(list(_OPERATORS))
        binding, apply = _OPERATORS[sign]
        a, b = (random_formula(rng, ports, depth - 1) for _ in "ab")
        text = f"{a.within(binding + (sign == '->'))} {sign} {b.within(binding)}"
        return Phrase(text, binding, lambda v: apply(a.value(v), b.value(v)))
    if form == "not":
        a = random_formula(rng, ports, depth - 1)
        return Phrase(f"not {a.within(_NOT)}", _NOT, lambda v: not a.value(v))
    if form == "if":
        return _choice(rng, ports, BOOLEAN, depth)
    if not ports:
        return _atom(rng, ports, BOOLEAN)
    name, type_ = rng.choice(list(ports.items()))
    if form == "compare":
        a, b = (_value(rng, ports, type_, depth - 1) for _ in "ab")
        sign = rng.choice(("==", "!="))
        text = f"{a.within(_ATOM)} {sign} {b.within(_ATOM)}"
        return Phrase(text, _COMPARISON, lambda v: (a.value(v) == b.value(v)) == (sign == "=="))
    if form is None and type_ == BOOLEAN:
        return _atom(rng, ports, BOOLEAN)
    chosen = rng.sample(range(len(type_.labels)), rng.randint(1, min(2, len(type_.labels))))
    text = f"{name} in {{{', '.join(type_.labels[value] for value in chosen)}}}"
    return Phrase(text, _COMPARISON, lambda v: v[name] in chosen)


def _value(rng, ports, type_, depth):
    if type_ == BOOLEAN:
        return random_formula(rng, ports, depth)
    if depth and rng.random() < 0.5:
        return _choice(rng, ports, type_, depth)
    return _atom(rng, ports, type_)


def _choice(rng, ports, type_, depth):
    condition = random_formula(rng, ports, depth - 1)
    a, b = (_value(rng, ports, type_, depth - 1) for _ in "ab")
    text = f"if {condition.text} then {a.text} else {b.text}"
    return Phrase(text, 0, lambda v: a.value(v) if condition.value(v) else b.value(v))


def _atom(rng, ports, type_):
    names = [name for name in ports if ports[name] == type_]
    if names and rng.random() < 0.8:
        name = rng.choice(names)
        return Phrase(name, _ATOM, lambda v: v[name])
    value = rng.randrange(len(type_.labels))
    words = ("false", "true") if type_ == BOOLEAN and rng.random() < 0.5 else type_.labels
    return Phrase(words[value], _ATOM, lambda v: value)


def _table(ports, phrases):
    """The rows in which all of the phrases hold, as an expression over the ports in order."""
    rows = product(*(range(len(type_.labels)) for type_ in ports.values()))
    good = [r for r in rows if all(p.value(dict(zip(ports, r, strict=True))) for p in phrases)]
    return Or(tuple(And(tuple(Is(*entry) for entry in enumerate(row))) for row in good))


@dataclass
class _Kind:
    name: str
    inputs: dict
    outputs: dict = field(default_factory=dict)
    wires: dict = field(default_factory=dict)
    behaviour: Behaviour | None = None
    instances: list = field(default_factory=list)
    constraints: list = field(default_factory=list)
    size: int = 1
    text: str = ""


class _Writer:
    def __init__(self, rng):
        self.rng = rng
        self.fault_model = rng.choice(("weak", "stuck-at"))
        declared = rng.sample(TYPES[:3], 2)
        self.types = [BOOLEAN, BOOLEAN, BOOLEAN, *declared]
        self.texts = [f"type {type_.name} = {' | '.join(type_.labels)}" for type_ in declared]
        self.kinds = []

    def add_component(self):
        rng = self.rng
        kind = _Kind(f"Part{len(self.kinds)}", self._ports("in", 0, 2), self._ports("out", 1, 2))
        ports = kind.inputs | kind.outputs
        text, ok = self._block(kind)
        lines, modes = [f"ok {text}"], []
        priors = [rng.choice((None, *PRIORS)) for _ in range(rng.randint(0, 3))]
        for number, prior in enumerate(priors):
            text, body = ("", TRUE) if rng.random() < 0.3 else self._block(kind)
            lines.append(f"fault m{number} {f'prior {prior}' if prior else ''} {text}")
            modes.append(Mode(f"m{number}", prior or 0.01 / priors.count(None), body))
        faults = tuple(modes) or (Mode("unknown", 0.01, TRUE),)
        kind.behaviour = Behaviour(kind.name, tuple(ports.values()), len(kind.inputs), ok, faults)
        self._write("component", kind, lines)

    def add_device(self):
        rng = self.rng
        kind = _Kind(f"Unit{len(self.kinds)}", self._ports("in", 1, 2), size=0)
        members, driven = [], []
        while not members or (kind.size < 3 and rng.random() < 0.75):
            members.append(self._member())
            kind.size += members[-1].size
            driven.append({f"n{len(driven)}{n}": t for n, t in members[-1].outputs.items()})
        spare = {"spare": BOOLEAN} if rng.random() < 0.4 else {}
        for ports in *driven, spare:
            for name, type_ in ports.items():
                (kind.outputs if rng.random() < 0.5 else kind.wires)[name] = type_
        everything, earlier, lines = (
            kind.inputs | kind.outputs | kind.wires,
            kind.inputs | spare,
            [],
        )
        for member, outputs in zip(members, driven, strict=True):
            sources = everything if rng.random() < 0.2 else earlier
            lines.append(self._instance(kind, member, sources, list(outputs)))
            earlier = earlier | outputs
        for _ in range(rng.choice((0, 0, 1)) + len(spare)):
            lines.append(self._always(kind, everything))
        self._write("device", kind, lines)

    def _member(self):
        rng = self.rng
        if rng.random() < 0.65:
            return rng.choice([kind for kind in self.kinds if kind.size <= 3][-2:])
        name = rng.choice(list(gates.GATE_INPUTS))
        count = gates.GATE_INPUTS[name] or rng.randint(1, 3)
        behaviour = gates.gate(name, count, self.fault_model)
        return _Kind(name, dict.fromkeys(range(count), BOOLEAN), {"y": BOOLEAN}, {}, behaviour)

    def _instance(self, kind, member, sources, outputs):
        rng, name = self.rng, f"u{len(kind.instances)}"
        atoms = [_atom(rng, sources, type_) for type_ in member.inputs.values()]
        pins = [atom.text if atom.text in sources else ~atom.value({}) for atom in atoms]
        kind.instances.append((name, member, pins + outputs))
        by_position = rng.randint(0, len(atoms)) if member.text else len(atoms)
        named = [f"{p} = {atom.text}" for p, atom in zip(member.inputs, atoms, strict=True)]
        arguments = [atom.text for atom in atoms[:by_position]] + named[by_position:][::-1]
        arrow = f"-> {', '.join(outputs)}" if outputs else ""
        separator = rng.choice((", ", ",  # more follows\n    "))
        return f"{name}: {member.name}({separator.join(arguments)}) {arrow}"

    def _always(self, kind, everything):
        rng = self.rng
        ports = dict(rng.sample(list(everything.items()), min(2, len(everything))))
        if "spare" in everything:
            phrase = self._equation("spare", BOOLEAN, ports)
            ports["spare"] = BOOLEAN
        else:
            phrase = random_formula(rng, ports)
        behaviour = Behaviour("always", tuple(ports.values()), len(ports), _table(ports, [phrase]))
        kind.constraints.append((behaviour, list(ports)))
        return f"always {phrase.text}"

    def _block(self, kind):
        ports = kind.inputs | kind.outputs
        phrases = [self._equation(*output, kind.inputs) for output in kind.outputs.items()]
        if self.rng.random() < 0.25:
            phrases[0] = random_formula(self.rng, ports, 3)
        return "{\n    " + "\n    ".join(p.text for p in phrases) + " }", _table(ports, phrases)

    def _equation(self, name, type_, ports):
        value = _value(self.rng, ports, type_, self.rng.randint(0, 2))
        sides = [name, value.within(_ATOM)]
        self.rng.shuffle(sides)
        return Phrase(" == ".join(sides), _COMPARISON, lambda v: v[name] == value.value(v))

    def _ports(self, prefix, least, most):
        count = self.rng.randint(least, most)
        return {f"{prefix}{number}": self.rng.choice(self.types) for number in range(count)}

    def _write(self, keyword, kind, lines):
        """Statements go in any order, but for the declarations, whose order binds arguments."""
        roles = ("input", kind.inputs), ("output", kind.outputs), ("wire", kind.wires)
        self.rng.shuffle(lines)
        for role, ports in roles:
            at = self.rng.randint(0, len(lines))
            suffixes = {n: "" if t == BOOLEAN else f": {t.name}" for n, t in ports.items()}
            lines.insert(at, "\n  ".join(f"{role} {n}{suffix}" for n, suffix in suffixes.items()))
        kind.text = f"{keyword} {kind.name} {{\n  " + "\n  ".join(lines) + "\n}"
        self.texts.append(kind.text)
        self.kinds.append(kind)


class _Flat:
    def __init__(self):
        self.ports, self.components, self.constraints, self.aliases = [], [], [], {}

    def add(self, kind, prefix, pins):
        local = dict(zip([*kind.inputs, *kind.outputs], pins, strict=True))
        if prefix and kind.text:
            self.aliases |= {prefix + name: pin for name, pin in local.items() if pin >= 0}
        for name, type_ in kind.wires.items():
            local[name] = len(self.ports)
            self.ports.append(Port(prefix + name, type_))
        if kind.behaviour:
            self.components.append(Part(prefix[:-1], kind.behaviour, tuple(pins)))
        for name, member, bound in kind.instances:
            self.add(member, f"{prefix}{name}.", [local.get(pin, pin) for pin in bound])
        for behaviour, names in kind.constraints:
            self.constraints.append(Part("always", behaviour, tuple(local[n] for n in names)))
