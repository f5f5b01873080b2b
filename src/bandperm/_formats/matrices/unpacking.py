"""The content of a path or an open file, decompressed and of bounded size."""

import importlib
import io
import os
import re
from typing import Any

from bandperm._base.errors import BandpermError, InputError, LimitError, UnsupportedError
from bandperm._base.memory import bytes_text, require_memory

MAX_BYTES = 2**28
_CHUNK = 2**20
_MAX_LAYERS = 2  # a download is sometimes compressed once more on its way

_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]": "bz2", rb"\xfd7zXZ\x00": "lzma"}
_AS_CSV = "save the sheet as CSV"
_OTHER_FILES = {
    rb"PK\x03\x04.{26}(?:\[Content_Types|_rels/|docProps/|xl/|mimetype)": f"a spreadsheet (.xlsx or .ods): {_AS_CSV}",
    rb"PK\x03\x04": f"a zip archive: unpack it (.zip, .npz) or, if it is a spreadsheet (.xlsx), {_AS_CSV}",
    rb"\xd0\xcf\x11\xe0": f"a spreadsheet (.xls): {_AS_CSV}",
    rb".{257}ustar[\x00 ]": "a tar archive: unpack it, and give the matrix file inside",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB .mat file: save the matrix with writematrix",
    rb"\x28\xb5\x2f\xfd": "compressed by zstd: unpack it, or use gzip, bzip2 or xz",
    rb"\x80[\x02-\x05]": "a pickle, which could run code and is never loaded: save the matrix as .npy or CSV",
}


def content_of(source: Any) -> bytes | str:
    content = _stored(source)
    layers = 0
    while isinstance(content, bytes) and (module := _match(_COMPRESSIONS, content)):
        if (layers := layers + 1) > _MAX_LAYERS:
            raise LimitError(f"it is compressed more than {_MAX_LAYERS} times over: unpack it first")
        content = _unpacked(content, module)
    if isinstance(content, bytes) and (what := _match(_OTHER_FILES, content)):
        raise InputError(f"this is {what}")
    return content


def _match(magics: dict[bytes, str], content: bytes) -> str | None:
    return next((name for magic, name in magics.items() if re.match(magic, content, re.DOTALL)), None)


def _stored(source: Any) -> bytes | str:
    try:
        if not isinstance(source, str | os.PathLike):
            return _bounded(source, "it is larger than")
        with open(source, "rb") as file:
            return _bounded(file, "it is larger than")
    except BandpermError:
        raise
    except UnicodeDecodeError as error:
        raise InputError(
            f"it is not {error.encoding} text: open it in binary mode, or give its path"
        ) from None
    except (OSError, ValueError, EOFError) as error:
        reason = "no such file" if isinstance(error, FileNotFoundError) else getattr(error, "strerror", None)
        is_text = isinstance(source, str) and re.search(r"[\n\[{]", source)
        hint = "; to read text, pass io.StringIO(text), or - and standard input" if is_text else ""
        raise InputError(f"cannot be read: {reason or error}{hint}") from None


def _unpacked(content: bytes, module: str) -> bytes | str:
    try:
        library = importlib.import_module(module)
    except ImportError:
        raise UnsupportedError(f"this Python was built without {module}: unpack the file first") from None
    try:
        with library.open(io.BytesIO(content)) as file:
            return _bounded(file, "it unpacks to more than")
    except (BandpermError, MemoryError):
        raise
    except Exception as error:  # each library has errors of its own, with no common base
        raise InputError(f"the compressed data is damaged or cut short ({error})") from None


def _bounded(file: Any, too_large: str) -> bytes | str:
    chunks, size = [], 0
    while chunk := file.read(_CHUNK):
        chunks.append(chunk)
        size += len(chunk)
        if size > MAX_BYTES:
            raise LimitError(f"{too_large} the limit of {bytes_text(MAX_BYTES)} for a matrix file")
        require_memory(2 * size, f"its content, of {bytes_text(size)} or more,")
    return "".join(chunks) if chunks and isinstance(chunks[0], str) else b"".join(chunks)
