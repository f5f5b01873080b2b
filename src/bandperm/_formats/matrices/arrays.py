"""NumPy's .npy and .npz, and MATLAB's .mat. What a header claims is checked before anything is allocated."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib import format as npy

from bandperm._base.errors import InputError
from bandperm._base.printable import brief
from bandperm._formats.matrices.request import Request
from bandperm._formats.matrices.shapes import check_shape
from bandperm._formats.matrices.unpacking import MAX_BYTES, check_size

_MAT_HEADER, _MAT_COMPRESSED = 128, 15
_MAT_NUMBERS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}  # the codes of element types, with that of a UTF-8 name


def read_array(kind: str, content: bytes, members: dict[str, bytes], request: Request) -> Any:
    """A dense or a sparse array, if it is a matrix of finite numbers. `members` are those of a zip archive."""
    if not all(member.startswith(b"\x93NUMPY") for member in members.values()):
        raise InputError("this zip archive is neither .npz nor .xlsx: unpack it, or save the sheet as CSV")
    request.require_format(kind)
    request.require_no_table_options()
    if kind == "npz":
        array = _npz(content, members, request)
    else:
        array = _mat(content, request) if kind == "mat" else _npy(content)
    if array.dtype.kind not in "biufc":
        raise InputError(f"it holds {brief(str(array.dtype))}, not numbers")
    if array.ndim != 2:
        raise InputError(f"it holds an array of shape {brief(array.shape)}, and a matrix has two dimensions")
    check_shape(*array.shape, where="the header")
    if hasattr(array, "check_format"):
        array.check_format()
    if not np.isfinite(array if isinstance(array, np.ndarray) else array.tocoo().data).all():
        p, q = (int(indices[0]) for indices in (array * 0).nonzero())
        raise InputError(f"row {p + 1}, column {q + 1} is infinite or NaN, and that has no permanent")
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def _npy(content: bytes) -> Any:
    major, _ = npy.read_magic(file := io.BytesIO(content))
    shape, _, dtype = (npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise InputError("it holds pickled objects, which could run code and are never loaded")
    needed, there = math.prod(shape) * dtype.itemsize, len(content) - file.tell()
    if needed != there:
        check_shape(*shape, where="the header")
        what = "is cut short" if there < needed else "goes on after the matrix"
        raise InputError(f"the file {what}: its entries take {brief(needed)} bytes, and there are {there}")
    return np.load(io.BytesIO(content), allow_pickle=False)


def _npz(content: bytes, members: dict[str, bytes], request: Request) -> Any:
    arrays = {name.removesuffix(".npy"): member for name, member in members.items()}
    if not {"format", "shape", "data"} <= set(arrays):
        return _npy(arrays[request.selected(arrays, "arrays")])
    import scipy.sparse

    for member in arrays.values():
        _npy(member)
    return scipy.sparse.load_npz(io.BytesIO(content))


def _mat(content: bytes, request: Request) -> Any:
    import scipy.io

    header, variables, size = content[:_MAT_HEADER], {}, 0
    order = {b"IM": "<", b"MI": ">"}[header[-2:]]
    for kind, element in _elements(content[_MAT_HEADER:], order, alignment=1):
        if kind == _MAT_COMPRESSED:
            stream = zlib.decompressobj()
            element = stream.decompress(element[8:], MAX_BYTES + 1 - size)
            check_size(size := size + len(element))
            if not stream.eof:
                raise EOFError("a variable ends early")
        name, _, what = scipy.io.whosmat(io.BytesIO(header + element))[0]
        variables[name] = what, element
    what, element = variables[name := request.selected(variables, "variables")]
    # SciPy does not check these codes, and an unknown one ends the process.
    if not all(kind in _MAT_NUMBERS for kind, _ in _elements(element[8:], order, alignment=8)):
        raise InputError(f"{brief(name)} ({what}) is no array of numbers, or is damaged")
    return scipy.io.loadmat(io.BytesIO(header + element))[name]


def _elements(data: bytes, order: str, alignment: int) -> Iterator[tuple[int, bytes]]:
    """The type and the bytes of each. A small one has its size in the upper half of its type."""
    end = 0
    while (start := end + -end % alignment) < len(data):
        kind, size = struct.unpack_from(order + "II", data, start)
        if (end := start + 8 + (0 if kind >> 16 else size)) > len(data):
            raise EOFError("a variable ends early")
        yield kind & 0xFFFF, data[start:end]
