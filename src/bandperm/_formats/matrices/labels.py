"""Tells the title, the header and the index column of a table from its entries.

Dropping a row of entries gives a wrong permanent and no error, so only what cannot be entries is dropped.
"""

import re
from collections import Counter
from collections.abc import Sequence

from bandperm._base.errors import InputError
from bandperm._base.printable import brief
from bandperm._formats.matrices.cells import is_number
from bandperm._formats.matrices.request import HEADER, INDEX, NO_HEADER, NO_INDEX, SPACES, Request, fault
from bandperm._formats.matrices.splitting import SHEET_ERROR, Row

_INDEX_DECIDES = f"pass {INDEX} to drop it, or {NO_INDEX} to keep it"
_HEADER_DECIDES = f"pass {HEADER} to drop it, or {NO_HEADER} to keep it"
_MAX_TITLE_ROWS = 1000
_NUMBER_LIKE = re.compile(r"[-+(\"'$€£~≈<>= ]*+[.,]?\d|(?i:true|false)$")
# Labels among labels, but no proof of them: the imaginary unit, digits mistyped, missing values, formulas.
_DOUBTFUL = re.compile(
    rf"[-+]?(?:[ijIJ](?:[-+*/].*)?|[OolI0-9.,]++|(?i:nan|inf|infinity|n/?a|<na>|null|none|missing))"
    rf"|[-+]?(?i:pi|(?:sqrt|exp|log|sin|cos)[(\[][-0-9].*)|{SHEET_ERROR}|Err:[0-9]++|[\W_]*+"
)
_PROSE = re.compile(r"[^\W\d_]{3}")
_INDEX_NAME = re.compile(r"#|id|idx|index|row|no\.?|nr\.?", re.IGNORECASE)
_EDGE_LIST = re.compile(
    r"(?:rows?|i|source|from),(?:cols?|column|j|target|to)(?:,(?!k$)\w++)?", re.IGNORECASE
)
_TOTAL = re.compile(r"(?:grand )?(?:totals?|sums?):?", re.IGNORECASE)


def is_label(cell: str) -> bool:
    return not _NUMBER_LIKE.match(cell) and not _DOUBTFUL.fullmatch(cell) and not is_number(cell)


def _are_labels(cells: Sequence[str]) -> bool:
    return not any(_NUMBER_LIKE.match(cell) for cell in cells) and any(map(is_label, cells))


def _counts(cells: Sequence[str], *starts: int) -> bool:
    return any(all(cell == str(k) for k, cell in enumerate(cells, start)) for start in starts)


def _first_column(rows: list[Row]) -> list[str]:
    return [row.cells[0] for row in rows]


def without_labels(rows: list[Row], delimiter: str, request: Request) -> tuple[list[Row], int]:
    """The rows of entries, and how many entries each should have."""
    widths = Counter(len(row.cells) for row in rows if not _is_words(row))
    if not widths:
        last = rows[-1]
        k = next(k for k, cell in enumerate(last.cells) if is_label(cell))
        raise fault(*last.place(k), f"{brief(last.cells[k])} is not a number, and no row holds numbers")
    width = max(widths, key=lambda width: (widths[width], width))
    start = _first_of_entries(rows, width)
    above, body = rows[:start], rows[start:]
    header = _header(above, body, width, delimiter, request)
    if body and header is body[0]:
        body = body[1:]
    if not body:
        raise fault(rows[-1].line + 1, 1, "there is a header, but no row of numbers")
    has_index = _has_index(header, body, width, request) if request.index is None else request.index
    if header and request.header is None:
        _check_names(header, body, has_index)
    if titles := [row.line for row in above if row is not header]:
        lines = f"line {titles[0]}" if len(titles) == 1 else f"lines {titles[0]} to {titles[-1]}"
        request.dropped.append(f"the title ({lines})")
    if header:
        request.dropped.append(f"the header (line {header.line})")
    if has_index:
        if width == 1:
            raise fault(*body[0].place(1), "there is nothing beside the index column")
        request.dropped.append("the index column")
        for row in body:
            row.drop_first()
    if header is None and request.header is None:
        _check_first_row(body, width - has_index, delimiter, request)
    return body, width - has_index


