"""The Dulmage–Mendelsohn blocks of a matrix in arrays."""

from collections.abc import Iterator
from typing import Any

from bandperm._base.watching import checkpoint
from bandperm._matchings.dulmage_mendelsohn import block_labels
from bandperm._matchings.hopcroft_karp import array_matching
from bandperm._tasks.bounds import Weights

# A stack takes a few calls for each subset of its columns, and these many cost as much as planning one block.
_SUBSETS_PER_BLOCK, _FREE_SUBSETS = 32, 256
_WIDEST_STACKED = 13


def split(weights: Weights) -> tuple[list[Any], list[Weights]] | None:
    """The tiny blocks and single rows, as stacks of logarithms [row, column, block]; and the other blocks.

    None if no matching covers the rows.
    """
    import numpy as np

    if (matched := array_matching(weights.rows, weights.columns, weights.height)) is None:
        return None
    column_labels = block_labels(weights.rows, weights.columns, matched, weights.width)
    row_labels, count = column_labels[matched], column_labels.max() + 1
    checkpoint()
    (heights, row_places), (widths, column_places) = (_places(x, count) for x in (row_labels, column_labels))
    kept = np.flatnonzero(row_labels[weights.rows] == column_labels[weights.columns])
    kept = kept[np.argsort(row_labels[weights.rows[kept]], kind="stable")]
    labels, logs = row_labels[weights.rows[kept]], weights.logs[kept]
    rows, columns = row_places[weights.rows[kept]], column_places[weights.columns[kept]]
    _, shapes, alike = np.unique(
        heights * (weights.width + 1) + widths, return_inverse=True, return_counts=True
    )
    is_tiny = (widths <= _WIDEST_STACKED) & (
        widths <= np.log2(_SUBSETS_PER_BLOCK * alike[shapes] + _FREE_SUBSETS)
    )
    is_stacked = (heights == 1) | ((heights > 1) & is_tiny)

    def stacks() -> Iterator[Any]:
        for height, width in np.unique(np.stack([heights, widths], 1)[is_stacked], axis=0):
            checkpoint()
            has_shape = (heights == height) & (widths == width)
            stack, at = np.full((height, width, has_shape.sum()), -np.inf), has_shape[labels]
            stack[rows[at], columns[at], has_shape.cumsum()[labels[at]] - 1] = logs[at]
            yield stack

    def blocks() -> Iterator[Weights]:
        starts = np.searchsorted(labels, np.arange(count + 1))
        for label in np.flatnonzero((heights > 0) & ~is_stacked):
            at = slice(starts[label], starts[label + 1])
            yield Weights(int(heights[label]), int(widths[label]), rows[at], columns[at], logs[at])

    return list(stacks()), sorted(blocks(), key=lambda block: block.width)


def _places(labels: Any, count: int) -> tuple[Any, Any]:
    """How many lines have each label, and the place of each line among those."""
    import numpy as np

    sizes, order = np.bincount(labels, minlength=count), np.argsort(labels, kind="stable")
    places = np.empty(len(labels), int)
    places[order] = np.arange(len(labels)) - (sizes.cumsum() - sizes)[labels[order]]
    return sizes, places
