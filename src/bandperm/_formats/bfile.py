"""OEIS b-files: one line "n value" for each term, in ASCII with LF. A file that has CRLF keeps it."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from io import FileIO
from pathlib import Path
from typing import Literal

from bandperm._base.errors import InputError
from bandperm._base.printable import brief, integer_text

# The OEIS asks for terms of at most this length.
MAX_DIGITS = 1000
# And for a DATA line of about this length at most.
MAX_DATA_CHARACTERS = 260

_LINE = re.compile(r"(0|[1-9][0-9]{0,600})[ \t]+(.+)")


def line(n: int, value: str) -> str:
    return f"{integer_text(n)} {value}\n"


@dataclass(frozen=True)
class Stored:
    """What a run left behind."""

    count: int  # whole lines
    torn: bytes  # the start of one more
    newline: str


def _lines(file: FileIO) -> Iterator[bytes]:
    """Its lines from the start. Windows lets no other handle read a locked file."""
    with _explained(file.name, "read"), open(file.fileno(), "rb", closefd=False) as reader:
        reader.seek(0)
        yield from reader


def stored_terms(file: FileIO, first: int) -> Iterator[str]:
    """The values of the whole lines, which must be those of n = first, first + 1, …."""
    n = first
    for number, raw in enumerate(_lines(file), 1):
        if b"\r" in raw.rstrip(b"\r\n\0"):
            raise InputError(
                f"{file.name}, line {number}: lines end in LF or CRLF, not in CR alone; the file is left as it is"
            )
        if not raw.endswith(b"\n"):
            return
        text = raw.decode("utf-8-sig", "replace").strip()
        if not text or text.startswith("#"):
            continue
        match = _LINE.fullmatch(text)
        if not match or int(match[1]) != n:
            raise InputError(
                f"{file.name}, line {number}: expected the term for n = {brief(n)}, found {brief(text)};"
                " the file is left as it is (check --from)"
            )
        yield match[2]
        n += 1


def stored(file: FileIO, first: int) -> Stored:
    count = sum(1 for _ in stored_terms(file, first))
    last, newline = b"", "\n"
    for last in _lines(file):
        if last.endswith((b"\r", b"\n")):
            newline = "\r\n" if b"\r" in last[-2:] else "\n"
    return Stored(count, b"" if last.endswith(b"\n") else last.removeprefix(codecs.BOM_UTF8), newline)


@contextmanager
def opened(path: Path, mode: Literal["x", "a", "a+"]) -> Iterator[FileIO]:
    """The file, for appending without a buffer, and locked against a second run. Nothing is erased."""
    from filelock import lock_descriptor

    with _explained(path, "write"):
        try:
            file = FileIO(path, mode)
        except FileExistsError:
            raise InputError(
                f"{path} exists; use --force to overwrite it, or --resume to continue it"
            ) from None
    with file:
        with suppress(OSError):  # a file system without locks
            if not lock_descriptor(file.fileno(), blocking=False):
                raise InputError(f"another run is writing {path}")
        yield file


def cut_end(file: FileIO, length: int | None = None) -> None:
    """Erase the last `length` bytes; all of them for None."""
    with _explained(file.name, "write"):
        size = os.fstat(file.fileno()).st_size
        if size:
            file.truncate(0 if length is None else size - length)


def append(file: FileIO, text: str) -> None:
    data = memoryview(text.encode("ascii"))
    with _explained(file.name, "write", "; the terms so far are kept, and --resume continues from them"):
        while data:
            data = data[file.write(data) :]


@contextmanager
def _explained(path: object, verb: str, advice: str = "") -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot {verb} {path}: {error.strerror}{advice}") from None
