"""Reads BLIF: covers, latches and subcircuits."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import NamedTuple

from diagnose.errors import Location, did_you_mean
from diagnose.model import gates
from diagnose.model.behaviour import Behaviour
from diagnose.model.device import Device
from diagnose.readers.devices.netlists.cells import cell_netlist
from diagnose.readers.devices.netlists.covers import cover_gate
from diagnose.readers.devices.netlists.flatten import flatten
from diagnose.readers.devices.netlists.hierarchy import (
    Use,
    build_hierarchy,
    choose_top,
    undefined_cell,
)
from diagnose.readers.devices.netlists.netlist import Instance, Netlist
from diagnose.readers.syntax.quoting import counted, listed, mistake, quoted
from diagnose.readers.syntax.trees import Source

_COMMANDS = ".inputs", ".outputs", ".clock", ".names", ".latch", ".subckt", ".gate", ".conn"
_WITHOUT_LOGIC = {
    *(".area", ".delay", ".wire_load_slope", ".wire", ".input_arrival", ".output_required"),
    *(".input_drive", ".output_load", ".max_input_load", ".cycle", ".clock_event", ".latch_order"),
    *(".default_input_arrival", ".default_output_required", ".default_input_drive", ".code"),
    *(".default_output_load", ".default_max_input_load", ".and_gate_delay", ".input_required"),
    *(".output_arrival", ".attr", ".param", ".attrib", ".cname"),
}
_UNREAD = {
    ".search": "name the other file with --library",
    ".blackbox": "define the model, here or in a file named with --library",
    ".mlatch": "write it as a .latch",
}
_TRIGGERS = {"re": "rising", "fe": "falling", "ah": "high", "al": "low", "as": "none"}


class _Command(NamedTuple):
    words: list[str]
    location: Location
    rows: list[tuple[int, list[str]]]
    """The lines of the cover that follows it."""
    names: list[str]
    """What a `.cname` after it calls it."""


class _Model(NamedTuple):
    name: str
    location: Location
    commands: list[_Command]
    is_cell: bool

    def uses(self) -> Iterator[Use[str]]:
        for words, location, _, _ in self.commands:
            if words[0] in (".subckt", ".gate") and len(words) > 1:
                yield Use(words[1], words[1], location)


def read_blif(
    source: Source, fault_model: gates.FaultModel, top: str | None, libraries: Sequence[Source]
) -> Device:
    own = _models(source, is_cell=False)
    models: dict[str, _Model] = {}
    for library in libraries:
        models |= _models(library, is_cell=True)
    for name, model in own.items():
        if name not in models or all(c.words[0] != ".blackbox" for c in model.commands):
            models[name] = model
    # The format makes the first model the top one, but some tools write it last.
    used = {use.name for model in own.values() for use in model.uses()}
    root = choose_top(
        source.file, top, models, [name for name in own if name not in used][:1] or list(own)[:1]
    )
    covers: dict[object, Behaviour] = {}

    def uses(name: str) -> Iterator[Use[str]]:
        return (use for use in models[name].uses() if use.name in models)

    def build(name: str, built: Mapping[str, Netlist]) -> Netlist:
        return _Builder(models[name], fault_model, built, covers).build()

    return flatten(build_hierarchy(root, uses, build))


def _models(source: Source, is_cell: bool) -> dict[str, _Model]:
    models: dict[str, _Model] = {}
    commands: list[_Command] | None = None
    skipping_until = None
    for number, words in _lines(source.text):
        word = words[0]
        if skipping_until and word not in (skipping_until, ".end", ".model"):
            continue
        skipping_until = None
        if word[0] != "." and commands and commands[-1].words[0] == ".names":
            commands[-1].rows.append((number, words))
            continue
        location = Location(source.file, number)
        if word[0] != ".":
            hint = "a line starts with a command such as .names, or is a row of the cover after one"
            raise mistake(f"unexpected {quoted(word)}", location, hint)
        if word == ".model" or not models:
            named = word == ".model" and words[1:] not in ([], ["(null)"])
            name = words[1] if named else PurePath(source.file).stem
            if name in models:
                hint = f"the first is on line {models[name].location.line}"
                raise mistake(f"there are two models named {quoted(name)}", location, hint)
            commands = []
            models[name] = _Model(name, location, commands, is_cell)
        if word == ".end":
            commands = None
        elif commands is None:
            raise mistake(f"{quoted(word)} comes after .end", location, "start with .model")
        elif word in (".exdc", ".start_kiss"):
            # Don't-cares and state tables say what the gates were made from, not what they do.
            skipping_until = ".end" if word == ".exdc" else ".end_kiss"
        elif word not in (".model", ".end_kiss"):
            if word == ".cname" and commands:
                commands[-1].names.extend(words[1:2])
            if word not in _WITHOUT_LOGIC:
                commands.append(_Command(words, location, [], []))
    return models


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """The words of each line that has any, with those of the lines that continue it."""
    words: list[str] = []
    first = 0
    for number, line in enumerate(text.split("\n"), 1):
        if "#" in line:
            line = line.partition("#")[0]
        line = line.rstrip()
        first = first if words else number
        words += line.removesuffix("\\").split()
        if words and not line.endswith("\\"):
            yield first, words
            words = []
    if words:
        yield first, words


class _Builder:
    def __init__(
        self,
        model: _Model,
        fault_model: gates.FaultModel,
        built: Mapping[str, Netlist],
        covers: dict[object, Behaviour],
    ) -> None:
        self.model = model
        self.fault_model = fault_model
        self.built = built
        self.covers = covers
        self.netlist = Netlist(model.name, model.location, is_cell=model.is_cell)

    def build(self) -> Netlist:
        netlist = self.netlist
        for command in self.model.commands:
            (word, *names), location = command.words, command.location
            if word in (".inputs", ".clock", ".outputs"):
                declare = netlist.add_output if word == ".outputs" else netlist.add_input
                for name in names:
                    declare(netlist.net(name), location)
            elif word == ".names" and names:
                self._table(command, names)
            elif word == ".latch" and 2 <= len(names) <= 5:
                self._latch(command, names)
            elif word in (".subckt", ".gate") and names:
                self._subcircuit(command, names[0], names[1:])
            elif word in (".conn", ".barbuf") and len(names) == 2:
                netlist.add_wire(names[1], netlist.net(names[0]), netlist.net(names[1]), location)
            elif word in _COMMANDS:
                raise mistake(f"{word} cannot take {counted(len(names), 'argument')}", location)
            else:
                hint = _UNREAD.get(word) or did_you_mean(word[:20], [*_COMMANDS, ".model", ".end"])
                raise mistake(f"cannot read the command {quoted(word)}", location, hint)
        if not any(command.words[0] in (".inputs", ".outputs") for command in self.model.commands):
            self._infer_ports()
        return netlist.finish()

    def _infer_ports(self) -> None:
        """The format's rule for a model that declares none."""
        netlist = self.netlist
        read = {pin for gate in netlist.gates for pin in gate.pins[:-1]}
        for _, inner, bindings, _ in netlist.instances:
            read.update(outer for net, outer in bindings.items() if net in inner.inputs)
        for net in netlist.nets.values():
            if net not in netlist.drivers:
                netlist.add_input(net, netlist.location)
            elif net not in read:
                netlist.add_output(net, netlist.location)

    def _name(self, command: _Command, otherwise: str) -> str:
        if not command.names:
            return otherwise
        self.netlist.claim(command.names[0], command.location)
        return command.names[0]

    def _table(self, command: _Command, nets: list[str]) -> None:
        inputs, location = len(nets) - 1, command.location
        pins = [*map(self.netlist.net, nets)]
        cubes, value = _cover(command, inputs)
        if not inputs:
            self.netlist.add_wire(nets[0], ~(value and bool(cubes)), pins[0], location)
            return
        if (key := (cubes, value, inputs)) not in self.covers:
            self.covers[key] = cover_gate(*key, self.fault_model)
        self.netlist.add_gate(self._name(command, nets[-1]), self.covers[key], pins, location)

    def _latch(self, command: _Command, words: list[str]) -> None:
        netlist, location = self.netlist, command.location
        form = "write .latch INPUT OUTPUT [TYPE CLOCK] [INITIAL]"
        initial = words.pop() if len(words) % 2 else "3"
        if initial not in ("0", "1", "2", "3"):
            raise mistake(f"{quoted(initial)} is not an initial value of 0 to 3", location, form)
        if words[2:] and words[2] not in _TRIGGERS:
            raise mistake(f"{quoted(words[2])} is not one of {listed(_TRIGGERS)}", location, form)
        if words[2:] and words[3] != "NIL":
            netlist.clocks.append((netlist.net(words[3]), _TRIGGERS[words[2]], location))
        behaviour = gates.flip_flop({"0": 0, "1": 1}.get(initial), self.fault_model)
        pins = [*map(netlist.net, words[:2])]
        netlist.add_gate(self._name(command, words[1]), behaviour, pins, location)

    def _subcircuit(self, command: _Command, kind: str, connections: list[str]) -> None:
        location = command.location
        inner = self.built.get(kind) or cell_netlist(kind, self.fault_model)
        if inner is None:
            raise undefined_cell(kind, location, self.built)
        bindings: dict[int, int] = {}
        driven = []
        for connection in connections:
            formal, _, actual = connection.partition("=")
            if not actual:
                raise mistake(f"{quoted(connection)} is not of the form FORMAL=ACTUAL", location)
            net = inner.nets.get(formal, -1)
            if net not in inner.inputs and net not in inner.outputs:
                raise mistake(f"{quoted(kind)} has no port {quoted(formal)}", location)
            if net in bindings:
                raise mistake(f"{quoted(formal)} is connected twice", location)
            bindings[net] = self.netlist.net(actual)
            if net in inner.drivers:
                driven.append(actual)
        name = self._name(command, driven[0] if driven else kind)
        self.netlist.add_instance(Instance(name, inner, bindings, location))


def _cover(command: _Command, inputs: int) -> tuple[tuple[str, ...], bool]:
    """The cubes, and the output that they give."""
    cubes, outputs = [], set()
    for line, words in command.rows:
        row = "".join(words)
        cube, output = row[:-1], row[-1]
        outputs.add(output)
        cause = None
        if len(cube) != inputs or len(words[-1]) > 1 < len(words):
            cause = f"the row needs {counted(inputs, 'input')} and then 1 output"
        elif cube.strip("01-") or output not in "01":
            cause = "a row's inputs are 0, 1 or -, and its output is 0 or 1"
        elif len(outputs) > 1:
            cause = "a cover cannot have both rows that give 0 and rows that give 1"
        if cause:
            raise mistake(
                f"{cause}: {quoted(' '.join(words))}", Location(command.location.file, line)
            )
        cubes.append(cube)
    return tuple(cubes), "0" not in outputs
