"""Lists of entries (row, column, value) and of edges (node, node, weight)."""

import re
from typing import Any

from bandperm._base.errors import InputError
from bandperm._formats.matrices import brackets, coordinates
from bandperm._formats.matrices.cells import CellReader, is_number
from bandperm._formats.matrices.decimals import respell
from bandperm._formats.matrices.request import HEADER, INDEX, NO_HEADER, NO_INDEX, Request, fault
from bandperm._formats.matrices.shapes import check_shape
from bandperm._formats.matrices.splitting import Row, split_rows

_VALUE_NAME = re.compile(r"weights?|w|values?|val|data", re.IGNORECASE)
_NODE_NAME = re.compile(r"source|src|from|u|(?:node|vertex)[ _]?[1a]", re.IGNORECASE)
_TYPE_NAME = re.compile(r"int|integer|float|double|real|complex")
_ATTRIBUTES = re.compile(
    r"""\{(?:['"]weight['"]: *+(?:np\.\w++\()?+([^,:{}()\n]++)\)?+)?+\}"""
)  # of NetworkX
_SIZES_DECIDE = f"pass {HEADER} if it gives the sizes, or {NO_HEADER} if not"


def rows_of(text: str, request: Request) -> list[Row]:
    text = _ATTRIBUTES.sub(lambda found: found[1] or "1", text)
    if brackets.opens(text):
        return [
            Row(k, "", list(map(str, x)), 0) for k, x in enumerate(brackets.read_brackets(text, request), 1)
        ]
    if "{" in text:
        raise fault(
            text.count("\n", 0, text.index("{")) + 1, 3, "an edge may have no attribute but its weight"
        )
    rows, delimiter = split_rows(text, request)
    respell(rows, delimiter, request)
    return rows


def read_list(rows: list[Row], request: Request, shape: list[int] | None = None) -> Any:
    """`shape` is given where the file states it elsewhere than in its first line."""
    rows, is_graph, reader = (
        _without_labels(rows, request),
        request.format == "edges",
        CellReader(request.exact),
    )
    width = max(2, len(rows[-1].cells if len(rows) < 3 else rows[1].cells))
    if width > 4 - is_graph or (width == 4 and request.index is None and _is_counted(rows)):
        raise fault(
            *rows[-1].place(0),
            f"if the first column is an index, pass {INDEX}, or else {NO_INDEX};"
            " a line holds two indices and a value, or in a list of entries the two parts of one",
        )
    rest = [coordinates.numbers(row, width, reader) for row in rows[1:]]
    if shape is None and (shape := _sizes(rows, rest, width, reader, request)):
        request.dropped.append(f"the sizes (line {rows.pop(0).line})")
    else:
        rest.insert(0, coordinates.numbers(rows[0], width, reader))
    base = int(all(line[0] and line[1] for line in rest)) if request.base is None else request.base
    if request.base is None:
        request.remarks.append(f"assumed indices from {base} (see --base)")
    if not (is_stated := bool(shape)) or shape is None:
        shape = [max(line[k] for line in rest) + 1 - base for k in (0, 1)]
        shape = [max(shape)] * 2 if is_graph else shape
        request.remarks.append("assumed that the largest index gives the size")
    check_shape(*shape, where="the list")
    entries: coordinates.Entries = {}
    for row, line in zip(rows, rest):
        value = coordinates.value_of(row, line[2:], request.exact)
        coordinates.add(entries, coordinates.place(row, line, shape, base), value, row)
    if len(entries) < len(rest):
        request.doubts.append(f"some {request.format} are listed more than once, and were added up")
    if is_graph and not request.directed:
        entries |= _reversed(entries, base, request)
    if not is_stated and (shape[0] != shape[1] or len({k for at in entries for k in at}) < shape[0]):
        request.doubts.append(
            f"the list was read as {shape[0]} x {shape[1]}, from {base}, and as a square matrix"
            " it skips an index: a first line 'rows columns count' states the sizes"
        )
    return coordinates.matrix_of(shape[0], shape[1], entries)


def _is_counted(rows: list[Row]) -> bool:
    return any(all(row.cells[0] == str(k) for k, row in enumerate(rows, start)) for start in (0, 1))


