"""Lists of entries (row, column, value) and of edges (node, node, weight)."""

import functools
import re
import unicodedata
from typing import Any

from bandperm._base.errors import InputError
from bandperm._base.printable import brief
from bandperm._formats.matrices import brackets, coordinates
from bandperm._formats.matrices.cells import CellReader
from bandperm._formats.matrices.decimals import respell
from bandperm._formats.matrices.request import HEADER, INDEX, NO_HEADER, NO_INDEX, Request, fault
from bandperm._formats.matrices.shapes import check_shape
from bandperm._formats.matrices.splitting import Row, refuse, split_rows

_INDEX_NAMES = "row col|row column|rows cols|i j|source target|src dst|from to|u v|node1 node2|nodea nodeb"
_VALUE_NAME = re.compile(r"weights?|w|values?|val|data", re.IGNORECASE)
_NODE_NAME = re.compile(r"source|src|from|u|(?:node|vertex)[ _]?[1a]", re.IGNORECASE)
_COUNTER_NAMES = ("", "id", "index", "unnamed: 0")
_NUMERIC = re.compile(r"[-+.]?[0-9]")
_SIZES = re.compile(r"([0-9]{1,30}(?: [0-9]{1,30}){0,2})( (?:int|integer|float|double|real|complex))?")
# Of an edge in NetworkX's lists.
_ATTRIBUTES = re.compile(r"""\{(?:['"]weight['"]: *(?:np\.\w+\()?([^,:{}()\n]+)\)?)?\}""")
_SIZES_DECIDE = f"pass {HEADER} if it gives the sizes, or {NO_HEADER} if not"


def rows_of(text: str, request: Request) -> list[Row]:
    text = _ATTRIBUTES.sub(lambda found: found[1] or "1", text)
    if brackets.opens(text):
        return [Row(k, list(map(str, x))) for k, x in enumerate(brackets.read_brackets(text, request), 1)]
    refuse(text, {r"\{": "an edge may have no attribute but its weight"})
    rows, delimiter = split_rows(text, request)
    respell(rows, delimiter, request)
    return rows


def read_list(rows: list[Row], request: Request, shape: list[int] | None = None) -> Any:
    """`shape` is given where the file states it elsewhere than in its first line."""
    if not rows:
        raise InputError(f"it lists no {request.format}")
    rows, is_graph = _without_labels(_by_names(rows, request), request), request.format == "edges"
    reader, width = CellReader(request.exact), max(2, len(rows[:2][-1].cells))
    if width > 3:
        advice = f"name them in a header, as row,col,value; or if the first column is labels, pass {INDEX}"
        raise fault(*rows[:2][-1].place(3), f"expected two indices and a value: {advice}")
    lines = [coordinates.numbers(row, width, reader) for row in rows[1:]]
    if shape is None and (shape := _sizes(rows, lines, width, request)):
        request.dropped.append(f"the sizes (line {rows.pop(0).line})")
    else:
        lines.insert(0, coordinates.numbers(rows[0], width, reader))
    if (base := request.base) is None:
        base = int(all(line[0] and line[1] for line in lines))
        request.remarks.append(f"assumed indices from {base} (--base)")
    largest = [max((line[k] for line in lines), default=0) + 1 - base for k in (0, 1)]
    check_shape(*shape or largest, where="the list")
    if not shape:
        shape = [max(largest)] * 2 if is_graph else largest
        request.remarks.append("took the size from the largest index")
        if shape[0] != shape[1] or len({index for line in lines for index in line[:2]}) < shape[0]:
            what = "it skips an index" if shape[0] == shape[1] else f"it was read as {shape[0]} x {shape[1]}"
            request.doubts.append(f"{what}, counting from {base}: a first line can state the sizes")
    if is_graph and shape[0] != shape[1]:
        raise InputError("its two sizes differ, and a graph's matrix is square: pass --format entries")
    entries: coordinates.Entries = {}
    for row, line in zip(rows, lines):
        coordinates.add(entries, coordinates.place(row, line, shape, base), line[2] if line[2:] else 1, row)
    if len(entries) < len(lines):
        request.doubts.append(f"some {request.format} are listed more than once, and were added up")
    if is_graph and not request.directed:
        entries |= _reversed(entries, base, request)
    return coordinates.matrix_of(shape[0], shape[1], entries)


@functools.lru_cache(64)  # the objects of a JSON list repeat their keys
def named_columns(names: tuple[str, ...], takes_others: bool = True) -> list[int]:
    """Where a header has the two indices and the value. If none is called so, any other column may be it."""
    plain = [re.sub("[ _]", "", name.lower()) for name in names]
    if not (pair := next((x for x in map(str.split, _INDEX_NAMES.split("|")) if set(x) <= set(plain)), None)):
        return []
    indices = list(map(plain.index, pair))
    others = [k for k, name in enumerate(names) if k not in indices and name.lower() not in _COUNTER_NAMES]
    return indices + ([k for k in others if _VALUE_NAME.fullmatch(names[k])] or others * takes_others)


def _by_names(rows: list[Row], request: Request) -> list[Row]:
    """From the header on, with the columns that it names in their usual order."""
    width = max(len(rows[-1].cells), rows[-1].padded)
    start = next((k for k, row in enumerate(rows) if not _is_title(row.cells, width)), 0)
    header, *body = rows[start:]
    if request.index is not None or not (order := _header_order(names := header.cells, width)):
        return rows
    if any(len(row.cells) > len(names) for row in body):
        advice = f"pass {INDEX} if the first column is labels, or {NO_INDEX} if not"
        raise fault(*header.place(len(names)), f"there are more columns than names: {advice}")
    if unused := [x for k, x in enumerate(names) if k not in order and x.lower() not in _COUNTER_NAMES]:
        request.doubts.append(f"the columns {brief(unused)} were not read")
    for row in [header, *body] if order != list(range(len(names))) else ():
        row.cells, row.order = [row.cells[k] if k < len(row.cells) else "" for k in order], order
    request.header = request.header is not False
    return [header, *body]