def _is_words(row: Row) -> bool:
    # The last cell settles most rows at once.
    return not _NUMBER_LIKE.match(row.cells[-1]) and _are_labels(row.cells)


def _first_of_entries(rows: list[Row], width: int) -> int:
    """Passes the rows of words, and those with a few numbers that cannot be rows of the matrix."""
    start = 0
    has_labels = is_label(rows[-1].cells[0])
    for k, row in enumerate(rows[:_MAX_TITLE_ROWS]):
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
    numbers = sum(not is_label(cell) for cell in row.cells)
    return (
        not has_labels
        and row.padded != width
        and is_label(row.cells[0])
        and numbers < width - 1
        and 2 * numbers <= len(row.cells)
    )


def _header(above: list[Row], body: list[Row], width: int, delimiter: str, request: Request) -> Row | None:
    first = body[0]
    named = next((row for row in reversed(above) if len(row.cells) == width and _is_words(row)), None)
    if request.header is False:
        if named:
            k = next(k for k, cell in enumerate(named.cells) if is_label(cell))
            raise fault(
                *named.place(k), f"{brief(named.cells[k])} is not a number, and {NO_HEADER} was given"
            )
        return None
    if _is_numbered_header(body, width, request):
        return first
    if named:
        return named
    if not above:
        return first if request.header else None
    last = above[-1]
    is_odd = not first.cells[0] or not all(map(is_number, first.cells[1:])) or _counts(first.cells, 0)
    if (
        request.header
        and is_odd
        and not (len(last.cells) == width - 1 > 1 and _counts(_first_column(body), 0))
    ):
        return first
    if _is_short_header(last, body, width, delimiter, request):
        return last
    if len(last.cells) > 1 and request.header:
        return last
    if request.header:
        raise fault(
            *last.place(0), f"this line or the next may be the header: remove the title, or omit {HEADER}"
        )
    is_suspect = len(last.cells) > width or len(body) != width
    if len(last.cells) > 1 and delimiter != SPACES and _is_words(last) and is_suspect:
        raise fault(
            *last.place(min(width, len(last.cells))),
            f"this header has {len(last.cells)} names, and line {first.line} has {len(first.cells)} entries:"
            f" a column is empty or missing, or pass {HEADER} to drop the line whatever it holds",
        )
    return None


def _is_numbered_header(body: list[Row], width: int, request: Request) -> bool:
    """pandas' 0, 1, 2 over an index column. Its corner is empty in a file, and missing in print."""
    names = body[0].cells[1:] if not body[0].cells[0] else body[0].cells
    if len(names) != width - 1 or len(body) < 2 or not _counts(names, 0, 1):
        return False
    if body[0].cells[0] and not body[0].text[0].isspace():
        return False  # it may be a row that lacks an entry
    index = _first_column(body[1:])
    strays = [row for k, row in enumerate(body[1:]) if row.cells[0] != str(k)]
    if (
        not body[0].cells[0]
        and _counts(names, 0)
        and len(strays) == 1 < len(index) - 1
        and not request.header
    ):
        raise fault(
            *strays[0].place(0),
            f"{brief(strays[0].cells[0])} breaks the index 0, 1, 2, ..., or else line {body[0].line} starts"
            f" with an empty cell; for a header and an index, pass {HEADER} and {INDEX}",
        )
    return _are_labels(index) or (min(len(names), len(index)) > 1 and _counts(names, 0) and _counts(index, 0))


def _is_short_header(row: Row, body: list[Row], width: int, delimiter: str, request: Request) -> bool:
    """R and printed tables put no name over the index column. But a title may have just as many words."""
    if len(row.cells) != width - 1 or not _is_words(row) or row.padded >= width > len(row.cells) == 1:
        return False
    index = _first_column(body)
    if request.index is not None or _are_labels(index):
        return request.index is not False
    is_set_off = row.text[0] in ' \t"' or (delimiter != SPACES and len(row.cells) > 1)
    if _counts(index, 0, 1) and is_set_off and (len(body) != width or body[0].text.startswith('"')):
        return True
    if len(body) == width - 1 or (_counts(index, 0, 1) and (is_set_off or len(row.cells) > 1)):
        raise _index_or_not(body, f"line {row.line} has a word for each of the other columns")
    return False


