"""Tells the title and the header of a list from its items, and finds its two indices and its value."""

import re

from bandperm._base.errors import InputError
from bandperm._base.printable import brief
from bandperm._base.watching import watched
from bandperm._formats.matrices.labels import (
    MAX_TITLE_ROWS,
    NUMBER_LIKE,
    counts,
    is_label,
    refuse_neighbour_list,
)
from bandperm._formats.matrices.request import INDEX, Request, either, fault
from bandperm._formats.matrices.splitting import Row

_PAIRS = "row col|row column|rows cols|i j|source target|src dst|from to|u v|node1 node2|nodea nodeb"
WEIGHTS = ("weight", "weights", "w")
VALUES = (*WEIGHTS, "value", "values", "val", "data", "2", "x", "v")  # pandas calls a third column 2
_WEIGHT_LIKE = re.compile(rf"{NUMBER_LIKE.pattern}|(?i:yes|no|[yntfx✓✔])$")
_COUNTERS = ("", "unnamed: 0", "id", "index")


def items_of(rows: list[Row], request: Request) -> list[Row]:
    """The rows below the title and the header, each cut to its two indices and its value."""
    refuse_neighbour_list(rows, request)
    if request.index and (width := len(rows[-1].cells)) > 2:
        request.dropped.append("the index column")
        for row in rows:
            row.drop_first(int(len(row.cells) == width))
    if (start := _first_item(rows, request)) == len(rows):
        raise InputError(f"it lists no {request.format}")
    names, body, width = rows[start - 1].cells if start else [], rows[start:], len(rows[-1].cells)
    if start:
        request.dropped.append(f"the header (to line {rows[start - 1].line})")
    if index_pair(names) and len(names) < width and request.index is None:
        advice = either("index", "if the first column is labels", "if not")
        raise fault(*body[0].place(len(names)), f"there are more columns than names: {advice}")
    has_notes = request.format == "edges" and width > 3 and all(map(is_label, rows[-1].cells[3:]))
    if width <= len(names) <= max(width, rows[-1].padded):
        order, request.header = _order(names, body, request), None if request.header else request.header
        for row in watched(body):
            if len(row.cells) > len(names):
                raise fault(*row.place(len(names)), f"the header names only {len(names)} columns")
            row.cells, row.order = [row.cells[k] if k < len(row.cells) else "" for k in order], order
    elif request.weight not in (None, "none"):
        raise InputError(f"no header names the column {brief(request.weight)}")
    elif request.weight or has_notes:
        for row in body:
            del row.cells[2 if request.weight else 3 :]
    elif width > 3:
        advice = f"name them in a header, as row,col,value; or if the first column is labels, pass {INDEX}"
        raise fault(*rows[-1].place(3), f"expected two indices and a value: {advice}")
    return body


def index_pair(names: list[str]) -> list[int]:
    """The places of the two names that a header usually gives its indices, or none."""
    plain = [re.sub("[ _]", "", name.lower()) for name in names]
    pair = next((x for x in map(str.split, _PAIRS.split("|")) if set(x) <= set(plain)), [])
    return list(map(plain.index, pair))


def value_column(others: dict[str, list[str]], usual: tuple[str, ...], request: Request) -> str | None:
    """The name of the column of values, if there is one among these columns and their cells."""
    if request.weight not in (None, "none", *others):
        raise InputError(f"there is no column {brief(request.weight)}, only {brief([*others])}")
    if request.weight:
        found = [request.weight] if request.weight in others else []
    elif len(found := [name for name in others if name.lower() in usual]) != 1:
        numeric = [
            x for x in others if x.lower() not in _COUNTERS and any(map(_WEIGHT_LIKE.match, others[x]))
        ]
        if names := found or numeric:
            ways = 'pass weight=NAME (--weight NAME) if so, or weight="none" (--weight none) for weights of 1'
            raise InputError(f"one of the columns {brief(names)} may hold the weights: {ways}")
    if request.directed is None and any("Directed" in cells for cells in others.values()):  # as Gephi writes
        raise InputError("it calls edges directed: pass directed=True (--directed) or False (--undirected)")
    request.dropped += [f"the column {brief(name)}" for name in others if name not in found]
    return found[0] if found else None


def _order(names: list[str], body: list[Row], request: Request) -> list[int]:
    """The columns of the two indices and of any value. Indices with unusual names are the first columns."""
    plain = [k for k, name in enumerate(names) if len(name) == 1 or name.lower() not in VALUES]
    is_counter = names[0].lower() in _COUNTERS[:2] or counts([row.cells[0] for row in body])
    if len(plain) > 2 and names[0].lower() in _COUNTERS and is_counter and request.index is None:
        del plain[0]
    if len(pair := index_pair(names) or plain[:2]) < 2:
        raise InputError(f"the header {brief(names)} names no two indices")
    rest = [k for k in range(len(names)) if k not in pair]
    others = {names[k]: [cell for row in body for cell in row.cells[k : k + 1]] for k in rest}
    name = value_column(others, VALUES if request.format == "entries" else VALUES[:-2], request)
    return pair + [k for k in rest if names[k] == name]


def _first_item(rows: list[Row], request: Request) -> int:
    """The number of rows of title and header. Such a row holds only names, and none comes again as a node."""
    width, last_line = len(rows[-1].cells), {x: row.line for row in watched(rows) for x in row.cells[:2]}
    is_numbered = all(map(NUMBER_LIKE.match, rows[-1].cells[:2]))
    start, widest = 0, max(width, rows[-1].padded)
    for k, row in enumerate(rows[:MAX_TITLE_ROWS]):
        cells, pair = row.cells, index_pair(row.cells)
        is_words = not any(map(NUMBER_LIKE.match, cells))
        recurs = any(last_line.get(x, 0) > row.line for x in cells if x and not NUMBER_LIKE.match(x))
        is_usual = is_words and pair and abs(pair[0] - pair[1]) == 1 and width <= len(cells) <= widest
        is_doubtful = recurs or request.header is False or (k and len(cells[0]) == 1)  # as "u v" further down
        may_be_item = len(cells) == 2 and not is_numbered
        if is_usual and not (may_be_item and is_doubtful):
            return k + 1  # even below details such as "Rows,3"
        if recurs or all(map(NUMBER_LIKE.match, cells[:2])):
            break
        if k == start and (
            len(cells) == 1 or (is_words and not may_be_item) or any(map(is_label, cells[2:3]))
        ):
            start += 1
    if start >= len(rows) - 1 or (start and len(rows[start - 1].cells) == width):
        return start
    line, cells = rows[start].line, rows[start].cells
    is_words = not any(map(NUMBER_LIKE.match, cells))
    is_pandas = cells in (["0", "1"], ["0", "1", "2"])
    if request.header and (is_words or is_pandas or not is_numbered):
        return start + 1
    is_apart = all(last_line[x] == line for x in cells[:2]) and (is_words or (is_pandas and not is_numbered))
    if request.header is None and (is_apart or (is_pandas and rows[start + 1].cells[:2] == ["0", "0"])):
        advice = either("header", "if they are", "if they are nodes")
        raise fault(line, 1, f"{brief(cells)} may be the names of the columns: {advice}")
    return start
