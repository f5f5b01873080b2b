"""CSV, TSV and white-space tables."""

import re
from itertools import pairwise
from typing import Any

from bandperm._base.errors import InputError
from bandperm._formats.matrices.cells import CellReader, is_number
from bandperm._formats.matrices.decimals import respell
from bandperm._formats.matrices.labels import without_labels
from bandperm._formats.matrices.request import BY_SPACES, HEADER, INDEX, SPACES, Request, entries_text, fault
from bandperm._formats.matrices.shapes import shape_of
from bandperm._formats.matrices.splitting import Row, split_rows

_SAMPLE = 20
_TWO_NUMBERS = re.compile(r"[0-9]\s++[-+]?[0-9]")


def read_table(text: str, request: Request) -> list[list[Any]]:
    return read_rows(*split_rows(text, request), request)


def read_rows(every_row: list[Row], delimiter: str, request: Request) -> list[list[Any]]:
    """The matrix in rows that are split already, each with a cell that is not empty."""
    margin = min(next(k for k, cell in enumerate(row.cells) if cell) for row in every_row)
    if margin and not request.index:
        for row in every_row:
            row.drop_first(margin)
    rows, width = without_labels(every_row, delimiter, request)
    if width == 1 < len(rows) and request.delimiter is None and _are_digit_rows(rows):
        raise fault(
            *rows[0].place(0),
            "these may be rows of digits without separators: put spaces between them, "
            f"or for one column pass {BY_SPACES}",
        )
    respell(rows, delimiter, request)
    reader = CellReader(request.exact)
    table = []
    for row in rows:
        # Where a row is short because cells are empty, those are the fault.
        cells = row.cells + [""] * (min(width, row.padded) - len(row.cells))
        try:
            table.append(reader.row(cells, row.place))
            if len(cells) != width:
                model = next(other for other in rows if len(other.cells) == width or other is rows[-1])
                counts = (
                    f"this row has {entries_text(len(cells))}, and line {model.line} has {len(model.cells)}"
                )
                raise fault(*row.place(min(width, len(cells))), counts)
        except InputError as error:
            raise InputError(f"{error}{_hint(row, rows, delimiter, request)}") from None
    if len(rows) != width:
        _doubt_the_shape(rows, width, margin, delimiter, request)
    return table


def doubt_shape(matrix: Any, request: Request) -> None:
    """Any table of numbers is a rectangular matrix, so one that is not square may be something else."""
    rows, columns = shape_of(matrix)
    if rows != columns and rows and columns:
        request.doubts.append(f"the matrix was read as {rows} x {columns}, which is not square")


def _are_digit_rows(rows: list[Row]) -> bool:
    """As in 011, 101, 110. Other numbers are rarely as long as they are many, or start with 0."""
    cells = [cell for row in rows for cell in row.cells]
    if not all(cell.isdigit() and len(cell) == len(cells[0]) > 1 for cell in cells):
        return False
    return (
        len(cells[0]) == len(cells)
        or any(cell[0] == "0" for cell in cells)
        or set("".join(cells)) <= set("01")
    )


def _hint(row: Row, rows: list[Row], delimiter: str, request: Request) -> str:
    """The options that would give the faulty cells another meaning."""
    if delimiter != SPACES and any(_TWO_NUMBERS.search(cell) for cell in row.cells):
        return f"; if spaces separate the entries, pass {BY_SPACES}"
    hints = []
    may_be_header = row is rows[0] and len(rows) > 1 and request.header is None
    if may_be_header and not any(part.startswith("the header") for part in request.dropped):
        hints.append(f"if this row is a header, pass {HEADER}")
    if request.index is None and not row.skipped and len(row.cells) > 1 and _may_be_index(rows):
        hints.append(f"if this column holds labels, pass {INDEX}")
    return "".join(f"; {hint}" for hint in hints)


def _may_be_index(rows: list[Row]) -> bool:
    sample = [row.cells[0] for row in rows[:_SAMPLE]]
    return 2 * sum(map(is_number, sample)) <= len(sample)


def _doubt_the_shape(rows: list[Row], width: int, margin: int, delimiter: str, request: Request) -> None:
    """Empty rows and columns are layout, but beside a matrix that is not square they may be lost entries."""
    shape = f"the matrix was read as {len(rows)} x {width}"
    if len(rows) > width and delimiter not in (SPACES, "|") and (margin or rows[0].padded > width):
        request.doubts.append(f"{shape}, without an empty column at its edge")
    gaps = [row.line + 1 for row, following in pairwise(rows) if following.line > row.line + 1]
    if gaps and (len(gaps) < len(rows) - 1 or len(rows) == 2):
        request.doubts.append(f"{shape}, across the gap at line {gaps[0]}")
