"""Opens users' files, and is the one place that turns their bytes into text.

A byte-order mark decides the encoding. Without one it is UTF-16 if every other byte is zero, and
otherwise UTF-8, in which any byte that does not fit is read as Windows-1252.
"""

import codecs
import io
import os
import re
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

from diagnose.errors import InputError, Location, Problem, did_you_mean
from diagnose.limits import ceilings

FilePath: TypeAlias = str | os.PathLike[str]
Warn: TypeAlias = Callable[[Problem], None]

ZIP_SIGNATURE = b"PK\x03\x04"

_CHUNK = 1 << 16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_NOT_TEXT = {
    ZIP_SIGNATURE: ("a workbook or a zip archive", "unpack it, or save it as text"),
    b"\x1f\x8b": ("compressed with gzip", "unpack it first"),
    b"\xd0\xcf\x11\xe0": ("an .xls or encrypted workbook", "save it as plain .xlsx or as CSV"),
}
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")


def ignore(problem: Problem) -> None:
    """A `Warn` for callers that want no warnings."""


def read_text(path: FilePath, warn: Warn = ignore) -> str:
    """The whole of a text file, with every kind of line ending as a newline."""
    return "".join(InputFile(path).chunks(warn))


class InputFile:
    """A file that can be read more than once. A pipe is kept in memory to that end."""

    def __init__(self, path: FilePath, content: bytes | None = None) -> None:
        try:
            self.path = Path(path)
        except TypeError:
            raise InputError(f"a file name must be a path, not {type(path).__name__}") from None
        self.name = str(self.path)
        self._content = content
        with self.open() as stream:
            if content is None and not stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
                self._content = content = self._drain(stream)
            self.size = os.fstat(stream.fileno()).st_size if content is None else len(content)
            self.start = stream.read(4) if content is None else content[:4]
        self.check_size(self.size)

    def error(self, cause: str, hint: str | None = None, line: int | None = None) -> InputError:
        return InputError(Problem(cause, Location(self.name, line), hint))

    def check_size(self, size: int, verb: str = "is") -> None:
        if size > ceilings.FILE_BYTES:
            limit = f"{ceilings.FILE_BYTES:,} bytes"
            raise self.error(f"the file {verb} larger than the limit of {limit}")

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        if "\0" in self.name:
            raise InputError(f"{self.name!r} is not a file name")
        try:
            with open(self.path, "rb") if self._content is None else io.BytesIO(self._content) as f:
                yield f
        except FileNotFoundError:
            raise self.error("there is no such file", self._similar_file()) from None
        except IsADirectoryError:
            raise self.error("this is a folder, not a file") from None
        except OSError as error:
            raise self.error(f"cannot read the file: {error.strerror or error}") from None

    def chunks(self, warn: Warn = ignore) -> Iterator[str]:
        """The text, in pieces of a bounded size."""
        for signature, (what, hint) in _NOT_TEXT.items():
            if self.start.startswith(signature):
                raise self.error(f"the file is {what}, not text", hint)
        with self.open() as stream:
            encoding = _encoding(stream.read(512))
            stream.seek(0)
            errors = "surrogateescape" if encoding == "utf-8" else "strict"
            with io.TextIOWrapper(stream, encoding, errors) as text:
                try:
                    yield from self._cleaned(iter(lambda: text.read(_CHUNK), ""), warn)
                except UnicodeError:
                    cause = f"the file starts as {encoding.upper()} text but is damaged"
                    raise self.error(cause, "save it again as UTF-8") from None

    def lines(self, warn: Warn = ignore) -> Iterator[str]:
        """The text a line at a time, each with its newline."""
        unfinished: list[str] = []
        for chunk in self.chunks(warn):
            whole, newline, rest = chunk.rpartition("\n")
            if newline:
                yield from io.StringIO("".join([*unfinished, whole, newline]))
                unfinished.clear()
            unfinished.append(rest)
        if last := "".join(unfinished):
            yield last

    def _cleaned(self, chunks: Iterator[str], warn: Warn) -> Iterator[str]:
        line = 1
        for chunk in chunks:
            if "\0" in chunk:
                line += chunk.count("\n", 0, chunk.index("\0"))
                raise self.error("the file is not text: it has a zero byte", line=line)
            if not chunk.isascii():
                # Joining files leaves byte-order marks in the middle too.
                chunk = chunk.replace("\ufeff", "")
                if byte := _ESCAPED_BYTE.search(chunk):
                    where = Location(self.name, line + chunk.count("\n", 0, byte.start()))
                    cause = "the text is not UTF-8, so it is read as Windows-1252"
                    warn(Problem(cause, where, "if letters come out wrong, save it as UTF-8"))
                    warn, chunk = ignore, _ESCAPED_BYTE.sub(_as_windows_1252, chunk)
            line += chunk.count("\n")
            yield chunk.removesuffix("\x1a")  # How DOS ends a file.

    def _drain(self, stream: BinaryIO) -> bytes:
        content = io.BytesIO()
        while block := stream.read(_CHUNK):
            content.write(block)
            self.check_size(content.tell())
        return content.getvalue()

    def _similar_file(self) -> str | None:
        try:
            return did_you_mean(self.path.name, os.listdir(self.path.parent)[:2000])
        except OSError:
            return None


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 4 and min(even, odd) <= len(start) // 64:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _as_windows_1252(escaped: re.Match[str]) -> str:
    byte = ord(escaped[0]) - 0xDC00
    return bytes([byte]).decode("cp1252", "ignore") or chr(byte)
