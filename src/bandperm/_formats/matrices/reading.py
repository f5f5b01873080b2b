"""`read_matrix`: finds the format and calls its reader, which is imported only then."""

import os
import warnings
from typing import IO, Any

from bandperm._base.errors import BandpermError, InputError, LimitError
from bandperm._base.printable import brief
from bandperm._formats.matrices.request import LIST_FORMATS, TABLE_FORMATS, Request
from bandperm._formats.matrices.shapes import Matrix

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
    base: int | None = None,
    directed: bool | None = None,
    select: str | None = None,
    names: bool = False,
    weight: str | None = None,
    duplicates: str | None = None,
    totals: bool | None = None,
    hidden: bool | None = None,
    comments: bool | None = None,
    log_entries: bool = False,
) -> Any:
    """The matrix in a file, given by its path or open: a list of lists, an array or a sparse matrix.

    Reads tables, lists of entries or edges, Matrix Market, .npy, .npz, .mat, .xlsx, JSON, and text that other
    programs print, also compressed. The content tells the format, but for "entries" and "edges".
    A decimal is exact: 0.1 is 1/10. With `exact=False` all but integers become `float` or `complex`.
    With `log_entries`, -inf is an entry, and so is each that a list leaves out.
    Where a file can be read two ways, an `InputError` names the option that picks each reading.

    >>> from io import StringIO
    >>> read_matrix(StringIO(",a,b\\nx,1,0.1\\ny,-3,4\\n"))
    [[1, Fraction(1, 10)], [-3, 4]]
    """
    request = Request(**{name: value for name, value in locals().items() if name != "source"})
    return read(source, request)


def read(source: Source, request: Request) -> Matrix:
    """The matrix; `request` gathers what else there is to tell."""
    if not isinstance(source, str | os.PathLike) and not callable(getattr(source, "read", None)):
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


def _read(source: Source, request: Request) -> Matrix:
    from bandperm._formats.matrices import decoding, unpacking

    content = unpacking.content_of(source)
    if isinstance(content, bytes):
        from bandperm._formats.matrices import arrays, sheets

        members = unpacking.members_of(content)
        reader = sheets.read_sheet if sheets.WORKBOOK in members else arrays.read_array
        # The libraries warn of styles and versions.
        with unpacking.undamaged("file"), warnings.catch_warnings(action="ignore"):
            matrix = reader(content, members, request)
    elif request.format in ("npy", "npz", "mat", "xlsx"):
        raise InputError(f"this is not a .{request.format} file, or it was not opened in binary mode")
    else:
        matrix = _read_text(decoding.plain(content), request)
    if request.select:
        raise InputError("select is for a file with named arrays, sheets or keys; this is none")
    of_lists = request.base is not None, request.directed, request.names, request.weight, request.duplicates
    if request.format not in LIST_FORMATS and any(of_lists):
        raise InputError("base, directed, names, weight and duplicates go with --format entries or edges")
    return matrix


def _read_text(text: str, request: Request) -> Matrix:
    from bandperm._formats.matrices import brackets, market, objects, rectangles, splitting, tables

    if request.format == "mtx" or market.has_banner(text):
        return market.read_market(text, request)
    if request.format not in TABLE_FORMATS and (data := objects.parsed(text, request)):
        return objects.read_json(data, request)
    if request.format in LIST_FORMATS:
        return objects.read_lines(text, request)
    if request.format in TABLE_FORMATS or (request.format in (None, "text") and not brackets.opens(text)):
        return tables.read_table(*splitting.split_rows(text, request), request)
    request.require_no_table_options()
    return rectangles.checked(brackets.read_brackets(text, request), request)
