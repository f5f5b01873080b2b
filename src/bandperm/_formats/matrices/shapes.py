"""The limit on a shape that a header claims, and the shapes that lists cannot hold."""

from typing import Any

from bandperm._base.errors import LimitError
from bandperm._base.printable import brief

MAX_SIDE = 10**7


def check_shape(rows: int, columns: int, where: str) -> None:
    if max(rows, columns) > MAX_SIDE:
        raise LimitError(
            f"{where} claims {brief(rows)} x {brief(columns)}; the limit is {MAX_SIDE:,} rows or columns"
        )


def empty_matrix(rows: int, columns: int) -> Any:
    if not rows and not columns:
        return []
    import numpy as np

    return np.zeros((rows, columns), np.int64)


def shape_of(matrix: Any) -> tuple[int, int]:
    rows, columns = (
        (len(matrix), len(matrix[0]) if matrix else 0) if isinstance(matrix, list) else matrix.shape
    )
    return rows, columns
