"""What a Liberty cell computes and stores: its functions, `ff`, `latch` and `statetable`."""

import re
from collections.abc import Callable, Hashable, Iterator
from functools import lru_cache, partial

from diagnose.errors import InputError, did_you_mean
from diagnose.limits import ceilings
from diagnose.model.cells import Cell, Output, Register
from diagnose.model.expression import (
    FALSE,
    TRUE,
    And,
    Expression,
    IfThenElse,
    Is,
    Not,
    Or,
    Xor,
    joined,
)
from diagnose.readers.devices import state_tables as tables
from diagnose.readers.devices.liberty.groups import Group, value_of
from diagnose.readers.devices.liberty.pins import Pin, Pins
from diagnose.readers.syntax.parsing import Language, parse
from diagnose.readers.syntax.quoting import mistake, placed, quoted
from diagnose.readers.syntax.trees import Node, Source

_FUNCTION = Language("liberty_function")
_STORES = "ff", "latch", "ff_bank", "latch_bank"
_OF_PINS = "function", "state_function", "three_state", "x_function", "input_map"
_CONNECTIVES: dict[str, type[And | Or | Xor]] = {"and": And, "or": Or, "xor": Xor}
_FIELDS = {"L": tables.LOW, "H": tables.HIGH, "-": tables.ANY, "R": tables.RISE, "F": tables.FALL}
_FIELDS |= {"~R": tables.ANY - tables.RISE, "~F": tables.ANY - tables.FALL}
_RESULTS = {"L": "0", "H": "1", "N": "-", "X": "x", "-": "x"}
_WORD = re.compile(r"[\w.$]++")


@lru_cache(maxsize=1024)
def _parsed(text: str) -> Node:
    return parse(_FUNCTION, Source("", text)).children[0]


