"""CSV, TSV and white-space tables."""

import re

from bandperm._base.errors import InputError
from bandperm._base.watching import watched
from bandperm._formats.matrices import rectangles, spellings
from bandperm._formats.matrices.cells import CellReader, is_number
from bandperm._formats.matrices.decimals import respell
from bandperm._formats.matrices.labels import is_label, refuse_neighbour_list, without_labels
from bandperm._formats.matrices.request import AS_ENTRIES, BY_SPACES, HEADER, INDEX, SPACES, Request
from bandperm._formats.matrices.shapes import Matrix
from bandperm._formats.matrices.splitting import Row, without_comments
from bandperm._formats.matrices.totals import without_totals

_SAMPLE = 20


def read_table(rows: list[Row], delimiter: str, request: Request) -> Matrix:
    """The matrix in rows that are split already."""
    blank_lines = [row.line for row in rows if not row.cells]
    rows = without_comments(rows, request)
    refuse_neighbour_list(rows, request)
    spellings.spell_out_words(rows, delimiter, blank_lines, request)
    margin = (
        0 if request.index else min(next(k for k, x in enumerate(row.cells) if x) for row in watched(rows))
    )
    for row in rows if margin else ():
        row.drop_first(margin)
    spellings.spell_out_characters(rows, request)
    rows, width = without_labels(rows, delimiter, request)
    respell(rows, delimiter, request)
    reader, table = CellReader(request), []
    for row in rows:
        # Where a row is short because cells are empty, those are the fault.
        cells = row.cells + [""] * (min(width, row.padded) - len(row.cells))
        try:
            table.append(reader.row(cells, row.place, width))
        except InputError as error:
            raise InputError(f"{error}{_hint(row, rows, width, delimiter, request)}") from None
    return rectangles.checked(without_totals(table, request), request, rows, rows[-1].line + 1 in blank_lines)


def _hint(row: Row, rows: list[Row], width: int, delimiter: str, request: Request) -> str:
    """The option that would give the faulty cells another meaning, and the table a likely shape."""
    if delimiter != SPACES and any(re.search(r"[0-9]\s+[-+]?[0-9]", cell) for cell in row.cells):
        return f"; if spaces separate the entries, pass {BY_SPACES}"
    may_be_index = request.index is None and not request.row_labels and len(row.cells) > 1
    if row is rows[0] and len(rows) > 1 and request.header is None and not request.column_labels:
        if width == 3 and str(len(rows) - 1) in row.cells[1:3] and row.cells[0].isdigit():
            table = f", or {HEADER} if it is that of a table" if len(rows) == width + 1 else ""
            return f"; this line looks like the size of a list of entries: pass {AS_ENTRIES}{table}"
        if may_be_index and len(rows) == width and (is_label(row.cells[0]) or not row.cells[0]):
            return "; if this row and the first column are labels, pass header=True, index=True (--header --index)"
        is_regular = all(len(other.cells) == width for other in rows[1:])
        if is_regular and (len(rows) == width + 1 or not any(map(is_number, row.cells))):
            return f"; if this row is a header, pass {HEADER}"
    sample = [cell for other in rows[:_SAMPLE] for cell in other.cells[:1]]
    if may_be_index and 2 * sum(map(is_number, sample)) < len(sample):
        return f"; if the first column is labels, pass {INDEX}"
    return ""
