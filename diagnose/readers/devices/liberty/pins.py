"""The pins of a Liberty cell, with each bus and bundle spelt out."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from diagnose.limits import ceilings
from diagnose.readers.devices.liberty.groups import Group, value_of, words
from diagnose.readers.devices.supplies import supply_level
from diagnose.readers.syntax.quoting import quoted
from diagnose.readers.syntax.trees import Node

_RANGE = re.compile(r"(.*)\[ *([0-9]{1,9}) *(?:: *([0-9]{1,9}) *)?\]")
_GROUNDS = "primary_ground", "backup_ground", "internal_ground", "pwell", "deeppwell"


class Pin(NamedTuple):
    group: Group
    attributes: dict[str, tuple[Node, int]]
    """Each with the position at which this pin reads the buses that it names."""

    def get(self, attribute: str) -> str:
        return value_of(self.attributes[attribute][0]) if attribute in self.attributes else ""


class Pins:
    def __init__(self, cell: Group, types: Mapping[str, Group]) -> None:
        self.cell = cell
        self.signals: dict[str, Pin] = {}
        self.members: dict[str, list[str]] = {}
        """The pins of each bus and bundle, from the leftmost."""
        self.buses: list[str] = []
        self.supplies: dict[str, int] = {}
        self._left = ceilings.CELL_TERMS
        own_types = {group.name: group for group in cell.groups("type")}
        for group in cell.groups("pin", "bus", "bundle", "pg_pin"):
            if group.kind == "pg_pin":
                # A usual name comes first, as sky130's libraries have their two wells swapped.
                level = supply_level(group.name)
                is_power = group.get("pg_type") not in _GROUNDS
                self.supplies[group.name] = int(is_power) if level is None else level
            elif group.kind == "pin":
                self._add(group, self._named_by(group))
            else:
                self._add_members(group, own_types, types)
        for name, pin in self.signals.items():
            if pin.get("direction") not in ("input", "output", "inout", "internal"):
                hint = "give it 'direction : input;' or 'direction : output;'"
                raise pin.group.error(f"the pin {quoted(name)} has no direction", hint)

    def spend(self, terms: int) -> None:
        self._left -= terms
        if self._left < 0:
            limit = f"the limit of {ceilings.CELL_TERMS:,} pins and terms"
            raise self.cell.error(f"the cell {quoted(self.cell.name)} expands past {limit}")

    def spelt_out(self, name: str) -> list[str]:
        """`A[1:0]` is `A[1]` and `A[0]`."""
        if not (found := _RANGE.fullmatch(name)):
            return [name]
        first, last = int(found[2]), int(found[3] or found[2])
        self.spend(abs(first - last))
        step = 1 if first <= last else -1
        return [f"{found[1]}[{index}]" for index in range(first, last + step, step)]

    def drop_supplies(self, read: set[str]) -> None:
        """Older libraries list power among the signals, where no function reads it."""
        for name, pin in list(self.signals.items()):
            idle = name not in read and pin.get("direction") != "output" and not pin.get("function")
            if idle and (level := self.supplies.get(name, supply_level(name))) is not None:
                self.supplies[name] = level
                del self.signals[name]

    def _named_by(self, group: Group) -> list[str]:
        return [name for each in group.names or [group.name] for name in self.spelt_out(each)]

    def _add(self, group: Group, names: list[str], places: Mapping[str, int] | None = None) -> None:
        self.spend(len(names) * (1 + len(group.attributes) // 16))
        for position, name in enumerate(names):
            at = places.get(name, 0) if places and len(names) == 1 else position
            pin = self.signals.setdefault(name, Pin(group, {}))
            pin.attributes.update((key, (value, at)) for key, value in group.attributes.items())

    def _add_members(self, group: Group, *types: Mapping[str, Group]) -> None:
        if group.kind == "bundle":
            members = words(group.get("members"))
        else:
            kind = group.get("bus_type")
            if not (found := next((each[kind] for each in types if kind in each), None)):
                cause = f"the type {quoted(kind)} of the bus {quoted(group.name)} is not defined"
                raise group.error(cause)
            members = self.spelt_out(f"{group.name}[{_bounds(found)}]")
            self.buses.append(group.name)
        self.members[group.name] = members
        self._add(group, members)
        places = {name: position for position, name in enumerate(members)}
        for inner in group.groups("pin"):
            names = members if inner.names == [group.name] else self._named_by(inner)
            if stranger := next((name for name in names if name not in places), None):
                raise inner.error(f"{quoted(stranger)} is no member of {quoted(group.name)}")
            self._add(inner, names, places)


def _bounds(type_: Group) -> str:
    first, last, width = (type_.get(f"bit_{key}") for key in ("from", "to", "width"))
    if not all(re.fullmatch("[0-9]{0,9}", each) for each in (first, last, width)):
        raise type_.error("'bit_from', 'bit_to' and 'bit_width' must be whole numbers")
    if first or last:
        return f"{first or 0}:{last or 0}"
    highest = max(int(width or 1) - 1, 0)
    return f"{highest}:0" if type_.get("downto") == "true" else f"0:{highest}"
