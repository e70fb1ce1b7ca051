"""Places boxes and routes the lines between them, with Graphviz.

Graphviz sees only numbers. No user's text reaches it, and no font can change the result.
"""

import math
import threading
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import pygraphviz

_POINTS_AN_INCH = 72
_MARGIN = 8
_PANE_WIDTH = 900
_ASPECT = 1.8
_GRAPH = (
    "rankdir=LR; ranksep=0.24; nodesep=0.14; pack=12; mclimit=0.5; nslimit=4;"
    'node [shape=box, label="", fixedsize=true]; edge [arrowhead=none];'
)
_GRAPHVIZ = threading.Lock()
"""Graphviz keeps global state."""


class Box(NamedTuple):
    x: int
    y: int
    width: int
    height: int


class Layout(NamedTuple):
    width: int
    height: int
    boxes: tuple[Box, ...]
    paths: dict[tuple[int, int], str]
    """For each link, the data of an SVG path."""


def shelve(sizes: Sequence[tuple[int, int]]) -> tuple[int, int, list[Box]]:
    """Put drawings in rows, to fill about the shape of a screen. Gives its width and height too."""
    area = sum(width * height for width, height in sizes)
    room = max(_PANE_WIDTH, math.sqrt(area * _ASPECT), *(width for width, _ in sizes))
    boxes, x, y, bottom = [], 1, 1, 0
    for width, height in sizes:
        if x > 1 and x + width > room:
            x, y = 1, bottom + _MARGIN
        boxes.append(Box(x, y, width, height))
        x, bottom = x + width + _MARGIN, max(bottom, y + height)
    return max(box.x + box.width for box in boxes) + 1, bottom + 1, boxes


@lru_cache(maxsize=1024)
def lay_out(sizes: tuple[tuple[int, int], ...], links: tuple[tuple[int, int, int], ...]) -> Layout:
    """`sizes` are widths and heights. A link is from a box, to a box, and how short to keep it."""
    nodes = (
        f"{node} [width={width / _POINTS_AN_INCH:.4f}, height={height / _POINTS_AN_INCH:.4f}];"
        for node, (width, height) in enumerate(sizes)
    )
    edges = (f"{tail}:e -> {head}:w [weight={weight}];" for tail, head, weight in links)
    with _GRAPHVIZ:
        graph = pygraphviz.AGraph(string=f"digraph {{{_GRAPH}{''.join(nodes)}{''.join(edges)}}}")
        plain = graph.draw(format="plain", prog="dot")
        graph.close()
    return _read_plain([line.split() for line in plain.decode().splitlines()], sizes)


def _read_plain(lines: list[list[str]], sizes: tuple[tuple[int, int], ...]) -> Layout:
    width, height = (float(size) * _POINTS_AN_INCH for size in lines[0][2:4])

    def point(x: str, y: str) -> tuple[int, int]:
        across, up = float(x) * _POINTS_AN_INCH, float(y) * _POINTS_AN_INCH
        return round(_MARGIN + across), round(_MARGIN + height - up)

    boxes, paths = {}, {}
    for kind, *words in lines:
        if kind == "node":
            (x, y), (wide, high) = point(*words[1:3]), sizes[int(words[0])]
            boxes[int(words[0])] = Box(x - wide // 2, y - high // 2, wide, high)
        elif kind == "edge":
            numbers = words[3 : 3 + 2 * int(words[2])]
            first, *rest = ("{} {}".format(*p) for p in map(point, numbers[::2], numbers[1::2]))
            paths[int(words[0]), int(words[1])] = f"M{first}C{' '.join(rest)}"
    ordered = tuple(boxes[node] for node in range(len(sizes)))
    return Layout(round(width) + 2 * _MARGIN, round(height) + 2 * _MARGIN, ordered, paths)