def _without_labels(rows: list[Row], request: Request) -> list[Row]:
    """Drops titles, a header and an index column, and numbers the nodes that have names."""
    is_named = request.format == "edges" and not any(is_number(x) for row in rows for x in row.cells[:2])
    start = next((k for k, row in enumerate(rows) if any(map(is_number, row.cells[:2]))), len(rows))
    if is_named and rows:
        start = bool(_NODE_NAME.fullmatch(rows[0].cells[0])) if request.header is None else request.header
    if start == len(rows):
        raise InputError(f"it lists no {request.format}")
    names = rows[start - 1].cells if start else ["row"]
    if start:
        request.dropped.append(f"the header (to line {rows[start - 1].line})")
        request.header = None  # it is spent, and says nothing of a line of sizes
    if request.index or (request.index is None and names[0].lower() in ("", "id", "index", "unnamed: 0")):
        request.dropped.append("the index column")
        for row in rows:
            row.drop_first()
    if len(names) == len(rows[-1].cells) and any(map(_VALUE_NAME.fullmatch, names[:2])):
        raise fault(rows[start - 1].line, 1, "the two indices must come first, and then the value")
    nodes: dict[str, int] = {}
    for row in rows[start:] if is_named else ():
        row.cells[:2] = [str(nodes.setdefault(name, len(nodes))) for name in row.cells[:2]]
        request.header, request.base = False, 0
    return rows[start:]


def _sizes(rows: list[Row], rest: list[list[Any]], width: int, reader: CellReader, request: Request) -> Any:
    """The shape, if the first line is n, n and a count, rows and columns, or these and a count."""
    first, is_graph = rows[0], request.format == "edges"
    if is_typed := len(first.cells) > 2 and _TYPE_NAME.fullmatch(first.cells[-1]):
        first.cells.pop()
    if (
        request.header is False
        or len(first.cells) > 3
        or not all(re.fullmatch("[0-9]{1,30}", x) for x in first.cells)
    ):
        return None
    sizes, indices = list(map(int, first.cells)), [[line[k] for line in rest] for k in (0, 1)]
    fits_square = max(indices[1], default=0) <= sizes[0]
    has_count = len(sizes) == 3 or (
        len(sizes) == 2 and (is_graph or is_typed or (fits_square and sizes[0] <= sizes[1] == len(rest)))
    )
    shape = (sizes[: len(sizes) - has_count] * 2)[:2]
    if len(sizes) == width and not is_typed and not request.header:
        fits = all(max(column, default=0) <= side for column, side in zip(indices, shape))
        is_counted = sizes[-1] == len(rest) > 0 and sizes[0] > indices[0][0]
        if not (fits and rest and (sizes[-1] > 1 or is_counted)) and not (is_counted and width == 3):
            return None
        if not (fits and is_counted):
            raise fault(
                *first.place(0), f"this line may be an entry, or sizes that do not hold: {_SIZES_DECIDE}"
            )
        if len(rest) < 3 or all(column != sorted(column) for column in indices):
            request.doubts.append(f"line {first.line} was read as the sizes: {_SIZES_DECIDE}")
    check_shape(*shape, where=f"line {first.line}")
    if has_count:
        coordinates.check_count(first, rows[1:], sizes[-1])
    elif shape[0] != shape[1]:
        request.doubts.append(f"line {first.line} was read as rows and columns, not as a size and a count")
    if is_graph and shape[0] != shape[1]:
        raise fault(*first.place(0), "a graph's matrix is square: pass --format entries")
    return shape


def _reversed(edges: coordinates.Entries, base: int, request: Request) -> coordinates.Entries:
    twice = [(p, q) for p, q in edges if p < q and (q, p) in edges]
    for p, q in twice:
        if edges[p, q] != edges[q, p]:
            raise InputError(
                f"the edge {p + base}, {q + base} has another weight in reverse: pass --directed"
            )
    if 0 < 2 * len(twice) < sum(p != q for p, q in edges):
        request.doubts.append("some edges are listed in both directions, and count once; or pass --directed")
    request.remarks.append("assumed undirected edges (see --directed)")
    return {(q, p): weight for (p, q), weight in edges.items()}
