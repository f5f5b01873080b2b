"""The Dulmage–Mendelsohn blocks of a matrix in arrays."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from bandperm._base.arrays import np, places_in_groups
from bandperm._base.watching import checkpoint
from bandperm._matchings.dulmage_mendelsohn import blocks_of
from bandperm._tasks.matrix import Matrix

# A stack takes a few calls for each subset of its columns, and these many cost as much as planning one block.
_SUBSETS_PER_BLOCK, _FREE_SUBSETS = 32, 256
_WIDEST_STACKED = 13


def split(matrix: Matrix) -> tuple[list[Any], list[Matrix]] | None:
    """The tiny blocks and single rows, as stacks of logarithms [row, column, block]; and the other blocks.

    None if no matching covers the rows.
    """
    if (found := blocks_of(matrix)) is None:
        return None
    heights, widths, listed = found.heights, found.widths, found.matrix.keeping(found.is_kept)
    labels, logs = found.row_labels[listed.rows], listed.logs
    rows = places_in_groups(found.row_labels)[listed.rows]
    columns = places_in_groups(found.column_labels)[listed.columns]
    _, shapes, alike = np.unique(
        heights * (listed.width + 1) + widths, return_inverse=True, return_counts=True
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

    # All stacked blocks are left in one last group.
    others = found.each(np.where(is_stacked, (~is_stacked).sum(), (~is_stacked).cumsum() - 1))
    blocks = [block.matrix for block in islice(others, int((~is_stacked).sum()))]
    return list(stacks()), sorted(blocks, key=lambda block: block.width)
