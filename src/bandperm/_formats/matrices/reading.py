"""`read_matrix`: finds the format and calls its reader, which is imported only then."""

import os
import warnings
from typing import IO, Any

from bandperm._base.errors import BandpermError, InputError, LimitError
from bandperm._base.printable import brief
from bandperm._formats.matrices.request import LIST_FORMATS, TABLE_FORMATS, Request

Source = str | os.PathLike[str] | IO[str] | IO[bytes]

_LONGEST_NAME = 300
_CONTAINERS = {rb"\x93NUMPY": "npy", rb"PK\x03\x04": "npz", rb"MATLAB 5\.0 MAT-file": "mat"}


def read_matrix(
    source: Source,
    *,
    format: str | None = None,
    exact: bool = True,
    header: bool | None = None,
    index: bool | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    base: int | None = None,
    directed: bool = False,
    select: str | None = None,
) -> Any:
    """The matrix in a file, given by its path or open, as something that `permanent` accepts.

    Reads tables, lists of entries or edges, Matrix Market, .npy, .npz, .mat, .xlsx, JSON, and text that other
    programs print, also compressed. The content tells the format, but for "entries" and "edges".
    The result is a list of lists, or an array or a sparse matrix where the file holds one.
    A decimal is exact: 0.1 is 1/10. With `exact=False` all but integers become `float` or `complex`.

    Where a file can be read two ways, an `InputError` or a warning names the option that decides: `header` and
    `index` (whether the first row and column are labels), `decimal` ("." or ","), `delimiter`, `base` (the
    first index of a list, 0 or 1), `directed` (of edges) or `select` (the name of an array, a sheet or a key).

    >>> from io import StringIO
    >>> read_matrix(StringIO(",a,b\\nx,1,0.1\\ny,-3,4\\n"))
    [[1, Fraction(1, 10)], [-3, 4]]
    """
    request = Request(format, exact, header, index, decimal, delimiter, base, directed, select)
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
    from bandperm._formats.matrices import decoding, unpacking

    content = unpacking.content_of(source)
    if isinstance(content, bytes) and (kind := unpacking.match(_CONTAINERS, content)):
        from bandperm._formats.matrices import arrays, sheets

        members = unpacking.members_of(content) if kind == "npz" else {}
        kind, reader = (
            ("xlsx", sheets.read_sheet) if sheets.WORKBOOK in members else (kind, arrays.read_array)
        )
        # The libraries warn of styles and versions.
        with unpacking.undamaged(f".{kind} file"), warnings.catch_warnings(action="ignore"):
            matrix = reader(kind, content, members, request)
    elif request.format in (*_CONTAINERS.values(), "xlsx"):
        raise InputError(f"this is not a .{request.format} file, or it was not opened in binary mode")
    else:
        matrix = _read_text(decoding.text_of(content), request)
    if request.select:
        raise InputError("select is for a file with named arrays, sheets or keys; this is none")
    if request.format not in LIST_FORMATS and (request.base is not None or request.directed):
        raise InputError("base and directed go with --format entries or --format edges")
    return matrix


def _read_text(text: str, request: Request) -> Any:
    from bandperm._formats.matrices import brackets, lists, market, objects, splitting, tables

    if request.format == "mtx" or market.has_banner(text):
        return market.read_market(text, request)
    if request.format not in TABLE_FORMATS and (data := objects.parsed(text, request)):
        return objects.read_json(data, request)
    if request.format in LIST_FORMATS:
        return lists.read_list(lists.rows_of(text, request), request)
    if request.format in TABLE_FORMATS or (request.format in (None, "text") and not brackets.opens(text)):
        return tables.read_table(*splitting.split_rows(text, request), request)
    request.require_no_table_options()
    return tables.with_shape_doubted(brackets.read_brackets(text, request), request)
