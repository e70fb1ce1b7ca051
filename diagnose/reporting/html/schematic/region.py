"""Chooses what a schematic shows: all of a small device, the suspects' region of a large one."""

from collections import deque
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from diagnose.model.device import Device, Part

_WHOLE_PARTS, _WHOLE_PINS, _WHOLE_PORTS = 120, 400, 200
_REGION_SUSPECTS = 24
_REGION_PARTS = 36
_REGION_PINS = 12
"""Of the inputs of one part, and of its outputs."""
_BUSY_NET = 4
"""A net with more readers than this does not bring them into a region."""


class Block(NamedTuple):
    """A part with the ports that are drawn for it."""

    part: int
    """An index into `parts(device)`."""
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]


class Region(NamedTuple):
    blocks: tuple[Block, ...]
    ports: tuple[int, ...]
    whole: bool


class _Wiring(NamedTuple):
    parts: Sequence[Part]
    driver: dict[int, int]
    readers: dict[int, list[int]]
    whole: Region | None


def parts(device: Device) -> Sequence[Part]:
    """The components, then the constraints."""
    return _wiring(device).parts


def region(device: Device, suspects: Sequence[int], wrong_ports: Iterable[int]) -> Region:
    """Around the first `suspects`; with none of those, around the drivers of `wrong_ports`."""
    wiring = _wiring(device)
    if wiring.whole:
        return wiring.whole
    drivers = (wiring.driver[port] for port in wrong_ports if port in wiring.driver)
    centre = list(dict.fromkeys(suspects or drivers))[:_REGION_SUSPECTS]
    chosen = _grow(wiring, centre)
    driven = {port for part in chosen for port in wiring.parts[part].outputs[:_REGION_PINS]}
    blocks = []
    for part in sorted(chosen):
        _, inputs, outputs = _block(part, wiring.parts[part])
        inputs = tuple(port for port in inputs if part in centre or port in driven)
        blocks.append(Block(part, inputs[:_REGION_PINS], outputs[:_REGION_PINS]))
    ports = {port for block in blocks for port in (*block.inputs, *block.outputs)}
    return Region(tuple(blocks), tuple(sorted(ports)), whole=False)


def _grow(wiring: _Wiring, centre: list[int]) -> set[int]:
    """Add neighbours breadth first, so that the likeliest suspects get theirs."""
    chosen, queue = set(centre), deque(centre)
    while queue and len(chosen) < _REGION_PARTS:
        part = wiring.parts[queue.popleft()]
        readers = (wiring.readers.get(port, []) for port in part.outputs[:_REGION_PINS])
        neighbours = [reader for some in readers if len(some) <= _BUSY_NET for reader in some]
        neighbours += (wiring.driver[p] for p in part.inputs[:_REGION_PINS] if p in wiring.driver)
        for neighbour in neighbours:
            if neighbour not in chosen and len(chosen) < _REGION_PARTS:
                chosen.add(neighbour)
                queue.append(neighbour)
    return chosen


def _block(index: int, part: Part) -> Block:
    inputs = tuple(dict.fromkeys(port for port in part.inputs if port >= 0))
    return Block(index, inputs, part.outputs)


@lru_cache(maxsize=1)
def _wiring(device: Device) -> _Wiring:
    every = (*device.components, *device.constraints)
    driver: dict[int, int] = {}
    readers: dict[int, list[int]] = {}
    for index, part in enumerate(every):
        driver.update(dict.fromkeys(part.outputs, index))
        for port in part.inputs:
            readers.setdefault(port, []).append(index)
    whole = None
    pins = sum(len(part.pins) for part in every)
    if len(every) <= _WHOLE_PARTS and pins <= _WHOLE_PINS and len(device.ports) <= _WHOLE_PORTS:
        blocks = tuple(_block(index, part) for index, part in enumerate(every))
        whole = Region(blocks, tuple(range(len(device.ports))), whole=True)
    return _Wiring(every, driver, readers, whole)
