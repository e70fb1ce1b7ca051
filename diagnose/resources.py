"""Finds the folders that ship with the package."""

from pathlib import Path
from typing import Literal


def shipped(folder: Literal["grammars", "devices"]) -> Path:
    """A wheel carries these inside the package; a checkout has them beside it."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parent / folder
