"""Tells the title, the header and the index column of a table from its entries.

Dropping a row of entries gives a wrong permanent and no error, so only what cannot be entries is dropped.
"""

import re
from collections import Counter
from collections.abc import Sequence

from bandperm._base.errors import InputError
from bandperm._base.printable import brief
from bandperm._base.watching import watched
from bandperm._formats.matrices.cells import is_number
from bandperm._formats.matrices.request import HEADER, NO_HEADER, SPACES, Request, either, fault
from bandperm._formats.matrices.splitting import SHEET_ERROR, Row

MAX_TITLE_ROWS = 1000
NUMBER_LIKE = re.compile(r"[-+(\"'$€£~≈<>= ]*[.,]?\d|(?i:true|false)$")
# Labels among labels, but no proof of them: the imaginary unit, digits mistyped, missing values, formulas.
_DOUBTFUL = re.compile(
    rf"[-+]?(?:[ijIJ](?:[-+*/].*)?|[OolI0-9.,]+|(?i:nan|inf|infinity|n/?a|<na>|null|none|missing))"
    rf"|[-+]?(?i:pi|(?:sqrt|exp|log|sin|cos)[(\[][-0-9].*)|{SHEET_ERROR}|Err:[0-9]+|[\W_]*"
)
_PROSE = re.compile(r"[^\W\d_]{3}")
_INDEX_NAME = re.compile(r"#|(?:.*[ _])?id|idx|index|row(?:_0)?|no\.?|nr\.?", re.IGNORECASE)
_LISTS = {
    "entries": re.compile(r"(?i),?(?:rows?|i),(?:cols?|column|j)(?:,(?!k$)\w+)?"),
    "edges": re.compile(r"(?i),?(?:source|from),(?:target|to)(?:,\w+)?"),
}


def is_label(cell: str) -> bool:
    if NUMBER_LIKE.match(cell) or _DOUBTFUL.fullmatch(cell):
        return False
    return cell in ("im", "ii") or not is_number(cell)  # as in "re,im" and "i,ii"


def _are_labels(cells: Sequence[str]) -> bool:
    return not any(NUMBER_LIKE.match(cell) for cell in cells) and any(map(is_label, watched(cells)))


def counts(cells: Sequence[object], starts: Sequence[int] = (0, 1)) -> bool:
    return any(all(cell in (k, str(k)) for k, cell in enumerate(cells, start)) for start in starts)


def refuse_neighbour_list(rows: list[Row], request: Request) -> None:
    """Stops at a count over each node's degree and neighbours. Every option would make nonsense of it."""
    is_counted = len(rows) > 2 and len(rows[0].cells) <= 2 and rows[0].cells[0] == str(len(rows) - 1)
    for k in (0, 1) if is_counted and request.header is None else ():  # the node may come before its degree
        if all(row.cells[k : k + 1] == [str(len(row.cells) - k - 1)] for row in rows[1:]):
            raise fault(rows[0].line, 1, "this looks like each node's neighbours: write one edge a line")


def without_labels(rows: list[Row], delimiter: str, request: Request) -> tuple[list[Row], int]:
    """The rows of entries, and how many entries each should have."""
    widths = Counter(len(row.cells) for row in watched(rows) if not _is_words(row))
    if not widths:
        raise _word_in(rows[-1], "no row holds numbers; a list of pairs needs --format")
    width = max(widths, key=lambda width: (widths[width], width))
    start = _first_of_entries(rows, width)
    above, body = rows[:start], rows[start:]
    header = _header(above, body, width, delimiter, request)
    if not (body := [row for row in body if row is not header]):
        raise fault(rows[-1].line + 1, 1, "there is a header, but no row of numbers")
    top = header or body[0]
    for kind, names in _LISTS.items():
        if request.header is None and names.fullmatch(",".join(top.cells)):
            advice = f'pass format="{kind}" (--format {kind}), or else {HEADER if header else NO_HEADER}'
            raise fault(*top.place(0), f"these names head a list of positions: {advice}")
    has_index = (width > 1 and _has_index(header, body, width)) if request.index is None else request.index
    if titles := [row.line for row in above if row is not header]:
        lines = f"line {titles[0]}" if len(titles) == 1 else f"lines {titles[0]} to {titles[-1]}"
        request.dropped.append(f"the title ({lines})")
    if header:
        request.dropped.append(f"the header (line {header.line})")
        request.column_labels = header.cells[1:] if has_index and len(header.cells) >= width else header.cells
    if has_index:
        if width == 1:
            raise fault(*body[0].place(1), "there is nothing beside the index column")
        request.dropped.append("the index column")
        request.row_labels = [row.cells[0] for row in body]
        for row in body:
            row.drop_first()
    return body, width - has_index


def _word_in(row: Row, reason: str) -> InputError:
    k = next(k for k, cell in enumerate(row.cells) if is_label(cell))
    return fault(*row.place(k), f"{brief(row.cells[k])} is not a number, and {reason}")


