"""The sample devices and the component library that ship with the package."""

from pathlib import Path

from diagnose.readers.devices.language.definitions import imported_names, library
from diagnose.readers.syntax.text import read_text
from diagnose.resources import shipped


def samples() -> dict[str, Path]:
    """By stem: each device file and each folder with a netlist, then the library's files."""
    root = shipped("devices")
    folders = (path for path in root.iterdir() if any(path.glob("*.v")))
    paths = *sorted([*root.glob("*.dev"), *folders]), *sorted(library().glob("*.dev"))
    return {path.stem: path for path in paths}


def summary(path: Path) -> str:
    """The first line of the comment that opens the file, or a folder's netlist."""
    file = min(path.glob("*.v")) if path.is_dir() else path
    return read_text(file).partition("\n")[0].lstrip("#/ ")


def files_of(path: Path) -> dict[Path, Path]:
    """A sample's device, cases and log, and the samples that it imports, by each copy's name."""
    if path.is_dir():
        return {file.relative_to(path.parent): file for file in sorted(path.iterdir())}
    files = [path]
    for file in files:
        beside = (file.parent / name for name in imported_names(file, read_text(file)))
        files += [other for other in beside if other.is_file() and other not in files]
    files += filter(Path.is_file, map(path.with_suffix, (".yaml", ".csv")))
    return {Path(file.name): file for file in files}
