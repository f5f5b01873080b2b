"""The limit on a shape that a header claims, and the shapes that lists cannot hold."""

from typing import Any

from bandperm._base.errors import LimitError
from bandperm._base.printable import brief

MAX_SIDE = 10**7


def check_shape(*sides: int, where: str) -> None:
    if max(sides, default=0) > MAX_SIDE:
        raise LimitError(f"{where} claims {brief(max(sides))} rows or columns; the limit is {MAX_SIDE:,}")


def empty_matrix(rows: int, columns: int) -> Any:
    if not rows and not columns:
        return []
    import numpy as np

    return np.zeros((rows, columns), np.int64)


def shape_of(matrix: Any) -> tuple[int, int]:
    return (len(matrix), len(matrix[0]) if matrix else 0) if isinstance(matrix, list) else tuple(matrix.shape)