def _has_index(header: Row | None, body: list[Row], width: int, request: Request) -> bool:
    index = _first_column(body)
    corner = None if header is None else "" if len(header.cells) == width - 1 > 0 else header.cells[0]
    is_counted, is_square_without = _counts(index, 0, 1), len(body) == width - 1
    if width == 1:
        return False
    if corner in ("", "Unnamed: 0"):
        if is_counted or is_square_without or not any(map(is_number, index)) or _are_labels(index):
            return True
        raise _index_or_not(body, "the header has no name for it")
    if _are_labels(index) and all(index) and (len(body) > 1 or header) and len(set(index)) == len(index):
        if _TOTAL.fullmatch(index[-1]):
            raise fault(
                *body[-1].place(0), f"a row of totals: remove it, or pass {INDEX} if it holds entries"
            )
        return True
    if not is_counted or len(body) < 2:
        return False
    reason = f"it counts {index[0]}, {index[1]}, ..."
    if corner is not None and (_INDEX_NAME.fullmatch(corner) or is_square_without):
        raise _index_or_not(body, reason)
    is_oblong = len(body) > 2 and len(body) != width
    if is_oblong and index[0] == "0":
        raise _index_or_not(body, reason)
    if is_oblong or (is_square_without and index[0] == "0"):
        request.doubts.append(f"the first column was read as entries, though {reason}; {_INDEX_DECIDES}")
    return False


def _index_or_not(body: list[Row], reason: str) -> InputError:
    return fault(
        *body[0].place(0), f"the first column may be an index or entries, since {reason}: {_INDEX_DECIDES}"
    )


def _check_names(header: Row, body: list[Row], has_index: bool) -> None:
    names = header.cells[-(len(body[0].cells) - has_index) :]
    if _EDGE_LIST.fullmatch(",".join(names)):
        what = "these names suggest a list of positions, not a matrix: save it as Matrix Market"
    elif _TOTAL.fullmatch(names[-1]):
        what = "the last column holds totals: remove it"
    else:
        return
    raise fault(*header.place(len(header.cells) - 1), f"{what}, or pass {HEADER} if the rows are the matrix")


def _check_first_row(body: list[Row], width: int, delimiter: str, request: Request) -> None:
    """A first row of numbers that may be no entries."""
    cells, count = body[0].cells, len(body)
    if len(cells) != width or width < 2:
        return
    is_from_0 = _counts(cells, 0)
    if is_from_0 and (count != width or all("." in cell for row in body[1:] for cell in row.cells)):
        what = "the header that pandas writes by default"
    elif cells == ["i", "j"]:
        what = "a header"
    elif delimiter == SPACES and _is_size_line(body):
        what = "the size of the matrix, as in a Matrix Market file without its first line,"
    else:
        # A square matrix may well start 0, 1, 2, and a tall one 1, 2, 3.
        if width > 2 and (is_from_0 or (count == width + 1 and _counts(cells, 1))):
            counting = f"it counts {cells[0]}, {cells[1]}, ... like a header"
            request.doubts.append(
                f"line {body[0].line} was read as entries, though {counting}; {_HEADER_DECIDES}"
            )
        return
    raise fault(*body[0].place(0), f"this row may be {what} or entries: {_HEADER_DECIDES}")


def _is_size_line(body: list[Row]) -> bool:
    first, count = body[0].cells, len(body) - 1
    if len(first) != 3 or count < 3:
        return first == ["2", "2"] and count == 2
    if first[2] != str(count) or any(len(row.cells) != 3 for row in body):
        return False
    places = [tuple(row.cells[:2]) for row in body]
    is_inside = all(
        index.isdigit() and index != "0" and (len(index), index) <= (len(size), size)
        for place in places
        for index, size in zip(place, first)
    )
    return is_inside and len(set(places[1:])) == count
