"""Reads ISCAS `.bench` files, with the look-up tables and constants that ABC adds."""

import re
from pathlib import PurePath

from diagnose.errors import InputError, Location, did_you_mean
from diagnose.model.behaviour import Behaviour
from diagnose.model.device import Device
from diagnose.model.gates import GATE_INPUTS, FaultModel, flip_flop
from diagnose.readers.devices.netlists.covers import MOST_LUT_INPUTS, lut_gate
from diagnose.readers.devices.netlists.flatten import flatten
from diagnose.readers.devices.netlists.netlist import Netlist, built_in_gate
from diagnose.readers.syntax.quoting import counted, mistake, quoted
from diagnose.readers.syntax.trees import Source

_NAME = r"[^\s(),=]++(?:\([0-9]++\))?+"
_PORT = re.compile(rf"(input|output)\s*+\(\s*+({_NAME})\s*+\)", re.IGNORECASE)
_GATE = re.compile(
    rf"({_NAME})\s*+=\s*+(\w++)\s*+(\w*+)\s*+(?:\(\s*+({_NAME}(?:\s*+,\s*+{_NAME})*+)?\s*+\))?"
)
_KINDS = {kind: kind for kind in GATE_INPUTS if kind != "mux"}
_KINDS |= {"buff": "buf", "inv": "not", "nxor": "xnor"}
_CONSTANTS = {"gnd": 0, "vdd": 1}
_INITIAL_VALUES = {"dff0": 0, "dff1": 1}


def read_bench(source: Source, fault_model: FaultModel) -> Device:
    netlist = Netlist(PurePath(source.file).stem, Location(source.file, 1))
    for number, line in enumerate(source.text.split("\n"), 1):
        if not (statement := line.partition("#")[0].strip()):
            continue
        location = Location(source.file, number)
        if gate := _GATE.fullmatch(statement):
            _add_gate(netlist, gate, fault_model, location)
        elif port := _PORT.fullmatch(statement):
            declare = netlist.add_input if port[1].lower() == "input" else netlist.add_output
            declare(netlist.net(port[2]), location)
        else:
            raise _syntax_error(statement, line, location)
    # ABC takes these two names for constants wherever nothing drives them.
    for name, value in _CONSTANTS.items():
        net = netlist.nets.get(name)
        if net is not None and net not in netlist.drivers and net not in netlist.inputs:
            netlist.add_wire(name, ~value, net, netlist.location)
    return flatten(netlist.finish())


def _add_gate(
    netlist: Netlist, statement: re.Match[str], fault_model: FaultModel, location: Location
) -> None:
    name, written, table, arguments = statement.groups("")
    kind, inputs = written.lower(), arguments.replace(",", " ").split()
    if kind == "dffrse":  # How ABC writes a plain flip-flop.
        if inputs[1:] != ["gnd"] * 4:
            raise mistake("DFFRSE is read only with its last four inputs at gnd", location)
        written, inputs = "DFF", inputs[:1]
    pins = [*map(netlist.net, inputs), netlist.net(name)]
    if kind == "lut":
        rows = _truth_table(table, len(inputs), location)
        if not inputs:
            netlist.add_wire(name, ~rows, pins[0], location)
        else:
            netlist.add_gate(name, lut_gate(rows, len(inputs), fault_model), pins, location)
    elif table:
        raise mistake(f"unexpected {quoted(table)}; expected '('", location)
    elif kind in _CONSTANTS:
        if inputs:
            raise mistake(f"{quoted(written)} is a constant, and takes no inputs", location)
        netlist.add_wire(name, ~_CONSTANTS[kind], pins[0], location)
    else:
        netlist.add_gate(name, _gate(written, len(inputs), fault_model, location), pins, location)


def _gate(written: str, inputs: int, fault_model: FaultModel, location: Location) -> Behaviour:
    if kind := _KINDS.get(written.lower()):
        return built_in_gate(kind, inputs, fault_model, location)
    if written.lower() in _INITIAL_VALUES:
        built_in_gate("dff", inputs, fault_model, location)
        return flip_flop(_INITIAL_VALUES[written.lower()], fault_model)
    if written.lower() == "mux":
        hint = "write LUT 0xe4 (select, if0, if1) or LUT 0xca (if0, if1, select) in its place"
        raise mistake("MUX is ambiguous: tools disagree on which input selects", location, hint)
    known = [kind.upper() for kind in (*_KINDS, "lut")]
    hint = did_you_mean(written[:20], known) or f"the kinds are {', '.join(known)}"
    raise mistake(f"{quoted(written)} is not a kind of gate", location, hint)


def _truth_table(text: str, inputs: int, location: Location) -> int:
    if not re.fullmatch("0[xX][0-9a-fA-F]+", text):
        raise mistake("a LUT needs its table in hexadecimal", location, "write LUT 0x8 (a, b)")
    if inputs > MOST_LUT_INPUTS:
        raise mistake(f"a LUT has more inputs than the limit of {MOST_LUT_INPUTS}", location)
    table = int(text, 16)
    # One digit holds four rows, so a narrower table may be written over and over to fill it.
    if inputs < 2 and table in ((0xF,), (0x5, 0xA, 0xF))[inputs]:
        return table % (1 << (1 << inputs))
    if table.bit_length() > 1 << inputs:
        raise mistake(f"{quoted(text)} is too long for {counted(inputs, 'input')}", location)
    return table


def _syntax_error(statement: str, line: str, location: Location) -> InputError:
    good = _GATE.match(statement) or _PORT.match(statement)
    rest = statement[good.end() :].lstrip() if good else statement
    cause = f"unexpected {quoted(rest)}"
    if statement.count("(") > statement.count(")"):
        cause, rest = "this '(' is never closed", statement[statement.index("(") :]
    elif good and rest[0] == "(":
        cause = "a gate's inputs must be names with a comma between each two"
    column = line.index(statement) + len(statement) - len(rest) + 1
    where = location._replace(column=column, width=len(rest), text=line)
    return mistake(cause, where, "a line is INPUT(net), OUTPUT(net) or net = KIND(net, ...)")
