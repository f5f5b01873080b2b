"""NumPy's .npy and .npz, and MATLAB's .mat. What a header claims is checked before anything is allocated."""

import io
import math
import struct
import zlib
from typing import Any

import numpy as np
from numpy.lib import format as npy

from bandperm._base.errors import InputError
from bandperm._base.printable import brief
from bandperm._formats.matrices.request import Request
from bandperm._formats.matrices.shapes import Matrix, check_shape
from bandperm._formats.matrices.unpacking import MAT, MAX_BYTES, NPY, check_size

_MAT_HEADER, _MAT_COMPRESSED, _MAT_IS_COMPLEX = 128, 15, 0x800
_MAT_NUMBERS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}  # the codes of element types, with that of a UTF-8 name


def read_array(content: bytes, members: dict[str, bytes], request: Request) -> Matrix:
    """A dense or a sparse array, if it is a matrix of finite numbers. `members` are those of a zip archive."""
    if not all(member.startswith(NPY) for member in members.values()):
        raise InputError("this zip archive is neither .npz nor .xlsx: unpack it, or save the sheet as CSV")
    request.require_format("npz" if members else "mat" if content.startswith(MAT) else "npy")
    request.require_no_table_options()
    if members:
        array = _npz(content, members, request)
    else:
        array = _mat(content, request) if content.startswith(MAT) else _npy(content)
    if array.dtype.kind not in "biufc":
        raise InputError(f"it holds {brief(str(array.dtype))}, not numbers")
    if array.ndim != 2:
        raise InputError(f"it holds an array of shape {brief(array.shape)}, and a matrix has two dimensions")
    check_shape(*array.shape, where="the header")
    if hasattr(array, "check_format"):
        array.check_format()
    entries = array if isinstance(array, np.ndarray) else array.tocoo().data
    if not request.log_entries and not np.isfinite(entries).all():
        p, q = (int(indices[0]) for indices in (array * 0).nonzero())
        raise InputError(f"row {p + 1}, column {q + 1} is infinite or NaN, and that has no permanent")
    native: Matrix = array.astype(array.dtype.newbyteorder("="), copy=False)
    return native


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
    """The variable, in MATLAB's own type. A file stores doubles as small integers where it can."""
    from scipy.io import loadmat, matlab

    variables = dict(matlab.varmats_from_mat(io.BytesIO(content)))
    name = request.selected(variables, "variables")
    header, variable = content[:_MAT_HEADER], variables[name].getvalue()[_MAT_HEADER:]
    word = struct.Struct("<I" if header.endswith(b"IM") else ">I")
    if word.unpack_from(variable)[0] == _MAT_COMPRESSED:
        variable = (stream := zlib.decompressobj()).decompress(variable[8:], MAX_BYTES + 1)
        check_size(len(variable))
        if not stream.eof:
            raise EOFError("a variable ends early")
    starts = [8]  # of its flags, shape, name and numbers
    while (at := starts[-1]) < len(variable):
        size, code = divmod(word.unpack_from(variable, at)[0], 2**16)
        if code not in _MAT_NUMBERS:  # SciPy does not check it, and would end the process
            raise InputError(f"{brief(name)} is no array of numbers, or is damaged")
        starts.append(at + 8 + (0 if size else (word.unpack_from(variable, at + 4)[0] + 7) // 8 * 8))
    array = loadmat(io.BytesIO(header + variable), mat_dtype=True)[name]
    (flags,) = word.unpack_from(variable, 16)
    if not isinstance(array, np.ndarray):
        return array.astype(float) if array.dtype.kind in "iu" else array
    if not flags & _MAT_IS_COMPLEX:
        return array
    # SciPy drops or rounds the imaginary part of such a type, so it is shown each part as a real array.
    head = header + variable[:16] + word.pack(flags ^ _MAT_IS_COMPLEX) + variable[20 : starts[3]]
    real, imag = (loadmat(io.BytesIO(head + variable[at:]), mat_dtype=True)[name] for at in starts[3:5])
    if real.dtype.kind != "f":
        raise InputError(f"{brief(name)} holds complex integers: save double({name})")
    return real + 1j * imag
