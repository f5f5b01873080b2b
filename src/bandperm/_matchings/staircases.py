"""Finding staircases: lines that each hold one weight, and of which any two that meet are nested."""

from bandperm._base.arrays import np
from bandperm._base.watching import watched
from bandperm._tasks.matrix import Matrix

_GLANCE = 8  # rows


def staircases_of(matrix: Matrix, axis: int = 0) -> list[list[int]] | None:
    """Return the rows, or the columns, of each staircase among the listed entries, from the longest; or None."""
    if not axis:
        matrix = matrix.without_empty_columns()[0]
    starts, ends = matrix.starts, matrix.columns
    if axis:
        # Turning a large matrix takes long. Nested columns leave rows nested or apart too, with equal entries.
        first: dict[int, int] = {}
        for row in np.argsort(-np.diff(starts), kind="stable")[:_GLANCE].tolist():
            at = slice(starts[row], starts[row + 1])
            line = dict(zip(ends[at].tolist(), matrix.entries.words[at, 0].tolist()))
            first = first or line
            if not (line.items() <= first.items() or first.keys().isdisjoint(line)):
                return None
        return staircases_of(matrix.transposed)
    staircases: list[list[int]] = []
    last, staircase_of = np.full(matrix.shape[1], -1), dict[int, list[int]]()  # the last row in each column
    lengths, words = np.diff(starts), matrix.entries.words
    for row in watched(np.argsort(-lengths, kind="stable")[: np.count_nonzero(lengths)].tolist()):
        at = slice(starts[row], starts[row + 1])
        above = last[ends[at]]
        if (words[at] != words[at.start]).any() or (above != above[0]).any():
            return None
        if above[0] < 0:
            staircases.append([row])
            staircase_of[row] = staircases[-1]
        elif above[0] in staircase_of:
            staircase_of[row] = staircase_of.pop(above[0])
            staircase_of[row].append(row)
        else:  # another row hangs there already
            return None
        last[ends[at]] = row
    return staircases
