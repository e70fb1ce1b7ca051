"""Builds modules from the bottom up, each once, for the formats that have a hierarchy."""

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from shlex import quote
from typing import Generic, NamedTuple, TypeVar

from diagnose.errors import InputError, Location, did_you_mean
from diagnose.limits import ceilings
from diagnose.readers.devices.netlists.netlist import Netlist
from diagnose.readers.syntax import suffixes
from diagnose.readers.syntax.quoting import listed, mistake, quoted

Key = TypeVar("Key", bound=Hashable)


class Use(NamedTuple, Generic[Key]):
    """An instance of a module. The key tells apart modules whose parameters differ."""

    key: Key
    name: str
    location: Location


def choose_top(file: str, top: str | None, defined: Collection[str], roots: Sequence[str]) -> str:
    """`top` if that is given, and otherwise the only one of `roots`."""
    where = Location(file)
    if top is not None and top not in defined:
        hint = did_you_mean(top, defined) or f"the file has {listed(defined)}"
        raise mistake(f"there is no module {quoted(top)}", where, hint)
    if top is None and not roots:
        raise mistake("the file defines no module", where)
    if top is None and len(roots) > 1:
        cause = f"the top module could be any of {listed(roots)}"
        raise mistake(cause, where, "choose one with --top")
    return top or roots[0]


def build_hierarchy(
    root: Key,
    uses: Callable[[Key], Iterator[Use[Key]]],
    build: Callable[[Key, Mapping[Key, Netlist]], Netlist],
) -> Netlist:
    """Call `build` on each module under `root`, after those that it uses."""
    built: dict[Key, Netlist] = {}
    path = {root: uses(root)}
    while path:
        key = next(reversed(path))
        use = next((use for use in path[key] if use.key not in built), None)
        if use is None:
            built[key] = build(key, built)
            del path[key]
        elif use.key in path:
            raise mistake(f"{quoted(use.name)} contains itself", use.location)
        elif len(path) > ceilings.NESTING:
            raise mistake(f"modules nest deeper than the limit of {ceilings.NESTING}", use.location)
        else:
            path[use.key] = uses(use.key)
    return built[root]


def undefined_cell(name: str, location: Location, defined: Collection[str]) -> InputError:
    hint = "name a file that defines it with --library"
    if name.startswith("$"):
        hint = yosys_hint(location.file)
    elif nearest := did_you_mean(name[:100], defined):
        hint = f"{nearest} If not, {hint}"
    return mistake(f"the cell {quoted(name)} is not defined", location, hint)


def yosys_hint(file: str) -> str:
    language = {".sv": "'verilog -sv'", ".blif": "blif"}.get(suffixes.split(file)[1], "verilog")
    script = (
        "hierarchy -auto-top; proc -noopt; memory_collect; memory_map; tribuf; techmap; opt_clean;"
        " rename -wire; write_verilog -noexpr -noattr netlist.v"
    )
    command = f"yosys -f {language} -p '{script}' {quote(file)}"
    return f"Yosys can turn that into gates, and keep the cells and their names: {command}"
