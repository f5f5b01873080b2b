"""Sparse Gaussian elimination, for a determinant and its derivatives.

In a ring it follows Bareiss: after k steps each entry is a minor of order k + 1, so every division is exact. A row
that a step leaves alone keeps its old entries, with the pivot that they belong to.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from bandperm._arithmetic.rings import Element, Ring

Line = dict[int, Element]


class PivotStep(NamedTuple):
    """The pivot's row and column in what is left of the matrix, all times `scale`, and without the pivot."""

    row: int
    column: int
    pivot: Element
    across: Line
    down: Line
    scale: Element  # in a ring the pivot before, and in a field 1


def steps(rows: list[Line], ring: Ring, is_field: bool, order: Sequence[int]) -> Iterator[PivotStep]:
    """One for each column in this order, until one is left with no entry that is surely not 0."""
    rows, scale = [dict(row) for row in rows], ring.one
    scales = [scale] * len(rows)
    holders: list[set[int]] = [set() for _ in rows]
    for i, row in enumerate(rows):
        for j in row:
            holders[j].add(i)

    def current(i: int, x: Element) -> Element:
        return x if scales[i] is scale else x * scale / scales[i]

    for column in order:
        usable = [i for i in holders[column] if rows[i][column] != 0]
        if not usable:
            return
        # The order was made for pivots on the diagonal.
        chosen = min(usable, key=lambda i: (i != column, len(rows[i])))
        across = {j: current(chosen, x) for j, x in rows[chosen].items()}
        for j in across:
            holders[j].remove(chosen)
        rows[chosen], pivot, down = {}, across.pop(column), {}
        for i in holders[column]:
            row, weight = rows[i], rows[i].pop(column)
            down[i] = current(i, weight)
            for j in across.keys() - row.keys():
                row[j] = ring.zero
                holders[j].add(i)
            if is_field:
                ratio = weight / pivot
                row.update([(j, row[j] - ratio * y) for j, y in across.items()])
            else:
                for j, x in row.items():
                    row[j] = (x * pivot - weight * across[j] if j in across else x * pivot) / scales[i]
                scales[i] = pivot
        yield PivotStep(chosen, column, pivot, across, down, scale)
        scale = scale if is_field else pivot


def determinant(pivots: dict[tuple[int, int], Element], ring: Ring, is_field: bool) -> Element:
    """From the pivots of all steps, by their places and in their order."""
    value = ring.product(pivots.values()) if is_field else next(reversed(pivots.values()))
    image, swaps = dict(pivots.keys()), 0
    for start in image:
        while (following := image[start]) != start:
            image[start], image[following], swaps = image[following], following, swaps + 1
    return -value if swaps % 2 else value


def cofactors(taken: list[PivotStep], whole: Element, reached: Callable[[float], Any]) -> list[Line]:
    """`whole` times ∂ log det / ∂a_ij, at every place that the steps touch; in a ring, give the determinant.

    A step has det = p · det(S − f·b/p), for its pivot p, column f and row b. Differentiate that, last step first.
    """
    found: list[Line] = [{} for _ in taken]
    zero = whole * 0
    for done, (row, column, pivot, across, down, scale) in enumerate(reversed(taken), 1):
        for i in down:
            found[i][column] = -sum((found[i][j] * x for j, x in across.items()), zero) / pivot
        for j in across:
            found[row][j] = -sum((found[i][j] * x for i, x in down.items()), zero) / pivot
        found[row][column] = (
            whole * scale - sum((found[row][j] * x for j, x in across.items()), zero)
        ) / pivot
        reached(done / len(taken))
    return found
