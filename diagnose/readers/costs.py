"""Reads what ports cost to measure: a port a line, with its cost after it if it has one."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress

from diagnose.errors import InputError, Location
from diagnose.model.costs import Costs
from diagnose.model.device import Device
from diagnose.readers.observations import split_test
from diagnose.readers.text import FilePath, InputFile, Warn, ignore
from diagnose.readers.vocabulary import Vocabulary, vocabulary_of
from diagnose.readers.wording import mistake, placed, quoted

_LEAST_COST = 1e-100
_HEADINGS = "port", "ports", "name", "signal", "net"
_CELL = re.compile(r'\s*+(?:"((?:[^"]|"")*+)"|([^\s,;|="]*+))\s*+[,;|=]?')
_COMMENT = re.compile(r"(?:^|\s)#.*")
_DECIMAL_COMMA = re.compile(r"([;\t][^;\t,]*[0-9]),(?![0-9]{3}\b)(?=[0-9])")

_Listed = dict[tuple[int, int | None], float]


def make_costs(device: Device, costs: Mapping[str, float], *, default: float = 1.0) -> Costs:
    """From the names of ports or buses. With an infinite `default`, only these are within reach."""
    if not isinstance(costs, Mapping):
        raise InputError("costs must map the names of ports to numbers")
    listed: _Listed = {}
    for name, cost in costs.items():
        _add(vocabulary_of(device), listed, str(name), _cost(cost))
    return Costs(listed, _cost(default))


def read_costs(
    path: FilePath, device: Device, *, only_listed: bool = False, warn: Warn = ignore
) -> Costs:
    """Other ports cost 1; but are out of reach with `only_listed`, or if the file has no costs."""
    file, vocabulary = InputFile(path), vocabulary_of(device)
    listed: _Listed = {}
    has_costs, problems = False, []
    for line, cells in _entries(file, vocabulary, warn):
        if not listed and cells[0].casefold() in _HEADINGS and cells[0] not in vocabulary:
            continue
        try:
            if len(cells) > 2:
                raise mistake("a line takes one port, and at most one cost")
            _add(vocabulary, listed, cells[0], _cost(cells[1]) if cells[1:] else 1.0)
            has_costs |= len(cells) == 2
        except InputError as error:
            problems.append(placed(error, Location(file.name, line)))
            if len(problems) == 10:
                break
    if problems:
        raise InputError(*problems)
    if not listed:
        raise file.error("the file names no port", "write a port a line, with its cost after it")
    return Costs(listed, 1.0 if has_costs and not only_listed else math.inf)


def _entries(
    file: InputFile, vocabulary: Vocabulary, warn: Warn
) -> Iterator[tuple[int, list[str]]]:
    if file.path.suffix.lower() in (".yaml", ".yml", ".json"):
        yield from _yaml_entries(file, warn)
        return
    for number, line in enumerate(file.lines(warn), 1):
        if line.strip() in vocabulary:
            yield number, [line.strip()]
        elif not line.casefold().lstrip('"').startswith("sep="):
            text = _DECIMAL_COMMA.sub(r"\1.", _COMMENT.sub("", line))
            cells = (q.replace('""', '"').strip() or bare for q, bare in _CELL.findall(text))
            if filled := [cell for cell in cells if cell]:
                yield number, [filled[0].removesuffix(":"), *filled[1:]]


def _yaml_entries(file: InputFile, warn: Warn) -> Iterator[tuple[int, list[str]]]:
    from diagnose.readers.records.yaml_nodes import entries, pairs

    for entry in entries(file.name, "".join(file.chunks(warn))):
        if entry.is_mapping:
            for name, (line, cost) in pairs(file.name, entry).items():
                yield line, [name] if cost.is_null else [name, cost.text or "[...]"]
        elif not entry.is_null:
            yield entry.line, [entry.text or "[...]"]


def _add(vocabulary: Vocabulary, listed: _Listed, written: str, cost: float) -> None:
    name, test = split_test(vocabulary, written)
    for port in vocabulary.signal(name).ports:
        if listed.setdefault((port, test), cost) != cost:
            raise mistake(f"{quoted(written)} is given two costs")


def _cost(written: str | float) -> float:
    text = str(written)
    # A comma before three digits may as well separate thousands.
    if not re.search(r",[0-9]{3}$", text):
        with suppress(ValueError):
            if (cost := float(text.replace(",", ".").replace(".inf", "inf"))) >= _LEAST_COST:
                return cost
    hint = "a cost is a number above 0, or inf for a port that is out of reach"
    raise mistake(f"{quoted(text)} is not a cost", hint=hint)
