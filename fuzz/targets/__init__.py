"""What is fuzzed. To add targets, put a module here with a `TARGETS` of names to `Target`s."""

import importlib
import pkgutil
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]


class Target(NamedTuple):
    run: Callable[[bytes], object]
    """Any exception but a `DiagnoseError` is a finding, as is a crash or a hang."""
    seeds: Callable[[], Iterable[bytes]]
    """Inputs that it accepts."""
    words: str = ""
    """Tokens for the mutator to try, with spaces between."""
    environment: Callable[[], Mapping[str, str]] = dict
    """Variables for its process, such as a sanitizer's."""


def all_targets() -> dict[str, Target]:
    modules = (f"{__name__}.{module.name}" for module in pkgutil.iter_modules(__path__))
    return {name: t for m in modules for name, t in importlib.import_module(m).TARGETS.items()}


def files(*patterns: str) -> Callable[[], Iterable[bytes]]:
    """Seeds from the repository."""
    return lambda: [path.read_bytes() for each in patterns for path in sorted(ROOT.glob(each))]
