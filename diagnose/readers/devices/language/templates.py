"""A variant, expanded one level deep, ready to be stamped out for each of its instances."""

from bisect import bisect_right
from functools import cached_property
from typing import NamedTuple

from diagnose.errors import Location
from diagnose.model.device import Part
from diagnose.model.types import BOOLEAN, Type
from diagnose.readers.devices.language.scope import Scope


class Instance(NamedTuple):
    name: str
    template: "Template"
    pins: tuple[int, ...]
    """What its inputs and then its outputs are bound to."""
    location: Location


class Template:
    """Its parts' pins are numbered as its scope numbers ports."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.inputs = {signal.name: signal for signal in scope.with_role("input")}
        self.outputs = scope.with_role("output")
        self.members: list[Part | Instance] = []
        """Gates and instances. A component has one nameless part: itself."""
        self.constraints: list[Part] = []
        self._signals = list(scope.signals.values())

    def type_of(self, port: int) -> Type:
        position = bisect_right(self._signals, port, key=lambda signal: signal.first)
        return self._signals[position - 1].type

    @cached_property
    def ports(self) -> list[tuple[str, Type]]:
        return [(name, signal.type) for signal in self._signals for name in signal.names()]

    @cached_property
    def buses(self) -> list[tuple[str, slice]]:
        """The Boolean buses; of one with several dimensions, each row."""
        return [
            (name, slice(start, start + signal.shape[-1]))
            for signal in self._signals
            if signal.shape and signal.size and signal.type == BOOLEAN
            for name, start in zip(signal.names(-1), signal.ports[:: signal.shape[-1]], strict=True)
        ]
