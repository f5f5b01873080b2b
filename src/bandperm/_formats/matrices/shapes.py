"""The forms of a matrix that was read, and the limit on a shape that a header claims."""

from typing import TYPE_CHECKING, TypeAlias

from bandperm._base.errors import LimitError
from bandperm._base.printable import brief
from bandperm._base.sparse import SparseMatrix
from bandperm._formats.numbers import Exact

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Number = Exact | float | complex
Table = list[list[Number]]
Matrix: TypeAlias = "Table | SparseMatrix | NDArray[np.number]"  # or one of SciPy's sparse arrays
MAX_SIDE = 10**7


def check_shape(*sides: int, where: str) -> None:
    if max(sides, default=0) > MAX_SIDE:
        raise LimitError(f"{where} claims {brief(max(sides))} rows or columns; the limit is {MAX_SIDE:,}")


def empty_matrix(rows: int, columns: int) -> Matrix:
    import numpy as np

    return np.zeros((rows, columns), np.int64) if rows or columns else []


def shape_of(matrix: Matrix) -> tuple[int, int]:
    if isinstance(matrix, list):
        return len(matrix), len(matrix[0]) if matrix else 0
    return matrix.shape[0], matrix.shape[1]
