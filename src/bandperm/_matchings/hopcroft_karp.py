"""A matching that covers the rows of a bipartite graph, in O(entries · √rows) steps.

SciPy's takes exponential time on some layered graphs, and cannot be interrupted.
"""

from collections.abc import Collection, Sequence
from itertools import count, pairwise
from typing import Any

from bandperm._base.watching import watched

_SPENT = -1  # the depth of a row that this round has searched from
_FEW = 12  # random entries of each line, among which a dense matrix mostly has a matching


def row_matching(rows: Sequence[Collection[int]]) -> list[int] | None:
    """A different one of its columns for each row; None if there is no such choice.

    A round layers the rows by their distance from the free ones, and augments along the layers until none
    leads to a free column. That lengthens the shortest augmenting path, so there are O(√rows) rounds.
    """
    owner = _greedy_owners(rows)
    matched = {row: column for column, row in owner.items()}
    free = [row for row in range(len(rows)) if row not in matched]
    while free:
        depth, queue = dict.fromkeys(free, 0), list(free)
        for row in watched(queue):
            for column in rows[row]:
                if (other := owner.get(column)) is not None and other not in depth:
                    depth[other] = depth[row] + 1
                    queue.append(other)
        left = [row for row in watched(free) if not _augment(row, rows, depth, owner, matched)]
        if len(left) == len(free):
            return None
        free = left
    return [matched[row] for row in range(len(rows))]


def array_matching(rows: Any, columns: Any, height: int) -> Any:
    """The same as an array, from the arrays of the entries' places, by rising row."""
    import numpy as np

    def among(kept: Any) -> Any:
        view, starts = columns[kept].data, np.searchsorted(rows[kept], np.arange(height + 1)).tolist()
        found = row_matching([view[first:last] for first, last in pairwise(starts)])
        return None if found is None else np.array(found, int)

    in_row, in_column = np.bincount(rows, minlength=height), np.bincount(columns)
    if not in_row.all() or np.count_nonzero(in_column) < height:
        return None
    if len(rows) > 4 * _FEW * height:
        shorter = np.minimum(in_row[rows], in_column[columns])
        if (found := among(np.random.default_rng(0).random(len(rows)) * shorter < _FEW)) is not None:
            return found
    return among(slice(None))


def _greedy_owners(rows: Sequence[Collection[int]]) -> dict[int, int]:
    """Karp and Sipser's start, which leaves few rounds: a row with one free column left takes it first."""
    owner: dict[int, int] = {}
    users: dict[int, list[int]] = {}
    for row, columns in enumerate(watched(rows)):
        for column in columns:
            users.setdefault(column, []).append(row)
    choices = list(map(len, rows))
    waiting = sorted(range(len(rows)), key=choices.__getitem__, reverse=True)
    for _ in watched(count()):
        if not waiting:
            break
        if choices[row := waiting.pop()] > 0:
            column = min((x for x in rows[row] if x not in owner), key=lambda x: len(users[x]))
            owner[column], choices[row] = row, 0
            for other in users[column]:
                choices[other] -= 1
                if choices[other] == 1:
                    waiting.append(other)
    return owner


def _augment(
    start: int,
    rows: Sequence[Collection[int]],
    depth: dict[int, int],
    owner: dict[int, int],
    matched: dict[int, int],
) -> bool:
    """Search down the layers for a free column, and move each row of the path on to the next one's column."""
    depth[start] = _SPENT
    path = [(start, iter(rows[start]))]
    while path:
        for column in path[-1][1]:
            if (other := owner.get(column)) is None:
                for row, _ in reversed(path):
                    owner[column] = row
                    matched[row], column = column, matched.get(row, column)
                return True
            if depth[other] == len(path):
                depth[other] = _SPENT
                path.append((other, iter(rows[other])))
                break
        else:
            path.pop()
    return False
