"""Any table of numbers is a rectangular matrix, so one that is not square may be something else."""

import re
from collections.abc import Sequence

from bandperm._base.errors import InputError
from bandperm._base.watching import watched
from bandperm._formats.matrices.labels import counts
from bandperm._formats.matrices.request import AS_EDGES, AS_ENTRIES, HEADER, INDEX, Request
from bandperm._formats.matrices.shapes import Matrix, Number, Table
from bandperm._formats.matrices.splitting import Row


def checked(matrix: Matrix, request: Request, rows: Sequence[Row] = (), ends_blank: bool = False) -> Matrix:
    """The matrix, unless it has another plausible reading. `rows` are those of a table that it was read from."""
    if not isinstance(matrix, list) or not matrix or len(matrix) == len(matrix[0]):
        return matrix
    of_rows = _of_rows(rows, ends_blank, request) if rows and request.header is None else []
    of_columns = _of_columns(matrix, rows, request) if request.index is None else []
    sides = ("header", of_rows, bool(request.column_labels)), ("index", of_columns, bool(request.row_labels))
    if as_read := {option: is_labelled for option, readings, is_labelled in sides if readings}:
        keywords = ", ".join(f"{option}={value}" for option, value in as_read.items())
        flags = " ".join(f"--{option}" if value else f"--no-{option}" for option, value in as_read.items())
        plain = f"if it is a matrix of {len(matrix)} x {len(matrix[0])}, pass {keywords} ({flags})"
        raise InputError(f"this has more than one reading: {'; '.join([*of_rows, *of_columns, plain])}")
    return matrix


def _of_rows(rows: Sequence[Row], ends_blank: bool, request: Request) -> list[str]:
    first, last, readings = rows[0], rows[-1], []
    is_quoted = first.text.count('"') >= 2 * len(first.cells) and last.text.count('"') <= 2
    is_labels = _may_be_labels(first.cells, last.cells, len(rows) - 1, bool(request.row_labels))
    is_sizes = first.cells == [str(len(rows) - 1), "2"] and not request.row_labels
    if not request.column_labels and (is_labels or is_sizes or (is_quoted and len(first.cells) > 1)):
        readings.append(f"if the first row is labels or sizes, pass {HEADER}")
    if ends_blank and not request.row_labels:
        readings.append(f"if the empty line {last.line + 1} is a row, fill it in")
    return readings


def _of_columns(matrix: Table, rows: Sequence[Row], request: Request) -> list[str]:
    height, width, readings = len(matrix), len(matrix[0]), []
    first, last = [row.cells[0] for row in rows], [row.cells[-1] for row in rows]
    if rows and not request.column_labels and all(row.padded > width for row in rows):
        readings.append("if the empty last column is one of the matrix, fill it in")
    if request.row_labels:
        return readings
    if rows and _may_be_labels(first, last, width - 1, bool(request.column_labels)):
        readings.append(f"if the first column is labels, pass {INDEX}")
    if width == 1 and len(set(map(len, first))) == 1 and all(re.fullmatch("[0-9]{2,}", x) for x in first):
        readings.append('if each line is a row of digits, pass format="digits" (--format digits)')
    is_narrow = width in (2, 3) and height > width
    if is_narrow and all(_is_index(x) for line in watched(matrix) for x in line[:2]):
        pairs = {(line[0], line[1]) for line in watched(matrix)}
        # Over the indices 0 and 1, a list that repeats a pair is far less likely than a matrix of 0 and 1.
        if len(pairs) == height or not pairs <= {(0, 0), (0, 1), (1, 0), (1, 1)}:
            if width == 3:
                readings.append(f"if each line is a row, a column and a value, pass {AS_ENTRIES}")
            if width == 2 or all(p != q for p, q in pairs):
                readings.append(f"if each line is an edge of a graph, pass {AS_EDGES}")
    return readings


def _may_be_labels(line: list[str], other: list[str], others: int, is_labelled_across: bool) -> bool:
    """Whether a first line counts up as pandas' labels do, beside a square or beside decimals."""
    if len(line) > 2 and counts(line, [0]) and all("." in cell for cell in other):
        return True
    if len(line) != others or others < 2 or not all(re.fullmatch("[0-9]{1,30}", cell) for cell in line):
        return False
    codes = list(map(int, line))  # a cross table's may be any that rise, such as years
    return counts(line) or (is_labelled_across and codes == sorted(set(codes)) and codes[0] > 9)


def _is_index(value: Number) -> bool:
    return isinstance(value, int | float) and value >= 0 and value % 1 == 0
