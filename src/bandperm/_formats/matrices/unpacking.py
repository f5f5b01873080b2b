"""The content of a path or an open file: decompressed, of bounded size, and decoded if it is text."""

import importlib
import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import IO, Any

from chardet import detect

from bandperm._base.errors import BandpermError, InputError, LimitError, UnsupportedError
from bandperm._base.memory import bytes_text, require_memory
from bandperm._base.watching import checkpoint

MAX_BYTES = 2**28
NPY, MAT, ZIP = b"\x93NUMPY", b"MATLAB 5.0 MAT-file", b"PK\x03\x04"
_CHUNK = 2**20
_MAX_LAYERS = 2  # a download is sometimes compressed once more on its way
_UNPACKS = "it unpacks to more than"
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}


def content_of(source: str | os.PathLike[str] | IO[Any]) -> bytes | str:
    """The text, or the bytes of a .npy, .mat or zip file."""
    content = _stored(source)
    for _ in range(_MAX_LAYERS + 1):
        if isinstance(content, str) or content.startswith((NPY, MAT, ZIP)):
            return content
        if not (module := next((name for x, name in _COMPRESSIONS.items() if content.startswith(x)), None)):
            found = detect(content, max_bytes=MAX_BYTES, include_encodings=_ENCODINGS, compat_names=False)
            # Stray bytes are spelled out, so that the names of two nodes never become one.
            return content.decode(found["encoding"] or "utf-8", "backslashreplace")
        with undamaged("compressed data"), importlib.import_module(module).open(io.BytesIO(content)) as file:
            content = _bounded(file)
    raise LimitError(f"it is compressed more than {_MAX_LAYERS} times over: unpack it first")


def _stored(source: str | os.PathLike[str] | IO[Any]) -> bytes | str:
    try:
        with open(source, "rb") if isinstance(source, str | os.PathLike) else nullcontext(source) as file:
            content: bytes | str = _bounded(file, "it is larger than")
            return content
    except BandpermError:
        raise
    except UnicodeDecodeError as error:
        raise InputError(f"it is not {error.encoding} text: open it in binary mode") from None
    except (OSError, ValueError, EOFError) as error:
        reason = "no such file" if isinstance(error, FileNotFoundError) else getattr(error, "strerror", None)
        is_text = isinstance(source, str) and re.search(r"[\n\[{]", source)
        hint = "; to read text, pass io.StringIO(text), or - and standard input" if is_text else ""
        raise InputError(f"cannot be read: {reason or error}{hint}") from None


@contextmanager
def undamaged(what: str) -> Iterator[None]:
    try:
        yield
    except (BandpermError, MemoryError):
        raise
    except ImportError as error:
        raise UnsupportedError(f"this Python was built without {error.name}: unpack the file first") from None
    except Exception as error:  # each library has errors of its own, with no common base
        raise InputError(f"the {what} is damaged or cut short ({str(error)[:100]!r})") from None


def members_of(content: bytes) -> dict[str, bytes]:
    """The files of a zip archive, if this is one. Reading them all proves their sizes and checksums."""
    import zipfile

    if not content.startswith(ZIP):
        return {}
    with undamaged("zip archive"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()))
        return {name: _bounded(archive.open(name)) for name in set(archive.namelist())}


def check_size(size: int, too_large: str = _UNPACKS) -> None:
    if size > MAX_BYTES:
        raise LimitError(f"{too_large} the limit of {bytes_text(MAX_BYTES)} for a matrix file")
    require_memory(2 * size, f"its content, of {bytes_text(size)} or more,")


def _bounded(file: IO[Any], too_large: str = _UNPACKS) -> Any:
    chunks, size = [], 0
    while chunk := file.read(_CHUNK):
        chunks.append(chunk)
        check_size(size := size + len(chunk), too_large)
        checkpoint()
    return "".join(chunks) if chunks and isinstance(chunks[0], str) else b"".join(chunks)
