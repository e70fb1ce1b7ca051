"""The sample devices and the component library that ship with the package."""

from pathlib import Path

from diagnose.readers.devices.language.definitions import imported_names, library
from diagnose.readers.syntax.text import read_text
from diagnose.resources import shipped


def samples() -> dict[str, Path]:
    """Each device file by its stem: the samples, then the library's."""
    folders = shipped("devices"), library()
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.dev"))}


def summary(path: Path) -> str:
    """The first line of the comment that opens the file."""
    return read_text(path).partition("\n")[0].lstrip("# ")


def files_of(path: Path) -> list[Path]:
    """A sample's device file, its cases, and the other samples that it imports."""
    files = [path]
    for file in files:
        beside = (file.parent / name for name in imported_names(file, read_text(file)))
        files += [other for other in beside if other.is_file() and other not in files]
    cases = path.with_suffix(".yaml")
    return [*files, cases] if cases.is_file() else files
