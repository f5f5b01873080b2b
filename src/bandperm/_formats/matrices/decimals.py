"""Decimal commas and thousands separators. One convention must hold for the whole table."""

import re

from bandperm._base.printable import brief
from bandperm._base.watching import watched
from bandperm._formats.matrices.request import COMMA, POINT, Request, fault
from bandperm._formats.matrices.splitting import Row

_NARROW = "\xa0\u202f\u2009'’"
_OTHER = {".": ",", ",": "."}
_OPTION = {".": POINT, ",": COMMA}
_NUMERIC = re.compile(rf"\(?[-+]?[.,]?[0-9][-+0-9.,eEijIJ*/ {_NARROW}]*\)?")
_GROUPED = r"[+-]?[1-9][0-9]{{0,2}}([{}])[0-9]{{3}}(?:\1[0-9]{{3}})*(?:[{}][0-9]*)?"
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_DOUBLED = re.compile(r"[.,][0-9]*[.,]")


def respell(rows: list[Row], delimiter: str, request: Request) -> None:
    """Rewrites the cells with a decimal point and no grouping."""
    # Elsewhere a plain space between digits is more likely a missing delimiter.
    spaces = _NARROW + (" " if delimiter == ";" else "")
    grouped = {mark: re.compile(_GROUPED.format(_OTHER[mark] + spaces, mark)) for mark in ".,"}
    mark = request.decimal or _found(rows, grouped, delimiter)
    is_unusual = re.compile(f"[,{_OTHER[mark]}{spaces}]").search
    for row in watched(rows):
        for k, cell in enumerate(watched(row.cells) if is_unusual("".join(row.cells)) else ()):
            if group := grouped[mark].fullmatch(cell):
                row.cells[k] = cell.replace(group[1], "").replace(",", ".")
            elif _OTHER[mark] in cell and _NUMERIC.fullmatch(cell) and request.decimal:
                raise fault(*row.place(k), f"{brief(cell)} is not a number with {_OPTION[mark]}")
            elif mark == "," and "." not in cell and _NUMERIC.fullmatch(cell) and not _DOUBLED.search(cell):
                row.cells[k] = cell.replace(",", ".")


def _found(rows: list[Row], grouped: dict[str, re.Pattern[str]], delimiter: str) -> str:
    """The decimal mark, from the cells that can be read in one way only."""
    has_commas = any("," in "".join(row.cells) for row in watched(rows))
    if not has_commas and delimiter not in ";\t":
        return "."
    proofs: dict[str, str] = {}
    doubts, is_grouped = [], False
    cells = ((row, k, cell) for row in rows for k, cell in enumerate(row.cells) if "." in cell or "," in cell)
    for row, k, cell in watched(cells):
        if _EITHER.fullmatch(cell):
            doubts.append((row, k, cell))
            continue
        marks = [mark for mark in ".," if grouped[mark].fullmatch(cell)]
        is_grouped = is_grouped or bool(marks)
        if marks or (_NUMERIC.fullmatch(cell) and not _DOUBLED.search(cell)):
            proofs[marks[0] if marks else "," if "," in cell else "."] = cell
        if len(proofs) == 2:
            both = " and ".join(map(brief, proofs.values()))
            raise fault(*row.place(k), f"{both} use the comma and the point differently: keep to one way")
        if proofs and not has_commas:
            return "."
    has_integers = any(cell.lstrip("-").isdigit() and cell != "0" for row in rows for cell in row.cells)
    for row, k, cell in doubts:
        mark = "," if "," in cell else "."
        # Beside 1.5 alone, 2,345 may as well be a slip of the finger as thousands.
        if proofs and (mark in proofs or is_grouped):
            continue
        # A program that writes 1.500 for a decimal does not write a bare 7 beside it.
        if has_commas or delimiter == ";" or (cell.endswith("0") and has_integers):
            decimal, thousands = cell.replace(",", "."), cell.replace(mark, "")
            ways = f"{_OPTION[mark]} for {decimal}, or {_OPTION[_OTHER[mark]]} for the thousands {thousands}"
            raise fault(*row.place(k), f"{brief(cell)} can be read two ways: pass {ways}")
    return next(iter(proofs), ".")
