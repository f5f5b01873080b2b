"""Lines of row, column and value to a matrix: what Matrix Market shares with other lists of entries."""

from typing import Any

from bandperm._base.printable import brief
from bandperm._base.sparse import SparseMatrix
from bandperm._formats.matrices.cells import CellReader, rounded
from bandperm._formats.matrices.request import fault
from bandperm._formats.matrices.shapes import empty_matrix
from bandperm._formats.matrices.splitting import Row

MAX_LISTED_CELLS = 10**6
Entries = dict[tuple[int, int], Any]


def numbers(row: Row, width: int, reader: CellReader, indices: int = 2) -> list[Any]:
    """Of a line that starts with so many indices or sizes."""
    values = reader.row(row.cells, row.place, width)
    for k, value in enumerate(values[:indices]):
        if value != int(value.real) or value.real < 0:
            raise fault(*row.place(k), f"{brief(row.cells[k])} is not an index or a size")
        values[k] = int(value.real)
    return values


def place(row: Row, indices: list[int], shape: list[int], base: int) -> tuple[int, int]:
    for k, name in enumerate(("row", "column")):
        if not base <= indices[k] < shape[k] + base:
            raise fault(
                *row.place(k), f"{name} {brief(indices[k])} is outside {base} to {shape[k] + base - 1}"
            )
    return indices[0] - base, indices[1] - base


def add(entries: Entries, at: tuple[int, int], value: Any, row: Row) -> None:
    if at in entries and any(isinstance(term, float | complex) for term in (value, entries[at])):
        what = f"line {row.line}: the sum of this entry's values"
        entries[at] = rounded(rounded(entries[at], what) + rounded(value, what), what)
    else:
        entries[at] = entries[at] + value if at in entries else value


def check_count(sizes: Row, body: list[Row], claimed: int) -> None:
    promise = f"line {sizes.line} calls for {brief(claimed)} entries, one a line, and there are {len(body)}"
    if len(body) < claimed:
        raise fault([sizes, *body][-1].line + 1, 1, f"the file is cut short: {promise}")
    if len(body) > claimed:
        raise fault(body[claimed].line, 1, f"an extra entry: {promise}")


def matrix_of(rows: int, columns: int, entries: Entries, is_dense: bool = False) -> Any:
    if not rows or not columns:
        return empty_matrix(rows, columns)
    if is_dense or rows * columns <= MAX_LISTED_CELLS:
        return SparseMatrix(rows, columns, entries).tolist()
    return SparseMatrix(rows, columns, {at: value for at, value in entries.items() if value})
