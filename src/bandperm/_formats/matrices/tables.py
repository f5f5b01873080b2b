"""CSV, TSV and white-space tables, and the warning for any matrix that is not square."""

import re
from typing import Any

from bandperm._base.errors import InputError
from bandperm._base.memory import require_memory
from bandperm._formats.matrices.cells import CellReader, is_number
from bandperm._formats.matrices.decimals import respell
from bandperm._formats.matrices.labels import AS_EDGES, AS_ENTRIES, counts, is_label, without_labels
from bandperm._formats.matrices.request import BY_SPACES, HEADER, INDEX, SPACES, Request
from bandperm._formats.matrices.shapes import shape_of
from bandperm._formats.matrices.splitting import Row

_SAMPLE = 20
_BYTES_A_SIGN = 24  # its slots in three lists
_SIGNS = {"+": "1", "-": "-1", "0": "0"}


def read_table(rows: list[Row], delimiter: str, request: Request) -> Any:
    """The matrix in rows that are split already, each with a cell that is not empty."""
    margin = 0 if request.index else min(next(k for k, cell in enumerate(row.cells) if cell) for row in rows)
    for row in rows:
        row.drop_first(margin)
    _spell_out_signs(rows)
    rows, width = without_labels(rows, delimiter, request)
    respell(rows, delimiter, request)
    reader = CellReader(request.exact)
    table = []
    for row in rows:
        # Where a row is short because cells are empty, those are the fault.
        cells = row.cells + [""] * (min(width, row.padded) - len(row.cells))
        try:
            table.append(reader.row(cells, row.place, width))
        except InputError as error:
            raise InputError(f"{error}{_hint(row, rows, width, delimiter, request)}") from None
    return with_shape_doubted(table, request)


def with_shape_doubted(matrix: Any, request: Request) -> Any:
    """Any table of numbers is a rectangular matrix, so one that is not square may be something else."""
    rows, columns = shape_of(matrix)
    if rows == columns or not rows * columns or (request.header is False and request.index is False):
        return matrix
    said = [f"the matrix was read as {rows} x {columns}, which is not square"]
    if rows > 1 and columns in (2, 3) and all(isinstance(k, int) and k >= 0 for x in matrix for k in x[:2]):
        if columns == 3:
            said.append(f"if each line is a row, a column and a value, pass {AS_ENTRIES}")
        if columns == 2 or len({frozenset(row[:2]) for row in matrix if row[0] != row[1]}) == rows:
            said.append(f"if each line is an edge of a graph, pass {AS_EDGES}")
    is_list = len(said) > 1
    if columns == 1 and all(isinstance(row[0], int) for row in matrix):
        said.append("if each line is a row of digits, put spaces between them")
    # A first line such as 3 3 3 over three entries gives their sizes, and dropping it would leave a square.
    may_be_header = "header" in request.undecided and not (is_list and matrix[0][2:] == [rows - 1])
    if may_be_header and (rows == columns + 1 > 2 or (not is_list and counts(matrix[0]) and columns > 2)):
        said.append(f"if the first row is labels, pass {HEADER}")
    is_counted = not is_list and rows > 2 and columns > 1 and counts([row[0] for row in matrix])
    if "index" in request.undecided and (columns == rows + 1 > 2 or is_counted):
        said.append(f"if the first column is labels, pass {INDEX}")
    request.doubts.append("; ".join(said))
    return matrix


def _spell_out_signs(rows: list[Row]) -> None:
    """Hadamard and conference matrices are written ++-+ or 0 + -. Other lines can only be a title."""
    signed = []
    for row in rows:
        if _SIGNS.keys() >= set(signs := "".join(row.cells)):
            signed.append((row, signs))
        elif signed or not any(map(is_label, row.cells)):
            return
    if re.search(r"\+(?!0)", "\n".join(signs for _, signs in signed)):
        require_memory(_BYTES_A_SIGN * sum(len(signs) for _, signs in signed), "reading these signs")
        for row, _ in signed:
            row.cells = [_SIGNS[sign] if cell else "" for cell in row.cells for sign in cell or " "]


def _hint(row: Row, rows: list[Row], width: int, delimiter: str, request: Request) -> str:
    """The option that would give the faulty cells another meaning."""
    if delimiter != SPACES and any(re.search(r"[0-9]\s+[-+]?[0-9]", cell) for cell in row.cells):
        return f"; if spaces separate the entries, pass {BY_SPACES}"
    may_be_index = "index" in request.undecided and len(row.cells) > 1
    if row is rows[0] and len(rows) > 1 and "header" in request.undecided:
        if width == 3 and str(len(rows) - 1) in row.cells[1:3] and row.cells[0].isdigit():
            return f"; this line looks like the size of a list of entries: pass {AS_ENTRIES}"
        if may_be_index and len(rows) == width:
            return "; if this row and the first column are labels, pass header=True, index=True (--header --index)"
        if not may_be_index or len(rows) != width - 1:
            return f"; if this row is a header, pass {HEADER}"
    sample = [cell for other in rows[:_SAMPLE] for cell in other.cells[:1]]
    if may_be_index and 2 * sum(map(is_number, sample)) <= len(sample):
        return f"; if the first column is labels, pass {INDEX}"
    return ""
