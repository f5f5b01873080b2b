"""The Dulmage–Mendelsohn blocks of a matrix, each with the rows and columns that it came from."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

from bandperm._base.watching import watched
from bandperm._matchings.hopcroft_karp import row_matching
from bandperm._tasks.matrix import Line, Matrix

# Below this size there is nothing to gain that would pay for importing SciPy.
_SMALLEST = 5
_MOST_CELLS = 10**7


class Block(NamedTuple):
    matrix: Matrix
    rows: Sequence[int]
    columns: Sequence[int]


def restricted(matrix: Matrix, rows: Sequence[int], columns: Sequence[int]) -> Matrix:
    """To these lines, in this order."""
    place = {column: index for index, column in enumerate(columns)}
    lines = [{place[j]: x for j, x in matrix.rows[i].items() if j in place} for i in watched(rows)]
    return matrix.with_rows(lines, len(columns))


def may_split(block: Matrix) -> bool:
    """Splitting takes r rows and s columns that meet in zeros only, with r + s at least the width."""
    if block.height < _SMALLEST:
        return False
    if block.is_bare:
        in_row = block.width - min(map(len, block.rows))
        shortest = min(map(len, block.columns.values())) if len(block.columns) == block.width else 0
        in_column = block.height - shortest
    elif block.height * block.width > _MOST_CELLS:
        return False
    else:
        zero = -block.background
        in_row, in_column = (
            max((list(line.values()).count(zero) for line in lines), default=0)
            for lines in (block.rows, block.columns.values())
        )
    return in_row + in_column >= block.width and in_row > 0


def block_labels(rows: Any, columns: Any, matched: Any, width: int) -> Any:
    """A label for each column, from the arrays of the entries' places and the column of each row in a matching.

    An entry lies in some matching just if its column and its row's have the same label.
    Let each row point from its own column to its other columns. An entry lies in some matching just if its
    arrow lies on a cycle. Unused columns count as matched to one row of ones.
    """
    import numpy as np
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    def components(sources: Any, targets: Any, connection: str) -> Any:
        arrows = np.ones(len(sources)), (sources.astype(np.int32), targets.astype(np.int32))
        return connected_components(csr_array(arrows, (width + 1, width + 1)), connection=connection)[1]

    unused, everything = np.setdiff1d(np.arange(width), matched), np.arange(width)
    sources = np.concatenate([matched[rows], unused, np.full(width, width)])
    targets = np.concatenate([columns, np.full(len(unused), width), everything])
    strong = components(sources, targets, "strong")
    kept = strong[matched[rows]] == strong[columns]
    # The row of ones has joined parts that share no entry.
    return components(matched[rows][kept], columns[kept], "weak")[:width]


def diagonal_blocks(block: Matrix) -> list[Block] | None:
    """Of a matrix on background 0; None if no matching covers its rows."""
    import numpy as np

    place = {column: index for index, column in enumerate(block.columns)}
    width = len(place)
    matching = row_matching(block.rows) if width >= block.height else None
    if matching is None:
        return None
    matched = np.array([place[column] for column in matching])
    rows = np.repeat(np.arange(block.height), list(map(len, block.rows)))
    columns = np.array([place[column] for column in chain.from_iterable(block.rows)])
    label_of = block_labels(rows, columns, matched, width).tolist()
    parts: dict[int, tuple[list[int], list[Line], dict[int, int]]] = {}
    for index, (row, own) in enumerate(zip(watched(block.rows), matched.tolist())):
        indices, lines, renumbered = parts.setdefault(label_of[own], ([], [], {}))
        inside = ((j, x) for j, x in row.items() if label_of[place[j]] == label_of[own])
        lines.append({renumbered.setdefault(j, len(renumbered)): x for j, x in inside})
        indices.append(index)
    if len(parts) == 1 and width == block.width:
        return [Block(block, range(block.height), range(width))]
    return [
        Block(block.with_rows(lines, len(renumbered)), indices, list(renumbered))
        for indices, lines, renumbered in parts.values()
    ]


def finding(blocks: Sequence[Block]) -> str:
    largest = max((block.matrix for block in blocks), key=lambda part: part.height)
    return f"{len(blocks)} blocks, the largest {largest.height} x {largest.width}"
