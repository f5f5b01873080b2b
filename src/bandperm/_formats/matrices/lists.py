"""Lists of entries (row, column, value) and of edges (node, node, weight)."""

import re
import unicodedata
from typing import Any

from bandperm._base.errors import InputError
from bandperm._base.printable import brief
from bandperm._base.watching import watched
from bandperm._formats.matrices import coordinates
from bandperm._formats.matrices.cells import CellReader
from bandperm._formats.matrices.columns import items_of
from bandperm._formats.matrices.decimals import respell
from bandperm._formats.matrices.labels import NUMBER_LIKE, is_label
from bandperm._formats.matrices.request import AS_EDGES, AS_ENTRIES, Request, either, fault
from bandperm._formats.matrices.shapes import Matrix, check_shape
from bandperm._formats.matrices.splitting import Row, without_comments
from bandperm._formats.matrices.totals import TOTAL

_SIZES = re.compile(r"([0-9]{1,30}(?: [0-9]{1,30}){0,2})( (?:int|integer|float|double|real|complex))?")
_NAMES = "names=True (--names)"
_ADD, _ONCE = 'duplicates="add" (--duplicates add)', 'duplicates="once" (--duplicates once)'
_DIRECTED, _UNDIRECTED = "directed=True (--directed)", "directed=False (--undirected)"


def read_list(rows: list[Row], delimiter: str, request: Request, shape: list[int] | None = None) -> Matrix:
    """The matrix of a list with any title and header. `shape` is given where no line states it."""
    return read_items(items_of(without_comments(rows, request), request), delimiter, request, shape)


def read_items(rows: list[Row], delimiter: str, request: Request, shape: list[int] | None) -> Matrix:
    """The matrix of rows that hold two indices and perhaps a value, and nothing else."""
    if not request.row_labels and (request.names or _has_names(rows)):
        _number_names(rows, request)
    if request.row_labels:
        shape, request.base = [len(request.row_labels), len(request.column_labels)], 0
    for row in watched(rows):
        for k, cell in enumerate(row.cells[:2]):
            if not cell.isdigit() and is_label(cell):
                raise fault(
                    *row.place(k), f"{brief(cell)} stands among numbers: if all are names, pass {_NAMES}"
                )
    respell(rows, delimiter, request)
    reader, width = CellReader(request), max(2, len(rows[:2][-1].cells))
    lines = [coordinates.numbers(row, width, reader) for row in rows[1:]]
    if shape is None and (shape := _sizes(rows, lines, width, request)):
        request.dropped.append(f"the sizes (line {rows.pop(0).line})")
    else:
        lines.insert(0, coordinates.numbers(rows[0], width, reader))
    shape, base = _frame(lines, shape, request)
    if not request.row_labels:
        request.row_labels, request.column_labels = (range(base, base + side) for side in shape)
    entries: coordinates.Entries = {}
    is_mirrored = request.format == "edges" and not request.directed
    for row, line in watched(zip(rows, lines)):
        (p, q), value = coordinates.place(row, line, shape, base), line[2] if width > 2 else reader.one
        if is_mirrored and request.duplicates == "add" and p > q:
            p, q = q, p
        if (p, q) not in entries or request.duplicates == "add":
            coordinates.add(entries, (p, q), value, row, request)
        elif not request.duplicates or entries[p, q] != value:
            advice = f"pass {_ADD}, or, if its values agree, {_ONCE}"
            raise fault(row.line, 1, f"this pair is listed twice: {advice}")
    if is_mirrored:
        entries |= _reversed(entries, request)
    return coordinates.matrix_of(shape[0], shape[1], entries, request)


def _frame(lines: list[list[Any]], shape: list[int] | None, request: Request) -> tuple[list[int], int]:
    """The shape and the first index, where these indices leave no doubt of them."""
    used, is_graph = [{line[k] for line in lines} for k in (0, 1)], request.format == "edges"
    if is_graph and request.directed is None and len(lines) > 1 and used[0].isdisjoint(used[1]):
        ways = f"pass {AS_ENTRIES} for the matrix between them, or {_UNDIRECTED} for the graph's"
        raise InputError(f"its two sides have no node in common: {ways}, whose permanent is the square or 0")
    if (base := request.base) is None:
        base = int(0 not in used[0] | used[1])
        request.remarks.append(f"assumed indices from {base} (--base)")
    if not shape:
        used = [used[0] | used[1]] * 2 if is_graph else used
        shape = [max(side) + 1 - base for side in used]
        if request.base is None and shape != list(map(len, used)):
            ways = f"pass base={base} (--base {base}) if those are lines of zeros, or {_NAMES} if not"
            raise InputError(f"its indices leave out some numbers: {ways}")
        request.remarks.append("took the size from the largest index")
    check_shape(*shape, where="the list")
    if is_graph and shape[0] != shape[1]:
        raise InputError(f"its two sizes differ, and a graph's matrix is square: pass {AS_ENTRIES}")
    return shape, base


