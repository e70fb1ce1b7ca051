"""Reads a user-defined primitive (IEEE 1364-2005, clause 8) as a gate, a latch or a flip-flop."""

import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from diagnose.errors import InputError
from diagnose.model.cells import Cell, Output, Register
from diagnose.model.expression import FALSE, Expression, Is, renumbered
from diagnose.readers.devices import state_tables
from diagnose.readers.devices.state_tables import ANY, FALL, HIGH, LOW, RISE, Field, Row
from diagnose.readers.devices.supplies import supply_level
from diagnose.readers.devices.verilog.declarations import Scope
from diagnose.readers.devices.verilog.drivers import Drivers
from diagnose.readers.devices.verilog.modules import Module, span
from diagnose.readers.devices.verilog.procedures import Procedures
from diagnose.readers.syntax.quoting import counted, placed

_LEVELS = {"0": (0,), "1": (1,), "x": (), "?": (0, 1), "b": (0, 1)}
_FIELDS: dict[str, Field] = {"0": LOW, "1": HIGH, "x": frozenset(), "?": ANY, "b": ANY}
_EDGES = {"r": RISE, "p": RISE, "f": FALL, "n": FALL, "*": RISE | FALL}
_EDGES |= {
    f"({old}{new})": (RISE | FALL).intersection(product(_LEVELS[old], _LEVELS[new]))
    for old in _LEVELS
    for new in _LEVELS
}
_SYMBOL = re.compile(r"\(..\)|.")
_ROW = re.compile(r"[^;\s][^;]*+")


class Table(NamedTuple):
    name: str
    terminals: int
    cell: Cell | None
    """None if its output is never 0 or 1, as with the tables that only watch for an `x`."""
    columns: list[int]
    """The terminal of each input of the cell. A notifier or a supply is not among them."""


def read_table(scope: Scope) -> Table:
    module, names = scope.module, [port.name for port in scope.ports]
    directions = [direction for direction, _ in scope.directions.values()]
    inputs = names[1:]
    try:
        scalar = list(scope.directions) == names and not any(scope.names[n].bounds for n in names)
        if not inputs or not scalar or directions != ["output", *["input"] * len(inputs)]:
            raise InputError("a primitive has one output and then its inputs, each of one bit")
        state_tables.check_inputs(len(inputs))
        rows = list(_rows(module, len(inputs)))
        scope.allowance.spend(len(rows) * len(inputs) * (1 + (1 << len(inputs)) // 64))
        # The inputs that matter are known only afterwards, so it is read again for their numbers.
        read: dict[int, int] = {}
        output, register = _logic(names, rows, [Is(pin) for pin in range(len(names))])
        for expression in (*output[1:], *(register or ())):
            if isinstance(expression, Expression):
                renumbered(read, expression)
        used = [pin for pin in range(len(inputs)) if pin in read]
        numbers = {pin: Is(number) for number, pin in enumerate([*used, len(inputs)])}
        output, register = _logic(names, rows, [numbers.get(p, FALSE) for p in range(len(names))])
    except InputError as error:
        problem = placed(error, module.location)
        raise InputError(
            problem._replace(hint=(module.in_library and module.advice) or None)
        ) from None
    if output.enable == FALSE:
        return Table(module.name, len(names), None, [])
    procedures = Procedures(Drivers(scope, "weak"))
    procedures.read_initial_values()
    initial = procedures.initial(scope.netlist.net(names[0]))
    registers = (register._replace(initial=initial),) if register else ()
    cell = Cell(module.name, tuple(inputs[pin] for pin in used), (output,), registers)
    return Table(module.name, len(names), cell, [pin + 1 for pin in used])


def _logic(
    names: list[str], rows: list[Row], pins: list[Expression]
) -> tuple[Output, Register | None]:
    if rows and len(rows[0].fields) == len(pins):
        register = state_tables.table_register(rows, pins)
        return Output(names[0], pins[-1], None if register else FALSE), register
    levels = enumerate(map(supply_level, names[1:]))
    supplies = [(pin, level) for pin, level in levels if level is not None]
    return state_tables.table_output(names[0], rows, pins[:-1], supplies), None


def _rows(module: Module, inputs: int) -> Iterator[Row]:
    """Those of levels come first, since they override those with an edge."""
    with_edges: list[Row] = []
    stores = None
    for found in _ROW.finditer(module.text, module.table.start, module.table.end):
        *parts, result = "".join(found[0].lower().split()).split(":")
        stores = len(parts) > 1 if stores is None else stores
        symbols = [_SYMBOL.findall(part) for part in parts]
        if list(map(len, symbols)) != [inputs, 1][: 1 + stores]:
            state = ", the state" * stores
            cause = f"a row needs {counted(inputs, 'input')}{state} and the output, between colons"
            raise module.error(span(*found.span()), cause)
        fields = [symbol for part in symbols for symbol in part]
        edges = [symbol for symbol in symbols[0] if symbol in _EDGES]
        levels = sum(symbol in _FIELDS for symbol in fields)
        results = ("0", "1", "x", "-")[: 3 + stores]
        if levels + len(edges) < len(fields) or len(edges) > stores or result not in results:
            raise module.error(span(*found.span()), "this row has a symbol that it cannot have")
        row = Row([_FIELDS.get(symbol, _EDGES.get(symbol, ANY)) for symbol in fields], result)
        if edges:
            with_edges.append(row)
        else:
            yield row
    yield from with_edges
