"""A matching that covers the rows of a bipartite graph, in O(entries · √rows) steps.

SciPy's takes exponential time on some layered graphs, and cannot be interrupted.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import chain

from bandperm._base.arrays import Indices, np, starts_of
from bandperm._base.watching import checkpoint
from bandperm._costs.explicit import MATCHING_COMPILING, PLAIN_MATCHING_SECONDS
from bandperm._runtime.twins import Twins

LOOPS = Twins("bandperm._matchings.augmenting", seconds=MATCHING_COMPILING)
_FEW = 12  # random entries of each line, among which a dense matrix mostly has a matching


def array_matching(rows: Indices, columns: Indices, height: int) -> Indices | None:
    """Return a different one of its columns for each row, or None. The entries go by rising row."""
    in_row, in_column = np.bincount(rows, minlength=height), np.bincount(columns)
    if not in_row.all() or np.count_nonzero(in_column) < height:
        return None
    if len(rows) > 4 * _FEW * height:
        few = np.random.default_rng(0).random(len(rows)) * np.minimum(in_row[rows], in_column[columns]) < _FEW
        found = _matching(np.bincount(rows[few], minlength=height), columns[few], len(in_column))
        if found is not None:
            return found
    return _matching(in_row, columns, len(in_column))


def row_matching(rows: Sequence[Collection[int]]) -> list[int] | None:
    """Return the same, from the columns of each row."""
    indices = np.arange(len(rows)).repeat(list(map(len, rows)))
    found = array_matching(indices, np.fromiter(chain.from_iterable(rows), np.int64), len(rows))
    return None if found is None else list(found.tolist())


def _matching(degrees: Indices, columns: Indices, width: int) -> Indices | None:
    loops, matched = LOOPS.for_work_of(len(columns) * PLAIN_MATCHING_SECONDS), np.full(len(degrees), -1)
    arguments = starts_of(degrees), np.array(columns, np.int64), matched, np.full(width, -1)
    if len(degrees):
        loops.match_greedily(*arguments)
    while (matched < 0).any():
        checkpoint()
        if not loops.augment(*arguments):
            return None
    return matched
