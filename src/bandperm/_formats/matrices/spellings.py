"""Tables that spell their entries without numbers: as signs, as digits in a row, as yes and no, or as marks."""

import re

from bandperm._base.memory import require_memory
from bandperm._base.watching import watched
from bandperm._formats.matrices.labels import NUMBER_LIKE, is_label
from bandperm._formats.matrices.request import SPACES, Request, fault
from bandperm._formats.matrices.splitting import Row

_BYTES_A_SIGN = 24  # its slots in three lists
_SIGNS = {"+": "1", "-": "-1", "0": "0"}
_MARKS = {"x": "1", "✓": "1", "✔": "1", "": "0"}
_WORDS = {"yes": "1", "no": "0"}, {"y": "1", "n": "0"}, {"t": "1", "f": "0"}, _MARKS


def spell_out_characters(rows: list[Row], request: Request) -> None:
    """Hadamard and conference matrices are written +--+ or 0 + -. Other lines can only be a title."""
    if request.format == "digits":
        require_memory(_BYTES_A_SIGN * sum(len(row.text) for row in rows), "reading these digits")
        for row in watched(rows):
            row.cells = [x for cell in row.cells for x in (cell if cell.isdigit() else [cell])]
    signed = []
    for row in watched(rows):
        if _SIGNS.keys() >= set(signs := "".join(row.cells)):
            signed.append((row, signs))
        elif signed or not any(map(is_label, watched(row.cells))):
            return
    if re.search(r"\+(?!0)", "\n".join(signs for _, signs in signed)):
        require_memory(_BYTES_A_SIGN * sum(len(signs) for _, signs in signed), "reading these signs")
        for row, _ in signed:
            row.cells = [_SIGNS[sign] if cell else "" for cell in row.cells for sign in cell or " "]


def spell_out_words(rows: list[Row], delimiter: str, blank_lines: list[int], request: Request) -> None:
    """Puts 1 and 0 in a table that has one pair of words and no number. Labels may be such words too."""
    last = next((row.cells[1:] for row in reversed(rows) if len(row.cells) > 1), [])
    words = next((x for x in _WORDS if last and all(cell.lower() in x for cell in last)), None)
    if not words or len(rows) == 1 or request.log_entries or (words is _MARKS and delimiter == SPACES):
        return
    start = _first_of_words(rows, words, request)
    body, names = rows[start:], rows[start - 1].cells if start else []
    has_corner = names[:1] == [""]
    has_index = bool(request.index) or has_corner or all(_is_name(row.cells[0], words) for row in body)
    cells = [cell for row in watched(body) for cell in row.cells[has_index:]]
    if any(map(NUMBER_LIKE.match, cells if has_corner or request.header else cells + names)):
        return  # so they are variables, or slips
    if words is _MARKS:
        top = rows[start - 1].line if len(names) > 1 else 0
        doubtful = [line for line in blank_lines if not has_index and line > top]
        if has_index and len(names) == 1 < rows[start - 1].padded:
            doubtful.append(rows[start - 1].line)
        if doubtful:
            raise fault(doubtful[0], 1, "this may be a row with no mark: label both the rows and the columns")
    width = max(len(names), *(len(row.cells) for row in body)) if words is _MARKS else 0
    for row in watched(body):
        cells = row.cells + [""] * (width - len(row.cells))
        row.cells = cells[:has_index] + [words.get(cell.lower(), cell) for cell in cells[has_index:]]


def _first_of_words(rows: list[Row], words: dict[str, str], request: Request) -> int:
    """The place of the first row of entries."""
    wide = [k for k, row in enumerate(rows) if len(row.cells) > 1 or row.cells[0].lower() in words]
    start = next(k for k in wide if any(cell.lower() in words for cell in rows[k].cells if cell))
    corner, *names = rows[start].cells
    is_labelled = any(row.cells[0].lower() not in words for row in rows[start + 1 :])
    is_header = not corner and is_labelled and any(name.lower() not in words for name in names)  # as ,x,y,z
    if is_header or (request.header and start == wide[0]):
        return min(start + 1, len(rows) - 1)
    # Below a header, a label alone is a row with no mark.
    return next((k + 1 for k in reversed(wide) if k < start), start)


def _is_name(cell: str, words: dict[str, str]) -> bool:
    return cell.lower() not in words and not NUMBER_LIKE.match(cell)
