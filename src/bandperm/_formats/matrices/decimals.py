"""Decimal commas and thousands separators. One convention must hold for the whole table."""

import re

from bandperm._base.printable import brief
from bandperm._formats.matrices.request import COMMA, POINT, SPACES, Request, fault
from bandperm._formats.matrices.splitting import Row

_NARROW = "\xa0\u202f\u2009'’"
_OTHER = {".": ",", ",": "."}
_NUMERIC = re.compile(rf"[-+]?[.,]?[0-9][-+0-9.,eEijIJ*/ {_NARROW}]*+")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_PLAIN_COMMAS = re.compile(r"(?:-?+[0-9]++(?:,[0-9]++)?+(?:[eE][+-]?+[0-9]++)?+\n)*+")
_DOUBLED = re.compile(r"[.,][0-9]*+[.,]")


def respell(rows: list[Row], delimiter: str, request: Request) -> None:
    """Rewrites the cells with a decimal point and no grouping."""
    # Elsewhere a plain space between digits is more likely a missing delimiter.
    spaces = _NARROW + (" " if delimiter == ";" else "")
    grouped = {
        mark: re.compile(
            rf"[+-]?[1-9][0-9]{{0,2}}([{_OTHER[mark]}{spaces}])[0-9]{{3}}(?:\1[0-9]{{3}})*+(?:[{mark}][0-9]*+)?"
        )
        for mark in ".,"
    }
    is_unusual = re.compile(f"[,{spaces}]").search
    unusual = [row for row in rows if is_unusual("".join(row.cells))]
    mark = request.decimal
    if mark is None:
        has_commas = any("," in "".join(row.cells) for row in unusual)
        mark = _found(rows, grouped, has_commas, delimiter) if has_commas or delimiter in ";\t" else "."
    for row in rows if mark == "," else unusual:
        if mark == "," and _is_plain(row):
            row.cells = [cell.replace(",", ".") for cell in row.cells]
            continue
        for k, cell in enumerate(row.cells):
            if group := grouped[mark].fullmatch(cell):
                row.cells[k] = cell.replace(group[1], "").replace(",", ".")
            elif _OTHER[mark] in cell and _NUMERIC.fullmatch(cell) and request.decimal:
                raise fault(
                    *row.place(k), f"{brief(cell)} is not a number with {POINT if mark == '.' else COMMA}"
                )
            elif mark == "," and "." not in cell and _NUMERIC.fullmatch(cell.strip("()")):
                row.cells[k] = cell.replace(",", ".") if not _DOUBLED.search(cell) else cell


def _is_plain(row: Row) -> bool:
    """Decimal commas and no grouping, which spares a look at each cell."""
    return _PLAIN_COMMAS.fullmatch("\n".join(row.cells) + "\n") is not None


def _found(rows: list[Row], grouped: dict[str, re.Pattern[str]], has_commas: bool, delimiter: str) -> str:
    """The decimal mark, from the cells that can be read in one way only."""
    proofs: dict[str, tuple[Row, int]] = {}
    open_cells = []
    is_grouped = False
    for row in rows:
        if "." not in row.text and (not has_commas or ("," in proofs and _is_plain(row))):
            continue
        for k, cell in enumerate(row.cells):
            if ("." not in cell and "," not in cell) or not _NUMERIC.fullmatch(cell.strip("()")):
                continue
            if _EITHER.fullmatch(cell):
                open_cells.append((row, k))
                continue
            marks = [mark for mark in ".," if grouped[mark].fullmatch(cell)]
            is_grouped = is_grouped or bool(marks)
            if marks or not _DOUBLED.search(cell):
                proofs.setdefault(marks[0] if marks else "," if "," in cell else ".", (row, k))
            if "." in proofs and not has_commas:
                return "."
    if len(proofs) == 2:
        (first, j), (row, k) = proofs.values()
        raise fault(
            *row.place(k),
            f"{brief(row.cells[k])} and {brief(first.cells[j])} (line {first.line}) use the comma"
            " and the point differently: write all numbers in one way",
        )
    if "," in proofs and len(rows[0].cells) == 1 and delimiter == SPACES:
        row, k = proofs[","]
        raise fault(*row.place(k), f"{brief(row.cells[k])} is a row in quotes, or one number with {COMMA}")
    if proofs:
        (mark,) = proofs
        # Beside 1.5 alone, 2,345 may as well be a slip of the finger as thousands.
        open_cells = [(row, k) for row, k in open_cells if mark not in row.cells[k] and not is_grouped]
        if not open_cells:
            return mark
    if open_cells and (has_commas or delimiter == ";" or _are_thousands_likely(rows, open_cells)):
        row, k = open_cells[0]
        cell = row.cells[k]
        as_decimal, as_thousands = (COMMA, POINT) if "," in cell else (POINT, COMMA)
        raise fault(
            *row.place(k),
            f"{brief(cell)} can be read two ways: pass {as_decimal} for {cell.replace(',', '.')},"
            f" or {as_thousands} for the thousands {re.sub('[.,]', '', cell)}",
        )
    return "."


def _are_thousands_likely(rows: list[Row], open_cells: list[tuple[Row, int]]) -> bool:
    """A program that writes 1.500 for a decimal does not write a bare 7 beside it."""
    has_padding = any(row.cells[k].endswith("0") for row, k in open_cells)
    return has_padding and any(
        cell.lstrip("-").isdigit() and cell != "0" for row in rows for cell in row.cells
    )