def _has_names(rows: list[Row]) -> bool:
    """Whether words fill the first item or a whole side. A stray word among numbers may be a slip."""
    sides = rows[0].cells[:2], *([cell for row in rows for cell in row.cells[k : k + 1]] for k in (0, 1))
    return any(not any(map(NUMBER_LIKE.match, side)) and any(map(is_label, side)) for side in sides)


def _number_names(rows: list[Row], request: Request) -> None:
    """Puts numbers in place of names. The two sides of a graph share theirs."""
    nodes: dict[str, int] = {}
    sides = nodes, nodes if request.format == "edges" else {}
    if not request.names and request.totals is not False and TOTAL.fullmatch(rows[-1].cells[0]):
        raise fault(rows[-1].line, 1, f"this may be a row of totals: remove it, or pass {_NAMES}")
    if request.header is None and rows[0].cells[0].isdigit() and rows[0].cells[-1] == str(len(rows) - 1):
        raise _sizes_or_not(rows[0])
    for row in watched(rows):
        if len(row.cells) < 2 or "" in row.cells[:2]:
            raise fault(*row.place(bool(row.cells[0])), "a node has no name")
        row.cells[:2] = [str(side.setdefault(name, len(side))) for side, name in zip(sides, row.cells)]
    request.row_labels, request.column_labels = map(list, sides)
    if request.names:
        return
    if sides[0].keys() != sides[1].keys() and sides[0].keys() & sides[1].keys():
        ways = f"pass {AS_EDGES} with {_DIRECTED} if they are the same nodes, or {_NAMES} if not"
        raise InputError(f"its rows and its columns share only some of their names: {ways}")
    for side in sides:
        plain = {unicodedata.normalize("NFC", name).casefold().rstrip("."): name for name in watched(side)}
        if twins := side.keys() - plain.values():
            raise InputError(f"{brief(min(twins))} is also spelled another way: mend that, or pass {_NAMES}")


def _sizes(rows: list[Row], lines: list[list[Any]], width: int, request: Request) -> list[int] | None:
    """The shape, if the first line is n, n and a count, rows and columns, or these and a count."""
    first, indices = rows[0], [[line[k] for line in lines] for k in (0, 1)]
    if request.header is False or not (found := _SIZES.fullmatch(" ".join(first.cells))):
        return None
    sizes, is_graph = list(map(int, found[1].split())), request.format == "edges"
    is_counted, largest = sizes[-1] == len(lines), [max(column, default=0) for column in indices]
    # If both readings of two numbers hold, they differ by columns of zeros, which change no permanent.
    is_square = is_graph or found[2] or (is_counted and largest[1] <= sizes[0] <= sizes[-1])
    has_count = len(sizes) == 3 or (len(sizes) == 2 and bool(is_square))
    shape = (sizes[: len(sizes) - has_count] * 2)[:2]
    if len(sizes) == width and not found[2] and not request.header:  # so it may be an item
        fits = largest[0] <= shape[0] and largest[1] <= shape[1] and (shape[0] == shape[1] or not is_graph)
        is_far = bool(lines) and sizes[0] > lines[0][0] + 1  # from the next row, which a sorted list is not
        is_cut = sizes[-1] > 1 and not first.order  # no sizes stand below a header, unless they hold
        if not lines or not (is_counted or is_cut if fits else is_counted and is_far):
            return None
        breaks_order = any(side == sorted(side) and size > side[0] for size, side in zip(sizes, indices))
        if is_graph or not (fits and is_counted and breaks_order and width == 3 <= len(lines)):
            raise _sizes_or_not(first)
    if has_count:
        coordinates.check_count(first, rows[1:], sizes[-1])
    elif shape[0] != shape[1] and largest[1] <= shape[0] and not request.header:
        ways = "write both sizes and the count, or pass header=True (--header) for rows and columns"
        raise fault(first.line, 1, f"these are rows and columns, or a size and a count: {ways}")
    return shape


def _sizes_or_not(row: Row) -> InputError:
    advice = either("header", "if it gives the sizes and no header stands above it", "if it is an item")
    return fault(*row.place(0), f"this line may give the sizes: {advice}")


def _reversed(edges: coordinates.Entries, request: Request) -> coordinates.Entries:
    twice = [(p, q) for p, q in watched(edges) if p < q and (q, p) in edges]
    for p, q in twice:
        if edges[p, q] != edges[q, p]:
            edge = brief([request.row_labels[p], request.row_labels[q]])
            raise InputError(f"the edge {edge} has another weight in reverse: pass {_DIRECTED} or {_ADD}")
    if request.directed is None:
        if not request.duplicates and 0 < 2 * len(twice) < sum(p != q for p, q in edges):
            ways = f"pass {_DIRECTED}, or {_UNDIRECTED} to count such an edge once, or {_ADD}"
            raise InputError(f"only some edges are listed in both directions: {ways}")
        request.remarks.append("assumed undirected edges (--directed)")
    return {(q, p): weight for (p, q), weight in edges.items()}
