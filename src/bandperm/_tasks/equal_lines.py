"""Which rows or columns of a matrix are equal."""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

from bandperm._base.arrays import Indices, np
from bandperm._base.watching import checkpoint, watched
from bandperm._tasks.matrix import Matrix

_ODD = 0x9E3779B97F4A7C15


class Groups(NamedTuple):
    firsts: Indices  # the first line of each group
    of_line: Indices
    copies: Indices  # of all its lines together


_KNOWN: WeakKeyDictionary[Matrix, dict[int, Groups]] = WeakKeyDictionary()  # several rows of the table ask


def _first_equal(matrix: Matrix, axis: int) -> Indices:
    """Return for each row, or for each column, the first one that equals it.

    Sums of scrambled entries tell most lines apart. Those with one sum are compared in full.
    """
    length = matrix.shape[axis]
    if not matrix.entry_count:
        return np.zeros(length, np.int64)
    words = matrix.entries.words
    mixed = words.sum(1).view(np.uint64) if words.shape[1] > 1 else words[:, 0].view(np.uint64)
    mixed = (mixed ^ mixed >> np.uint64(29)) + np.uint64(_ODD)
    others = np.arange(matrix.shape[1 - axis]) if matrix.places is None else matrix.places[1 - axis]
    factors = (others + 1).view(np.uint64) * np.uint64(_ODD)
    factors = (factors ^ factors >> np.uint64(31)) * np.uint64(_ODD) | np.uint64(1)
    if matrix.places is None:
        sums = mixed.reshape(matrix.shape) @ factors if axis == 0 else factors @ mixed.reshape(matrix.shape)
    else:
        sums = np.zeros(length, np.uint64)
        np.add.at(sums, matrix.places[axis], mixed * factors)
    checkpoint()
    _, alike, sizes = np.unique(sums, return_inverse=True, return_counts=True)
    firsts, suspects = np.arange(length), np.flatnonzero(sizes[alike] > 1).tolist()
    if suspects:
        lined = matrix.transposed if axis else matrix
        known: dict[bytes, int] = {}
        starts, ends, words = lined.starts, lined.columns, lined.entries.words
        for line in watched(suspects):
            at = slice(starts[line], starts[line + 1])
            firsts[line] = known.setdefault(ends[at].tobytes() + words[at].tobytes(), line)
    return firsts


def line_groups(matrix: Matrix, axis: int) -> Groups:
    """Return the groups of equal rows, or of equal columns. Rows must have equal weights in `unmatched` too."""
    known = _KNOWN.setdefault(matrix, {})
    if axis not in known:
        labels = _first_equal(matrix, axis)
        if axis == 0 and matrix.unmatched is not None:
            labels = labels * len(labels) + matrix.unmatched.distinct[1]
        _, firsts, groups = np.unique(labels, return_index=True, return_inverse=True)
        copies = np.zeros(len(firsts), np.int64)
        np.add.at(copies, groups, matrix.copies(axis))
        known[axis] = Groups(firsts, groups, copies)
    return known[axis]