class Logic:
    def __init__(self, group: Group, pins: Pins) -> None:
        self.group = group
        self.pins = pins
        stores = list(group.groups(*_STORES))
        self.stores = {name: store for store in stores for name in store.names[:2]}
        self.table = next(group.groups("statetable"), None)
        texts = [pin.get(key) for pin in pins.signals.values() for key in _OF_PINS]
        texts += [store.get(key) for store in stores for key in store.attributes]
        read = set(
            _WORD.findall(" ".join([*set(texts), *(self.table.names if self.table else ())]))
        )
        pins.drop_supplies(read)
        read.update(member for name in read & pins.members.keys() for member in pins.members[name])
        inputs = [
            name
            for name, pin in pins.signals.items()
            if pin.get("direction") == "input"
            or (pin.get("direction") == "inout" and (name in read or not _drives(pin)))
        ]
        self.inputs = {name: Is(index) for index, name in enumerate(inputs)}
        self.clocks = [name for name in inputs if self._marked(name, "clock")]
        self._stored: dict[Hashable, Expression] = {}
        self._pending: list[Callable[[], Register]] = []

    def cell(self) -> Cell:
        outputs = tuple(
            self._output(name, pin)
            for name, pin in self.pins.signals.items()
            if pin.get("direction") == "output"
            or (pin.get("direction") == "inout" and _drives(pin))
        )
        # Building one register may call for another, which joins the list.
        registers = tuple(build() for build in self._pending)
        clocks = tuple(self.inputs[name].pin for name in self.clocks)
        return Cell(self.group.name, tuple(self.inputs), outputs, registers, clocks)

    def _marked(self, name: str, role: str) -> bool:
        return self.pins.signals[name].get(f"clock_gate_{role}_pin") == "true"

    def _output(self, name: str, pin: Pin) -> Output:
        function = self._function(name, 0)
        keys = (key for key in ("three_state", "x_function") if pin.get(key))
        conditions: list[Expression] = [Not(self._evaluate(*pin.attributes[key])) for key in keys]
        driver = pin.get("driver_type").split()
        # Vendors call their tie cells open too, at the very level that those drive.
        if function and function not in (TRUE, FALSE) and {"open_drain", "open_source"} & {*driver}:
            conditions.append(Not(function) if "open_drain" in driver else function)
        return Output(name, function, joined(And, conditions) if conditions else None)

    def _function(self, name: str, depth: int) -> Expression | None:
        pin = self.pins.signals[name]
        for key in "function", "state_function":
            if pin.get(key):
                return self._evaluate(*pin.attributes[key], depth)
        if pin.get("internal_node"):
            return self._node(pin.get("internal_node"), pin, depth)
        if self.clocks and self._marked(name, "out"):
            roles = "enable", "test"
            enables = [self.inputs[n] for n in self.inputs for r in roles if self._marked(n, r)]
            clock, enable = self.inputs[self.clocks[0]], joined(Or, enables)
            if "negedge" in self.group.get("clock_gating_integrated_cell"):
                return Or((clock, Not(enable)))
            return And((clock, enable))
        return None

    def _evaluate(self, value: Node, position: int, depth: int = 0) -> Expression:
        """The function in an attribute. Of each bus that it names, it reads one position."""
        try:
            tree = _parsed(value_of(value))
        except InputError as error:
            cause = error.problems[0].cause.replace("end of file", "end of the function")
            raise self.group.source.error(value, cause) from None
        try:
            return self._expression(tree, position, depth)
        except InputError as error:
            raise InputError(placed(error, self.group.source.locate(value))) from None

    def _expression(self, node: Node, position: int, depth: int) -> Expression:
        self.pins.spend(1)
        if depth > ceilings.NESTING:
            limit = f"the limit of {ceilings.NESTING}"
            raise InputError(f"the function reads itself, or nests deeper than {limit}")
        if node.kind == "NAME":
            return self._named(node.text, position, depth + 2)
        operands = [self._expression(child, position, depth + 1) for child in node.children]
        return Not(operands[0]) if node.kind == "not" else _CONNECTIVES[node.kind](tuple(operands))

    def _named(self, name: str, position: int, depth: int) -> Expression:
        members = self.pins.members.get(name) or self.pins.spelt_out(name)
        if position >= len(members) > 1:
            raise InputError(f"{quoted(name)} has fewer bits than what it is a function for")
        name = members[position if len(members) > 1 else 0]
        stem, _, index = name.removesuffix("]").partition("[")
        if name in self.inputs:
            return self.inputs[name]
        if name in self.stores:
            return self._state(name, position, depth)
        if stem in self.stores and index.isdecimal() and len(index) < 10:
            return self._state(stem, int(index), depth)
        if name in self.pins.signals:
            if depth <= ceilings.NESTING and (function := self._function(name, depth)) is not None:
                return function
            raise InputError(f"{quoted(name)} has no function, or one that reads itself")
        if self.table and name in self._columns()[1]:
            return self._node(name, None, depth, position)
        if (level := {**self.pins.supplies, "0": 0, "1": 1}.get(name)) is not None:
            return TRUE if level else FALSE
        cause = f"{quoted(name)} is not a pin of the cell {quoted(self.group.name)}"
        hint = did_you_mean(name[:100], [*self.pins.signals, *self.stores][:1000])
        raise mistake(cause, None, hint)

    def _store(self, key: Hashable, build: Callable[[], Register]) -> Expression:
        if key not in self._stored:
            self._stored[key] = Is(len(self.inputs) + len(self._pending))
            self._pending.append(build)
        return self._stored[key]

    def _state(self, name: str, position: int, depth: int) -> Expression:
        """One of the two variables of an `ff` or a `latch`, of which the second is inverted."""
        store = self.stores[name]
        position *= store.kind.endswith("bank")
        if self.clocks and store.get("data_in"):
            # A clock gate's latch only keeps the enable steady while the pulse lasts.
            state = self._evaluate(store.attributes["data_in"], position, depth + 2)
        else:
            state = self._store((store, position), partial(self._register, store, position))
        if name == store.names[0]:
            return state
        both = store.get("clear_preset_var1") + store.get("clear_preset_var2")
        if both in ("LL", "HH") and store.get("clear") and store.get("preset"):
            controls = [store.attributes[key] for key in ("clear", "preset")]
            active = And(tuple(self._evaluate(each, position, depth + 2) for each in controls))
            return IfThenElse(active, state, Not(state))
        return Not(state)

    def _register(self, store: Group, position: int) -> Register:
        def given(key: str) -> Expression:
            return self._evaluate(store.attributes[key], position) if store.get(key) else FALSE

        is_latch = store.kind.startswith("latch")
        data, clock = ("data_in", "enable") if is_latch else ("next_state", "clocked_on")
        if (store.get(data) or not is_latch) and not (store.get(data) and store.get(clock)):
            raise store.error(f"this {quoted(store.kind)} needs both '{data}' and '{clock}'")
        if not {*_WORD.findall(store.get(f"{clock}_also"))} <= {*_WORD.findall(store.get(clock))}:
            raise store.error(f"a cell with a second clock, in '{clock}_also', is not supported")
        clear, preset = given("clear"), given("preset")
        if FALSE not in (clear, preset) and (both := store.get("clear_preset_var1")) in ("H", "N"):
            alone = And((preset, Not(clear)))
            clear, preset = And((clear, Not(preset))), preset if both == "H" else alone
        name = f"{store.name}[{position}]" if store.kind.endswith("bank") else store.name
        register = Register(given(data), clear=clear, preset=preset, name=name)
        if is_latch:
            return register._replace(enable=given(clock))
        return register._replace(clock=given(clock))

    def _columns(self) -> tuple[list[str], list[str]]:
        """The inputs and the nodes of the state table."""
        inputs, nodes, *_ = (self.table.names if self.table else []) + ["", ""]
        return inputs.split(), nodes.split()

    def _node(self, node: str, pin: Pin | None, depth: int, position: int = 0) -> Expression:
        """A node of the state table. A pin may wire its own copy of the table by `input_map`."""
        inputs, nodes = self._columns()
        if not self.table or node not in nodes:
            raise (pin.group if pin else self.group).error(f"no state table has {quoted(node)}")
        table, columns, own = self.table, [*inputs, *nodes], len(inputs) + nodes.index(node)
        position = pin.attributes["internal_node"][1] if pin else position
        mapped = dict(enumerate(pin.get("input_map").split() if pin else ()))
        names = [mapped.get(i, name) for i, name in enumerate(columns) if i != own]
        key = node, *names, position

        def build() -> Register:
            try:
                tables.check_inputs(len(names))
                self.pins.spend(len(table.get("table")))
                wired = [FALSE if n == "-" else self._named(n, position, depth + 8) for n in names]
                rows = list(_rows(table.get("table"), len(inputs), len(nodes), own))
                register = tables.table_register(rows, [*wired, self._stored.get(key, FALSE)])
            except InputError as error:
                raise InputError(placed(error, table.source.locate(table.head))) from None
            if register is None:
                raise table.error(f"the table never gives {quoted(node)} a value")
            return register._replace(name=f"{node}[{position}]" if position else node)

        if self.clocks and len(nodes) == 1 and (latch := build()).enable is not None:
            return latch.data
        return self._store(key, build)


def _drives(pin: Pin) -> bool:
    return any(map(pin.get, ("function", "state_function", "internal_node", "three_state")))


def _rows(text: str, inputs: int, nodes: int, own: int) -> Iterator[tables.Row]:
    """The rows for the node in column `own`. One with `L/H` or `H/L` stands for two."""
    for row in filter(str.strip, re.sub(r'[\\"]', " ", text).split(",")):
        parts = [part.split() for part in row.split(":")]
        if list(map(len, parts)) != [inputs, nodes, nodes]:
            raise InputError(f"the row {quoted(' '.join(row.split()))} does not fit the table")
        for side in (0, -1) if "/" in row else (0,):
            symbols = [symbol.split("/")[side] for part in parts for symbol in part]
            result, fields = symbols[own + nodes], symbols[: inputs + nodes]
            fields.append(fields.pop(own))
            if result not in _RESULTS or not _FIELDS.keys() >= set(fields):
                raise InputError(f"the row {quoted(' '.join(row.split()))} has an unknown symbol")
            yield tables.Row([_FIELDS[symbol] for symbol in fields], _RESULTS[result])
