"""A matrix of which only the nonzero entries are held, in any kind of number."""

from dataclasses import dataclass
from typing import Any

from bandperm._base.memory import require_memory


@dataclass(frozen=True)
class SparseMatrix:
    """A large coordinate file, or exact marginals. SciPy's would round long integers and fractions."""

    rows: int
    columns: int
    entries: dict[tuple[int, int], Any]  # {(row, column): value}, from 0
    zero: Any = 0  # of the entries' kind

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    def toarray(self) -> Any:
        """As SciPy's method of that name, with the entries as objects."""
        import numpy as np

        return np.array(self.tolist(), object).reshape(self.shape)

    def tolist(self) -> list[list[Any]]:
        require_memory(self.rows * (8 * self.columns + 64), "this matrix as a list of lists")
        table: list[list[Any]] = [[self.zero] * self.columns for _ in range(self.rows)]
        for (row, column), value in self.entries.items():
            table[row][column] = value
        return table
