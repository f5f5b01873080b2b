"""The Dulmage–Mendelsohn blocks: entries that lie in no matching go, and the rest falls apart."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from bandperm._base.arrays import Indices, Mask, np, places_in_groups, starts_of
from bandperm._base.caching import cached_property
from bandperm._base.watching import checkpoint, watched
from bandperm._matchings.hopcroft_karp import array_matching
from bandperm._tasks.matrix import Matrix

# Below this size there is nothing to gain that would pay for importing SciPy.
_SMALLEST = 5
_MOST_CELLS = 10**7  # of a background that is written out
_MOST_FLOW = 2**31 - 1  # SciPy's limit


class Block(NamedTuple):
    matrix: Matrix
    rows: Indices  # where its lines stand in the whole
    columns: Indices


def may_split(matrix: Matrix) -> bool:
    """Return False if it surely is one block, or too small to tell.

    Splitting takes r rows and s columns that meet in zeros only, with r + s at least the width.
    """
    if matrix.is_prepared or not matrix.width or matrix.width > _MOST_FLOW * (matrix.counts is not None) > 0:
        return False
    if matrix.is_bare and matrix.shape[1] > matrix.entry_count + _SMALLEST:
        return True  # most columns are empty
    if matrix.height < _SMALLEST or (matrix.cell_count > _MOST_CELLS and not matrix.is_bare):
        return False
    if matrix.is_bare:
        in_row, in_column = (matrix.shape[1 - axis] - matrix.degrees(axis).min() for axis in (0, 1))
    else:
        is_zero = ~matrix.entries.is_nonzero
        in_row, in_column = (
            np.bincount(x[is_zero], minlength=1).max() for x in (matrix.rows, matrix.columns)
        )
    return bool(in_row > 0 and (in_row + in_column >= matrix.width or matrix.extras - {"logarithms"}))


@dataclass(frozen=True)
class Blocks:
    """A label for each line of a matrix on background 0. Those of the blocks go from 0 to `count` − 1."""

    matrix: Matrix  # without its empty columns
    used: Indices  # the places of its columns in the whole
    row_labels: Indices
    column_labels: Indices  # `count` for a column that no matching uses
    count: int

    @cached_property
    def heights(self) -> Indices:
        return np.bincount(self.row_labels, self.matrix.copies(0)).astype(np.int64)

    @cached_property
    def widths(self) -> Indices:
        return np.bincount(self.column_labels, self.matrix.copies(1), self.count)[: self.count].astype(
            np.int64
        )

    @cached_property
    def is_kept(self) -> Mask:
        """Of each entry: whether it lies in a matching."""
        return np.equal(self.row_labels[self.matrix.rows], self.column_labels[self.matrix.columns])

    @property
    def finding(self) -> str:
        largest, dropped = self.heights.argmax(), int((~self.is_kept).sum())
        found = (
            [f"{dropped} {'entry' if dropped == 1 else 'entries'} in no perfect matching"] if dropped else []
        )
        if self.count > 1 or not dropped:
            blocks = "1 block" if self.count == 1 else f"{self.count} blocks"
            found.append(f"{blocks}, the largest {self.heights[largest]} x {self.widths[largest]}")
        return "; ".join(found)

    def each(self, groups: Indices | None = None) -> Iterator[Block]:
        """Yield the blocks; or, given a group for each, the blocks of each group as one matrix."""
        matrix, kept = self.matrix, np.flatnonzero(self.is_kept)
        groups = np.arange(self.count) if groups is None else groups
        count = int(groups.max()) + 1
        row_groups, column_groups = groups[self.row_labels], np.append(groups, count)[self.column_labels]
        row_places, column_places = places_in_groups(row_groups), places_in_groups(column_groups)
        members = (
            _members(labels, count) for labels in (row_groups, column_groups, row_groups[matrix.rows[kept]])
        )
        for rows, columns, listed in watched(zip(*members)):
            at = kept[listed]
            places = row_places[matrix.rows[at]], column_places[matrix.columns[at]]
            counts = None if matrix.counts is None else (matrix.counts[0][rows], matrix.counts[1][columns])
            if counts is not None and max(x.max(initial=0) for x in counts) == 1:
                counts = None
            unmatched = None if matrix.unmatched is None else matrix.unmatched[rows]
            shape = len(rows), len(columns)
            part = Matrix(shape, matrix.entries[at], places, matrix.fill, counts, unmatched, matrix.is_log)
            yield Block(replace(part, is_prepared=True), rows, self.used[columns])


def _members(labels: Indices, count: int) -> Iterator[Indices]:
    order, starts = np.argsort(labels, kind="stable"), starts_of(np.bincount(labels, minlength=count))
    return (order[starts[label] : starts[label + 1]] for label in range(count))


def blocks_of(matrix: Matrix) -> Blocks | None:
    """Return those of a matrix on background 0; None if no matching covers its rows.

    Let each row point to its columns, and each column to the rows that take it in some matching. Unused columns
    count as taken by a further row of ones. An entry lies in a matching just if its arrow lies on a cycle.
    """
    if matrix.entry_count < matrix.shape[0] and matrix.unmatched is None:
        return None
    matrix, used = matrix.without_empty_columns()
    height, width = matrix.shape
    rows, columns, capacities = _with_own_columns(matrix)
    if len(capacities) - width == height:  # every row may stay unmatched
        is_kept = np.ones(matrix.entry_count, bool)
    elif (taken := _taken(matrix, rows, columns, capacities)) is None:
        return None
    else:
        takers, taken_columns, has_room = taken
        ones, every = height + len(capacities), np.arange(len(capacities))
        tails = [rows, height + taken_columns, height + every[has_room], np.full(len(every), ones)]
        heads = [height + columns, takers, np.full(has_room.sum(), ones), height + every]
        strong = _components(np.concatenate(tails), np.concatenate(heads), ones + 1, "strong")
        is_kept = strong[matrix.rows] == strong[height + matrix.columns]
    # The row of ones has joined parts that share no entry.
    weak = _components(matrix.rows[is_kept], height + matrix.columns[is_kept], height + width, "weak")
    count = int(weak[:height].max()) + 1  # SciPy numbers them by their first vertex
    return Blocks(matrix, used, weak[:height], np.minimum(weak[height:], count), count)


def _with_own_columns(matrix: Matrix) -> tuple[Indices, Indices, Indices]:
    """Return the places of the entries and each column's copies, with a column for each row that may miss."""
    if matrix.unmatched is None:
        return matrix.rows, matrix.columns, matrix.copies(1)
    missing = np.flatnonzero(matrix.unmatched.is_nonzero)
    rows = np.append(matrix.rows, missing)
    columns = np.append(matrix.columns, matrix.shape[1] + np.arange(len(missing)))
    order = np.argsort(rows, kind="stable")
    return rows[order], columns[order], np.append(matrix.copies(1), matrix.copies(0)[missing])


