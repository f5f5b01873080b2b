"""The content of a path or an open file, decompressed and of bounded size."""

import importlib
import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from bandperm._base.errors import BandpermError, InputError, LimitError, UnsupportedError
from bandperm._base.memory import bytes_text, require_memory

MAX_BYTES = 2**28
_CHUNK = 2**20
_MAX_LAYERS = 2  # a download is sometimes compressed once more on its way
_UNPACKS = "it unpacks to more than"

_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]": "bz2", rb"\xfd7zXZ\x00": "lzma"}
_OTHER_FILES = {
    rb"\xd0\xcf\x11\xe0": "an old (.xls) or a locked spreadsheet: save the sheet as CSV or .xlsx",
    rb".{257}ustar[\x00 ]": "a tar archive: unpack it, and give the matrix file inside",
    rb"MATLAB 7\.3|\x89HDF": "HDF5, as MATLAB's -v7.3 is, which SciPy cannot read: save it with -v7",
    rb"\x28\xb5\x2f\xfd": "compressed by zstd: unpack it, or use gzip, bzip2 or xz",
    rb"\x80[\x02-\x05]": "a pickle, which could run code and is never loaded: save the matrix as .npy or CSV",
}


def content_of(source: Any) -> bytes | str:
    content: bytes | str = _stored(source)
    layers = 0
    while isinstance(content, bytes) and (module := match(_COMPRESSIONS, content)):
        if (layers := layers + 1) > _MAX_LAYERS:
            raise LimitError(f"it is compressed more than {_MAX_LAYERS} times over: unpack it first")
        with undamaged("compressed data"), importlib.import_module(module).open(io.BytesIO(content)) as file:
            content = _bounded(file)
    if isinstance(content, bytes) and (what := match(_OTHER_FILES, content)):
        raise InputError(f"this is {what}")
    return content


def match(magics: dict[bytes, str], content: bytes) -> str | None:
    return next((name for magic, name in magics.items() if re.match(magic, content, re.DOTALL)), None)


def _stored(source: Any) -> Any:
    try:
        with open(source, "rb") if isinstance(source, str | os.PathLike) else nullcontext(source) as file:
            return _bounded(file, "it is larger than")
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
    """Of a zip archive. Reading them all proves the sizes that it states, and its checksums."""
    import zipfile

    with undamaged("zip archive"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()))
        return {name: _bounded(archive.open(name)) for name in set(archive.namelist())}


def check_size(size: int, too_large: str = _UNPACKS) -> None:
    if size > MAX_BYTES:
        raise LimitError(f"{too_large} the limit of {bytes_text(MAX_BYTES)} for a matrix file")
    require_memory(2 * size, f"its content, of {bytes_text(size)} or more,")


def _bounded(file: Any, too_large: str = _UNPACKS) -> Any:
    chunks, size = [], 0
    while chunk := file.read(_CHUNK):
        chunks.append(chunk)
        check_size(size := size + len(chunk), too_large)
    return "".join(chunks) if chunks and isinstance(chunks[0], str) else b"".join(chunks)