def _header_order(cells: list[str], width: int) -> list[int]:
    """Empty for an edge such as i, j, 2 and for a title such as "Row by column"."""
    order = [] if len(cells) > width or any(map(_NUMERIC.match, cells)) else named_columns(tuple(cells))
    return (
        order if order and (abs(order[0] - order[1]) == 1 or _VALUE_NAME.fullmatch(cells[order[-1]])) else []
    )


def _is_title(cells: list[str], width: int) -> bool:
    may_be_edge = any(map(_NUMERIC.match, cells[1:])) or (len(cells) == width == 2 and all(cells))
    return not may_be_edge and not _header_order(cells, width)


def _without_labels(rows: list[Row], request: Request) -> list[Row]:
    """Drops titles, a header and an index column, and numbers the nodes that have names."""
    start = next((k for k, row in enumerate(rows) if any(map(_NUMERIC.match, row.cells[:2]))), len(rows))
    is_named = request.format == "edges" and start == len(rows)
    if is_named:
        start = bool(_NODE_NAME.fullmatch(rows[0].cells[0])) if request.header is None else request.header
    elif request.header and rows[0].cells in (["0", "1"], ["0", "1", "2"]):  # pandas' default names
        start = 1
    if start == len(rows):
        raise InputError(f"it lists no {request.format}")
    names = rows[start - 1].cells if start else ["row"]
    if start:
        request.dropped.append(f"the header (to line {rows[start - 1].line})")
        request.header = None  # it is spent, and says nothing of a line of sizes
    if request.index or (request.index is None and names[0].lower() in _COUNTER_NAMES):
        request.dropped.append("the index column")
        for row in rows:
            row.drop_first()
    if len(names) == len(rows[-1].cells) and any(map(_VALUE_NAME.fullmatch, names[:2])):
        raise fault(rows[start - 1].line, 1, "the two indices must come first, and then the value")
    for row in rows[start:] if names and _VALUE_NAME.fullmatch(names[-1]) else ():
        if len(row.cells) < 3 and (row.padded > 2 or row is rows[-1]):  # another may give the sizes
            raise fault(*row.place(2), f"the header names a {names[-1]}, and this line has none")
    nodes: dict[str, int] = {}
    for row in rows[start:] if is_named else ():
        if "" in row.cells[:2]:
            raise fault(*row.place(row.cells.index("")), "a node has no name; is this a row of totals?")
        row.cells[:2] = [str(nodes.setdefault(name, len(nodes))) for name in row.cells[:2]]
        request.header, request.base = False, 0
    request.remarks += [f"took {', '.join(list(nodes)[:3]):.60} and so on for the names of nodes"] * is_named
    if len({unicodedata.normalize("NFC", name).casefold().rstrip(".") for name in nodes}) < len(nodes):
        request.doubts.append("names that differ only in case, a last point or encoding count as two nodes")
    return rows[start:]


def _sizes(rows: list[Row], lines: list[list[Any]], width: int, request: Request) -> list[int] | None:
    """The shape, if the first line is n, n and a count, rows and columns, or these and a count."""
    first, indices = rows[0], [[line[k] for line in lines] for k in (0, 1)]
    if request.header is False or not (found := _SIZES.fullmatch(" ".join(first.cells))):
        return None
    sizes = list(map(int, found[1].split()))
    is_counted, largest = sizes[-1] == len(lines), [max(column, default=0) for column in indices]
    # If both readings of two numbers hold, they differ by columns of zeros, which change no permanent.
    is_square = request.format == "edges" or found[2] or (is_counted and largest[1] <= sizes[0] <= sizes[-1])
    has_count = len(sizes) == 3 or (len(sizes) == 2 and bool(is_square))
    shape = (sizes[: len(sizes) - has_count] * 2)[:2]
    if len(sizes) == width and not found[2] and not request.header:  # so it may be an entry
        fits = largest[0] <= shape[0] and largest[1] <= shape[1]
        is_far = bool(lines) and sizes[0] > lines[0][0] + 1  # from the next row, which a sorted list is not
        if not lines or not (is_counted or sizes[-1] > 1 if fits else is_counted and is_far):
            return None
        if not (fits and is_counted):
            raise fault(*first.place(0), f"this is an entry, or sizes that do not hold: {_SIZES_DECIDE}")
        if len(lines) < 3 or all(column != sorted(column) for column in indices):
            request.doubts.append(f"line {first.line} was read as the sizes: {_SIZES_DECIDE}")
    if has_count:
        coordinates.check_count(first, rows[1:], sizes[-1])
    elif shape[0] != shape[1]:
        request.doubts.append(f"line {first.line} was read as rows and columns, not as a size and a count")
    return shape


def _reversed(edges: coordinates.Entries, base: int, request: Request) -> coordinates.Entries:
    twice = [(p, q) for p, q in edges if p < q and (q, p) in edges]
    for p, q in twice:
        if edges[p, q] != edges[q, p]:
            raise InputError(f"edge {p + base}, {q + base} has another weight in reverse: pass --directed")
    if 0 < 2 * len(twice) < sum(p != q for p, q in edges):
        request.doubts.append("some edges are listed in both directions, and count once; or pass --directed")
    request.remarks.append("assumed undirected edges (--directed)")
    return {(q, p): weight for (p, q), weight in edges.items()}
