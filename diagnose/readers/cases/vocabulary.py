"""The names that an observation may use for a device's ports, in tables built once a device."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

from diagnose.errors import did_you_mean
from diagnose.model.device import Device
from diagnose.model.types import BOOLEAN, Type
from diagnose.readers.cases.values import bits_of, label_of
from diagnose.readers.syntax.quoting import listed, mistake, quoted

_BOOLEAN_LABELS: dict[object, int] = {"0": 0, "1": 1, 0: 0, 1: 1}
_LONGEST_COMPARED = 80
_MOST_COMPARED = 20_000


class Signal(NamedTuple):
    """A port or a whole bus, under one of its names."""

    name: str
    ports: tuple[int, ...]
    type: Type
    is_bus: bool

    def read(self, value: object, readings: dict[int, int]) -> None:
        """Add what `value` says to `readings`."""
        if not self.is_bus:
            labels = [label_of(self.name, self.type, value)]
        elif self.type == BOOLEAN:
            labels = list(bits_of(self.name, len(self.ports), value))
        elif label_of(self.name, self.type, value) is not None:
            cause = f"{quoted(self.name)} is a bus of {self.type.name}, so it takes no one value"
            raise mistake(cause, hint=f"give each of its ports, such as {self.name}[0]")
        else:
            return
        for port, label in zip(self.ports, labels, strict=True):
            if label is not None and readings.setdefault(port, label) != label:
                raise mistake(f"{quoted(self.name)} contradicts another reading of the same port")


class Vocabulary:
    """Holds no reference to its device, so that the device can be freed."""

    def __init__(self, device: Device) -> None:
        self.device_name = device.name
        self._ports, self._index, self._buses = device.ports, device.port_index, device.buses
        self.known: dict[object, tuple[int, dict[object, int]]] = {}
        """For each port name met so far, its index and the usual spellings of its labels."""
        self._suggestions: dict[str, str | None] = {}

    def find(self, written: str) -> Signal | None:
        """The signal of this name, or else the only one that differs by letter case or spaces."""
        if signal := self._exactly(written) or self._exactly(written.strip()):
            return signal
        names = self.spellings(written)
        signals = {signal.ports: signal for name in names if (signal := self._exactly(name))}
        if len(signals) > 1:
            cause = f"{quoted(written)} could be any of {listed(names)}"
            raise mistake(cause, hint="write it in the same letter case as the device does")
        return next(iter(signals.values()), None)

    def signal(self, written: str) -> Signal:
        if signal := self.find(written):
            return signal
        cause = f"{self.device_name} has no port {quoted(written.strip())}"
        raise mistake(cause, hint=self._suggest(written.strip()))

    def __contains__(self, written: str) -> bool:
        return written in self._index or _fold(written) in self._folded

    @cached_property
    def _folded(self) -> dict[str, list[str]]:
        """Every name, under its form in lower case and without spaces."""
        folded: dict[str, list[str]] = {}
        for name in (*self._index, *self._buses):
            folded.setdefault(_fold(name), []).append(name)
        return folded

    def slips(self, written: str) -> Iterator[str]:
        """The names that one slip of the hand, or other punctuation, turns into `written`."""
        word = _bare(written)
        if not word or len(word) > _LONGEST_COMPARED:
            return
        variants = [word]
        for at in range(len(word) + 1):
            head, tail = word[:at], word[at:]
            variants += head + tail[1:2] + tail[:1] + tail[2:], head + tail[1:]
            variants += (head + letter + tail for letter in self._alphabet)
            if len(word) > 1:
                variants += (head + letter + tail[1:] for letter in self._alphabet)
        for variant in dict.fromkeys(variants):
            yield from self._by_bare_form.get(variant, ())

    def alike(self, written: str) -> list[str]:
        """The names that share most of their letters with `written`, if both are long enough."""
        word = _bare(written)
        if not 5 <= len(word) <= _LONGEST_COMPARED or len(self._index) > _MOST_COMPARED:
            return []
        from difflib import get_close_matches

        forms = get_close_matches(word, self._by_bare_form, cutoff=0.8)
        return [name for form in forms for name in self._by_bare_form[form]]

    def spellings(self, written: str) -> list[str]:
        """The names that `written` is, but for letter case and spaces."""
        return self._folded.get(_fold(written), [])

    def sibling(self, written: str) -> str | None:
        """A name that differs from `written` only in its numbers, as i5 does from i99."""
        shape = _shape(written)
        return self._by_shape.get(shape) if "0" in shape else None

    def _exactly(self, name: str) -> Signal | None:
        if (port := self._index.get(name)) is not None:
            kind = self._ports[port].type
            if name not in self.known:
                self.known[name] = port, _usual_spellings(kind)
            return Signal(name, (port,), kind, False)
        if bus := self._buses.get(name):
            return Signal(name, bus, self._ports[bus[0]].type, True)
        return None

    def _suggest(self, written: str) -> str | None:
        if written not in self._suggestions and len(self._suggestions) < 100:
            names = [*self._index, *self._buses]
            few = len(names) <= _MOST_COMPARED and len(written) <= _LONGEST_COMPARED
            hint = did_you_mean(written, names if few else self.slips(written))
            outer = [port.name for port in self._ports if port.role != "wire"]
            self._suggestions[written] = hint or (f"it has {listed(outer, 12)}" if outer else None)
        return self._suggestions.get(written)

    @cached_property
    def _by_bare_form(self) -> dict[str, list[str]]:
        names: dict[str, list[str]] = {}
        for name in (*self._index, *self._buses):
            if bare := _bare(name):
                names.setdefault(bare, []).append(name)
        return names

    @cached_property
    def _by_shape(self) -> dict[str, str]:
        return {_shape(name): name for name in self._index}

    @cached_property
    def _alphabet(self) -> list[str]:
        return sorted(set("".join(self._by_bare_form)))[:200]


_VOCABULARIES: WeakKeyDictionary[Device, Vocabulary] = WeakKeyDictionary()


def vocabulary_of(device: Device) -> Vocabulary:
    if (vocabulary := _VOCABULARIES.get(device)) is None:
        vocabulary = _VOCABULARIES[device] = Vocabulary(device)
    return vocabulary


def _usual_spellings(kind: Type) -> dict[object, int]:
    if kind == BOOLEAN:
        return _BOOLEAN_LABELS
    return {label: index for index, label in enumerate(kind.labels)}


def _fold(name: str) -> str:
    return "".join(name.split()).replace("\u200b", "").removeprefix("\\").casefold()


def _bare(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def _shape(name: str) -> str:
    return re.sub(r"[0-9]+", "0", _fold(name))
