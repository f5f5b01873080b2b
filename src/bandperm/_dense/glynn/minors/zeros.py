"""The minors that are 0 whatever the nonzero entries are. Glynn's formula would give noise for them."""

from typing import Any

from bandperm._matchings.hopcroft_karp import row_matching


def possible_minors(pattern: Any) -> Any:
    """For a square array of booleans: whether the rest has a perfect matching, without row i and column j."""
    import numpy as np

    n, rows = len(pattern), [line.nonzero()[0].tolist() for line in pattern]
    if (matching := row_matching(rows)) is not None:
        return _by_paths(pattern, matching)
    # A further row and column each take a line that a matching of n − 1 leaves out.
    if (matching := row_matching([*([*row, n] for row in rows), range(n)])) is None:
        return np.zeros_like(pattern)
    row, column = matching.index(n), matching.pop()
    matching[row] = column
    # Which rows can be left out does not depend on the column that is (Dulmage and Mendelsohn).
    possible = _by_paths(pattern, matching)
    return np.outer(possible[:, column], possible[row])


def _by_paths(pattern: Any, matching: list[int]) -> Any:
    """The row that loses its column takes another's, and so on, until one takes that of the row that is gone."""
    import numpy as np

    reaches = pattern[:, matching] | np.eye(len(pattern), dtype=bool)
    for _ in range(len(pattern).bit_length()):
        reaches = reaches @ reaches
    possible = np.empty_like(pattern)
    possible[:, matching] = reaches.T
    return possible
