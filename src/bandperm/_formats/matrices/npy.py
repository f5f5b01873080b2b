"""NumPy's .npy files. The header is checked against the data before anything is allocated."""

import io
from typing import Any

from bandperm._base.errors import InputError
from bandperm._base.printable import brief
from bandperm._formats.matrices.shapes import check_shape

MAGIC = b"\x93NUMPY"


def read_npy(content: bytes | str) -> Any:
    import numpy as np

    if isinstance(content, str) or not content.startswith(MAGIC):
        raise InputError("this is not a .npy file, or it was not opened in binary mode")
    file = io.BytesIO(content)
    shape, is_fortran, dtype = _header(file)
    if dtype.hasobject:
        raise InputError(
            "it holds pickled objects, which could run code and are never loaded: save it as CSV"
        )
    if dtype.kind not in "biufc":
        raise InputError(f"it holds {brief(str(dtype))}, not numbers")
    if len(shape) != 2 or any(type(side) is not int or side < 0 for side in shape):
        raise InputError(f"it holds an array of shape {brief(shape)}, and a matrix has two dimensions")
    check_shape(shape[0], shape[1], where="the header")
    needed, there = shape[0] * shape[1] * dtype.itemsize, len(content) - file.tell()
    if needed != there:
        raise InputError(
            f"the file {'is cut short' if there < needed else 'goes on after the matrix'}:"
            f" {shape[0]} x {shape[1]} entries take {needed} bytes, and there are {there}"
        )
    array = np.frombuffer(content, dtype, offset=file.tell()).reshape(shape, order="F" if is_fortran else "C")
    if not (finite := np.isfinite(array)).all():
        row, column = divmod(int(finite.argmin()), shape[1])
        raise InputError(
            f"row {row + 1}, column {column + 1} is {array[row, column]}: NaN and infinity have no permanent"
        )
    return array.astype(dtype.newbyteorder("="))


def _header(file: io.BytesIO) -> Any:
    from numpy.lib import format as layout

    # Version 3 differs from 2 only in how it encodes the names of fields.
    readers: dict[int, Any] = {1: layout.read_array_header_1_0} | dict.fromkeys(
        (2, 3), layout.read_array_header_2_0
    )
    try:
        return readers[layout.read_magic(file)[0]](file)
    except Exception:  # NumPy lets the errors of Python's tokenizer and parser through
        raise InputError("the .npy header is damaged or cut short") from None