def _is_words(row: Row) -> bool:
    # The last cell settles most rows at once.
    return not NUMBER_LIKE.match(row.cells[-1]) and _are_labels(row.cells)


def _first_of_entries(rows: list[Row], width: int) -> int:
    """Passes the rows of words, and those with a few numbers that cannot be rows of the matrix."""
    start = 0
    has_labels = is_label(rows[-1].cells[0])
    for k, row in enumerate(rows[:MAX_TITLE_ROWS]):
        if _is_words(row):
            # Details such as "Rows,3," are known for what they are only by the header below them.
            if k == start or len(row.cells) >= max(2, width - 1):
                start = k + 1
        elif not _PROSE.search(row.text) or (len(row.cells) == width and has_labels):
            break
        elif k == start and _is_title(row, width, has_labels):
            start += 1
        elif not is_label(row.cells[0]) or (len(row.cells) == width and width > 2):
            break
    return start if start < len(rows) else 0


def _is_title(row: Row, width: int, has_labels: bool) -> bool:
    """Such as "Run 3 of May" or "3x3 matrix"."""
    if len(row.cells) == 1:
        return width > 1 and " " in row.cells[0] and _PROSE.search(row.cells[0].split(" ", 1)[1]) is not None
    has_few_numbers = sum(not is_label(cell) for cell in row.cells) <= min(width - 2, len(row.cells) // 2)
    return has_few_numbers and not has_labels and row.padded != width and is_label(row.cells[0])


def _header(above: list[Row], body: list[Row], width: int, delimiter: str, request: Request) -> Row | None:
    first, index = body[0], [row.cells[0] for row in body]
    named = next((row for row in reversed(above) if len(row.cells) == width and _is_words(row)), None)
    if request.header is False and named:
        raise _word_in(named, f"{NO_HEADER} was given")
    if request.header is not False and _is_numbered_header(first, index[1:], width):
        return first
    if named or not above or request.header is False:
        return named or (first if request.header else None)
    last = above[-1]
    is_odd = not first.cells[0] or not all(map(is_number, first.cells[1:])) or counts(first.cells, [0])
    if request.header and is_odd and not (len(last.cells) == width - 1 > 1 and counts(index, [0])):
        return first
    if _is_short_header(last, body, width, delimiter, request):
        return last
    if not request.header and len(last.cells) > width and delimiter != SPACES and _is_words(last):
        sizes = f"this header has {len(last.cells)} names over {width} columns"
        raise fault(*last.place(width), f"{sizes}: a column is empty or missing, or else pass {HEADER}")
    return None if not request.header else last if len(last.cells) > 1 else first


def _is_numbered_header(row: Row, index: list[str], width: int) -> bool:
    """pandas' 0, 1, 2 or 1, 2, 3 over an index column. Its corner is empty in a file, and missing in print."""
    names = row.cells if row.cells[0] else row.cells[1:]
    if len(names) != width - 1 or not counts(names) or (row.cells[0] and not row.text[0].isspace()):
        return False
    # In print, 1 2 over 1 5 6 may as well be a row that lacks an entry.
    starts_alike = index[:1] == names[:1] and (names[:1] == ["0"] or not row.cells[0])
    return _are_labels(index) or (starts_alike and min(len(names), len(index)) > 1 and counts(index))


def _is_short_header(row: Row, body: list[Row], width: int, delimiter: str, request: Request) -> bool:
    """R and printed tables put no name over the index column. But a title may have just as many words."""
    if len(row.cells) != width - 1 or not _is_words(row) or row.padded >= width > len(row.cells) == 1:
        return False
    index = [row.cells[0] for row in body]
    if request.index is not None or _are_labels(index):
        return request.index is not False
    is_set_off = row.text[0] in ' \t"' or (delimiter != SPACES and len(row.cells) > 1)
    is_quoted = is_set_off and body[0].text.startswith('"')
    if counts(index) and len(body) == width and not is_quoted and (is_set_off or len(row.cells) > 1):
        raise _index_or_not(body, f"line {row.line} has a word for each of the other columns")
    return counts(index) and is_set_off


def _has_index(header: Row | None, body: list[Row], width: int) -> bool:
    index = [row.cells[0] for row in body]
    corner = None if header is None else "" if len(header.cells) == width - 1 > 0 else header.cells[0]
    if corner in ("", "Unnamed: 0"):
        if counts(index) or len(body) == width - 1 or not any(map(is_number, index)) or _are_labels(index):
            return True
        raise _index_or_not(body, "the header has no name for it")
    if corner and _INDEX_NAME.fullmatch(corner) and len(body) > 1 and all(map(str.isdigit, index)):
        raise _index_or_not(body, f"it is called {brief(corner)}")
    return _are_labels(index) and all(index) and len(set(index)) == len(index) > (header is None)


def _index_or_not(body: list[Row], reason: str) -> InputError:
    advice = either("index", "to drop it", "to keep it")
    return fault(*body[0].place(0), f"the first column may be an index or entries, since {reason}: {advice}")
