"""`read_matrix`: finds the format and calls its reader, which is imported only then."""

import os
import warnings
from typing import IO, Any

from bandperm._base.errors import BandpermError, InputError, LimitError
from bandperm._base.printable import brief
from bandperm._formats.matrices.request import TABLE_FORMATS, Request

Source = str | os.PathLike[str] | IO[str] | IO[bytes]

_LONGEST_NAME = 300


def read_matrix(
    source: Source,
    *,
    format: str | None = None,
    exact: bool = True,
    header: bool | None = None,
    index: bool | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
) -> Any:
    """The matrix in a file, given by its path or open, as something that `permanent` accepts.

    Reads CSV, TSV and white-space tables, Matrix Market, .npy, JSON, and pasted NumPy, Python, SymPy,
    Mathematica, PARI and MATLAB text, also compressed by gzip, bzip2 or xz. The content tells the format.

    The result is a list of lists; a NumPy array for .npy and for a shape such as 0 × 3; or, for a Matrix
    Market coordinate file of over 10^6 cells, a sparse matrix with `shape`, `entries` and `tolist()`.
    A decimal is exact: 0.1 is 1/10. With `exact=False` all but integers become `float` or `complex`.

    Where a table can be read two ways, an `InputError` names the option that decides: `header` and `index`
    (whether the first row and the first column are labels), `decimal` ("." or ",") or `delimiter`.

    >>> from io import StringIO
    >>> read_matrix(StringIO(",a,b\\nx,1,0.1\\ny,-3,4\\n"))
    [[1, Fraction(1, 10)], [-3, 4]]
    """
    request = Request(format, exact, header, index, decimal, delimiter)
    matrix = read(source, request)
    for doubt in request.doubts:
        warnings.warn(doubt, stacklevel=2)
    return matrix


def read(source: Source, request: Request) -> Any:
    """The matrix; `request` gathers what else there is to tell."""
    is_path = isinstance(source, str | os.PathLike)
    if not is_path and not callable(getattr(source, "read", None)):
        raise InputError(f"a matrix is read from a path or an open file, not from {brief(source)}")
    try:
        return _read(source, request)
    except MemoryError:
        problem: BandpermError = LimitError("reading it needs more memory than there is")
    except BandpermError as error:
        problem = error
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if isinstance(name, str):
        shown = name if name.isprintable() and 0 < len(name) < _LONGEST_NAME else brief(name)
        raise type(problem)(f"{shown}: {problem}")
    raise problem


def _read(source: Source, request: Request) -> Any:
    from bandperm._formats.matrices import brackets, decoding, market, npy, tables, unpacking

    content = unpacking.content_of(source)
    if request.format == "npy" or (isinstance(content, bytes) and content.startswith(npy.MAGIC)):
        if request.format not in (None, "npy"):
            raise InputError(f"this is a .npy file, not {request.format}")
        request.require_no_table_options()
        return npy.read_npy(content)
    text = decoding.text_of(content)
    del content
    if request.format == "mtx" or market.has_banner(text):
        if request.format not in (None, "text", "mtx"):
            raise InputError(f"this is a Matrix Market file, not {request.format}")
        request.require_no_table_options()
        return market.read_market(text, request)
    if request.format in TABLE_FORMATS or (request.format in (None, "text") and not brackets.opens(text)):
        return tables.read_table(text, request)
    request.require_no_table_options()
    return brackets.read_brackets(text, request)
