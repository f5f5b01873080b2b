"""A sheet of an .xlsx workbook to rows of cells, as if it were saved as CSV. No formula is run."""

import io
from typing import Any

from bandperm._base.errors import InputError, LimitError, import_extra
from bandperm._formats.matrices.lists import read_list
from bandperm._formats.matrices.request import LIST_FORMATS, Request, fault
from bandperm._formats.matrices.splitting import Row
from bandperm._formats.matrices.tables import read_table

WORKBOOK = "xl/workbook.xml"
MAX_CELLS = 10**7  # with the empty ones before them, which cost a file nothing


def read_sheet(kind: str, content: bytes, members: dict[str, bytes], request: Request) -> Any:
    request.require_format(kind, *LIST_FORMATS)
    load = import_extra("openpyxl", "xlsx").load_workbook
    values, formulas = (load(io.BytesIO(content), read_only=True, data_only=only) for only in (True, False))
    for sheet in values.worksheets + formulas.worksheets:
        sheet.reset_dimensions()  # some writers state wrong ones, which would hide cells
    filled = [sheet.title for sheet in formulas.worksheets if any(map(any, _bounded(sheet)))]
    title = request.selected(filled, "sheets")
    # A writer that cannot compute stores 0, and asks the next program to.
    unknown = (None, 0) if b'fullCalcOnLoad="1"' in members[WORKBOOK] else (None,)
    rows = []
    for line, (stored, written) in enumerate(zip(_bounded(values[title]), formulas[title].rows), 1):
        cells = [_text(cell, source, unknown) for cell, source in zip(stored, written)]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not cells[0].startswith("# "):
            rows.append(Row(line, cells, ",".join(cells), len(cells)))
    if not rows:
        raise InputError("the sheet is empty")
    return read_list(rows, request) if request.format in LIST_FORMATS else read_table(rows, ",", request)


def _bounded(sheet: Any) -> Any:
    count = 0
    for row in sheet.rows:
        if (count := count + len(row) + 1) > MAX_CELLS:
            raise LimitError(f"a sheet spans more than the limit of {MAX_CELLS:,} cells")
        yield row


def _text(cell: Any, source: Any, unknown: tuple[Any, ...]) -> str:
    if source.data_type == "f" and cell.value in unknown:
        raise fault(cell.row, cell.column, "a formula with no stored value: open the workbook and save it")
    if cell.data_type in ("d", "e"):
        what = "a date or a time" if cell.data_type == "d" else "an error"
        raise fault(cell.row, cell.column, f"{cell.value} is {what}, not a number")
    return "" if cell.value is None else str(cell.value).strip()
