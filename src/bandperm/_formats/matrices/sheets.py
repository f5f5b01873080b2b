"""A sheet of an .xlsx workbook to rows of cells, as if it were saved as CSV. No formula is run."""

import io
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import iterparse

from bandperm._base.errors import LimitError, import_extra
from bandperm._base.watching import checkpoint, watched
from bandperm._formats.matrices.lists import read_list
from bandperm._formats.matrices.request import LIST_FORMATS, Request, either, fault
from bandperm._formats.matrices.shapes import Matrix
from bandperm._formats.matrices.splitting import Row, row_of
from bandperm._formats.matrices.tables import read_table

WORKBOOK = "xl/workbook.xml"
MAX_CELLS = 10**7  # with the empty ones before them, which cost a file nothing
_NOT_COMPUTED = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](?:1|true)""")


def read_sheet(content: bytes, members: dict[str, bytes], request: Request) -> Matrix:
    request.require_format("xlsx", *LIST_FORMATS)
    book = import_extra("openpyxl", "xlsx").load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    sheet = book[request.selected([x.title for x in book.worksheets if any(map(any, _rows(x)))], "sheets")]
    # openpyxl tells of formulas and of hidden lines only if it holds the whole sheet, however large.
    formulas, hidden_rows, hidden_columns = _layout(members[sheet._worksheet_path])
    is_stale = _NOT_COMPUTED.search(members[WORKBOOK])
    rows: list[Row] = []
    for line, stored in enumerate(_rows(sheet), 1):
        cells = []
        for column, cell in enumerate(stored, 1):
            if not request.hidden and (line in hidden_rows or column in hidden_columns):
                if request.hidden is None and cell.value is not None:
                    advice = either("hidden", "to read it", "to leave it out")
                    raise fault(line, column, f"this cell is hidden: {advice}")
                continue
            # A writer that cannot compute stores 0, and asks the next program to.
            is_unknown = cell.value is None or (is_stale and cell.data_type == "n" and cell.value == 0)
            if is_unknown and (line, column) in formulas:
                raise fault(line, column, "a formula with no stored value: open the workbook and save it")
            if cell.data_type in ("d", "e"):
                what = "a date or a time" if cell.data_type == "d" else "an error"
                raise fault(line, column, f"{cell.value} is {what}, not a number")
            cells.append("" if cell.value is None else str(cell.value).strip())
        if request.hidden or line not in hidden_rows:
            rows.append(row_of(line, cells, ",".join(cells)))
    while rows and not rows[-1].padded:  # a height or a style alone makes no row
        rows.pop()
    return (read_list if request.format in LIST_FORMATS else read_table)(rows, ",", request)


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some writers state wrong ones, which would hide cells
    count = 0
    for row in sheet.rows:
        _check_count(count := count + len(row) + 1)
        yield row


def _layout(xml: bytes) -> tuple[set[tuple[int, int]], set[int], set[int]]:
    """The cells that formulas fill, the hidden rows and the hidden columns."""
    from openpyxl.utils import range_boundaries

    formulas: set[tuple[int, int]] = set()
    rows, columns, line, column = set(), set[int](), 0, 0
    for _, element in watched(iterparse(io.BytesIO(xml), ["start"])):
        tag, is_hidden = element.tag.rpartition("}")[2], element.get("hidden") in ("1", "true")
        if tag == "col" and is_hidden:
            columns.update(range(int(element.attrib["min"]), min(int(element.attrib["max"]), 2**14) + 1))
        elif tag == "row":
            line, column = int(element.get("r", line + 1)), 0
            if is_hidden:
                rows.add(line)
        elif tag == "c":
            column = range_boundaries(element.get("r"))[0] if element.get("r") else column + 1
        elif tag == "f" and element.get("t") == "array":
            left, top, right, bottom = range_boundaries(element.attrib["ref"])
            _check_count(len(formulas) + (bottom - top + 1) * (right - left + 1))
            formulas.update((p, q) for p in range(top, bottom + 1) for q in range(left, right + 1))
        elif tag == "f":
            formulas.add((line, column))
    return formulas, rows, columns


def _check_count(cells: int) -> None:
    checkpoint()
    if cells > MAX_CELLS:
        raise LimitError(f"a sheet spans more than the limit of {MAX_CELLS:,} cells")