def _taken(
    matrix: Matrix, rows: Indices, columns: Indices, capacities: Indices
) -> tuple[Indices, Indices, Mask] | None:
    """Return the places that some matching takes, and which columns it leaves room in."""
    from scipy.sparse.csgraph import maximum_flow

    height, width = matrix.shape[0], len(capacities)
    if matrix.counts is None:
        if (matched := array_matching(rows, columns, height)) is None:
            return None
        return np.arange(height), matched, np.bincount(matched, minlength=width) == 0
    source, sink = height + width, height + width + 1
    tails = np.concatenate([np.full(height, source), rows, height + np.arange(width)])
    heads = np.concatenate([np.arange(height), height + columns, np.full(width, sink)])
    limits = np.concatenate([matrix.counts[0], capacities[columns], capacities]).astype(np.int32)
    found = maximum_flow(_graph(tails, heads, sink + 1, limits), source, sink)
    if found.flow_value < matrix.height:
        return None
    flow = found.flow[:height, height:source]
    return *flow.nonzero(), flow.sum(0) < capacities


def _graph(tails: Indices, heads: Indices, size: int, weights: Any) -> Any:
    from scipy.sparse import csr_array

    checkpoint()
    return csr_array((weights, (tails.astype(np.int32), heads.astype(np.int32))), (size, size))


def _components(tails: Indices, heads: Indices, size: int, connection: str) -> Indices:
    from scipy.sparse.csgraph import connected_components

    labels = connected_components(_graph(tails, heads, size, np.ones(len(tails))), connection=connection)[1]
    return np.array(labels, np.int64)
