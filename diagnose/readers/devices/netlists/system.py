"""Reads the `.sys` files of the standard diagnosis benchmark.

name.  [input, ...].  [output, ...].  [[kind, gate, its output, its input, ...], ...].
"""

import re
from collections.abc import Iterator

from diagnose.errors import InputError, Location, did_you_mean
from diagnose.model.behaviour import Behaviour
from diagnose.model.device import Device
from diagnose.model.gates import FaultModel
from diagnose.readers.devices.netlists.flatten import flatten
from diagnose.readers.devices.netlists.netlist import Netlist, built_in_gate
from diagnose.readers.syntax.quoting import counted, mistake, quoted
from diagnose.readers.syntax.trees import Node, Source

_WORD = r"[^\s,.\[\]]++"
_TOKEN = re.compile(rf"\s*+({_WORD}|.|)")
_CIRCUIT = re.compile(r"\s*+([^\s,\[\]]+?)\s*+\.\s*+(?=\[)")
_LIST = re.compile(rf"\s*+(\[)\s*+({_WORD}(?:\s*+,\s*+{_WORD})*+)\s*+\]")
_KIND = re.compile(r"([a-z]+)([0-9]{0,9})")
_KINDS = {kind: kind for kind in ("and", "or", "nand", "nor", "xor", "xnor", "not", "buf")}
_KINDS |= {"inverter": "not", "buffer": "buf"}


def read_system(source: Source, fault_model: FaultModel) -> Device:
    scanner = _Scanner(source)
    netlist = Netlist(scanner.circuit(), Location(source.file, 1))
    for declare in netlist.add_input, netlist.add_output:
        names, location = scanner.names()
        for name in names:
            declare(netlist.net(name), location)
        scanner.take(".")
    behaviours: dict[tuple[str, int], Behaviour] = {}
    nets = netlist.nets
    for fields, location in scanner.lists():
        if len(fields) < 4:
            hint = "write [kind, name, output, input, ...]"
            raise mistake(f"a gate needs at least 4 fields, not {len(fields)}", location, hint)
        if not (behaviour := behaviours.get(key := (fields[0], len(fields) - 3))):
            behaviour = behaviours[key] = _behaviour(*key, fault_model, location)
        fields.append(fields[2])
        pins = [nets.setdefault(net, len(nets)) for net in fields[3:]]
        netlist.claim(fields[1], location)
        netlist.add_gate(fields[1], behaviour, pins, location)
    if scanner.take(".", ""):
        scanner.take("")
    return flatten(netlist.finish())


def _behaviour(written: str, inputs: int, fault_model: FaultModel, location: Location) -> Behaviour:
    parts = _KIND.fullmatch(written.lower())
    if not parts or parts[1] not in _KINDS:
        hint = did_you_mean(written[:20], _KINDS) or f"the kinds are {', '.join(_KINDS)}"
        raise mistake(f"{quoted(written)} is not a kind of gate", location, hint)
    if parts[2] and int(parts[2]) != inputs:
        takes = counted(int(parts[2]), "input")
        raise mistake(f"{quoted(written)} takes {takes}, not {inputs}", location)
    return built_in_gate(_KINDS[parts[1]], inputs, fault_model, location)


class _Scanner:
    """Takes a whole list in one match, and goes token by token only to explain a mistake."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.text = source.text
        self.position = 0
        self._line, self._counted = 1, 0

    def circuit(self) -> str:
        if not (match := _CIRCUIT.match(self.text)):
            self._word()
            self.take(".")
            raise self._unexpected("'['")
        self.position = match.end()
        return match[1]

    def names(self) -> tuple[list[str], Location]:
        if match := _LIST.match(self.text, self.position):
            self.position, start = match.end(), match.start(1)
            self._line += self.text.count("\n", self._counted, start)
            self._counted = start
            return match[2].replace(",", " ").split(), Location(self.source.file, self._line)
        location = self.source.locate(self._next())
        self.take("[")
        while self.peek() != "]":
            self._word()
            if self.take(",", "]") == "," and self.peek() == "]":
                raise self._unexpected("a name")
        self.take("]")
        return [], location

    def lists(self) -> Iterator[tuple[list[str], Location]]:
        """The items of a list of lists."""
        self.take("[")
        if self.peek() == "]":
            self.take("]")
            return
        yield self.names()
        while self.take(",", "]") == ",":
            yield self.names()

    def peek(self) -> str:
        return self._next().text

    def take(self, *wanted: str) -> str:
        if (mark := self.text[self.position : self.position + 1]) in wanted:
            self.position += len(mark)
            return mark
        token = self._next()
        if token.text not in wanted:
            raise self._unexpected(" or ".join(quoted(w) if w else "end of file" for w in wanted))
        self.position = token.end
        return token.text

    def _word(self) -> None:
        token = self._next()
        if not re.fullmatch(_WORD, token.text):
            raise self._unexpected("a name")
        self.position = token.end

    def _next(self) -> Node:
        match = _TOKEN.match(self.text, self.position)
        assert match
        start = match.start(1) if match[1] else self.position
        return Node("token", match[1], (), start, start + len(match[1]))

    def _unexpected(self, wanted: str) -> InputError:
        token = self._next()
        found = quoted(token.text) if token.text else "end of file"
        return self.source.error(token, f"unexpected {found}; expected {wanted}")
