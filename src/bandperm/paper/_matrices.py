"""The matrices of Definitions 2 to 9, as lists of rows.

`c` is (c_0, ..., c_{k−1}), and the background `b` stands wherever the paper has 1.
"""

from collections.abc import Callable, Collection, Sequence
from typing import Any

Table = list[list[Any]]


def _circulant(first_row: list[Any]) -> Table:
    n = len(first_row)
    return [first_row[n - p :] + first_row[: n - p] for p in range(n)]


def C(c: Sequence[Any], b: Any, n: int) -> Table:
    """`C`: Circ(c_0, ..., c_{k−1}, 1, ..., 1)."""
    return _circulant([*c, *[b] * (n - len(c))])


def A(c: Sequence[Any], b: Any, n: int) -> Table:
    """`A`: C with 1 wherever p − q > n − k."""
    table = C(c, b, n)
    for p in range(n):
        for q in range(p - (n - len(c))):
            table[p][q] = b
    return table


def C_tilde(c: Sequence[Any], b: Any, n: int) -> Table:
    """`tildeC`: Circ(c_1, ..., c_{k−1}, 1, ..., 1, c_0)."""
    row = [*c, *[b] * (n - len(c))]
    return _circulant(row[1:] + row[:1])


def B(c: Sequence[Any], b: Any, n: int) -> Table:
    """`B`: C̃ with 1 in the upper right and the lower left corner."""
    table = C_tilde(c, b, n)
    if n:
        table[0][-1] = table[-1][0] = b
    return table


def A_prime(c: Sequence[Any], b: Any, n: int) -> Table:
    """`A'R`: A with c_2 in the lower left corner."""
    table = A(c, b, n)
    table[-1][0] = c[2]
    return table


def R(c: Sequence[Any], b: Any, n: int) -> Table:
    """`A'R`, corrected: C̃ with 1 in its first column below the top."""
    table = C_tilde(c, b, n)
    for row in table[1:]:
        row[0] = b
    return table


BY_LETTER: dict[str, Callable[[Sequence[Any], Any, int], Table]] = {
    "C": C,
    "A": A,
    "B": B,
    "A'": A_prime,
    "R": R,
    "C~": C_tilde,
}


def plain_band(c: Sequence[Any], b: Any, n: int, first_offset: int) -> Table:
    """No wrap-around. It extends A (from offset 0) and B (from −1) to n < k, which the paper leaves open."""
    diagonals = dict(enumerate(c, first_offset))
    return [[diagonals.get(q - p, b) for q in range(n)] for p in range(n)]


def with_unit_column(table: Table, column: int, b: Any) -> Table:
    """Definition 6: M^(l)."""
    return [[*row[: column - 1], b, *row[column:]] for row in table]


def without(table: Table, rows: Collection[int], columns: Collection[int]) -> Table:
    """Definition 9: M(i|j) and M(i1 i2|j1 j2)."""
    return [
        [entry for q, entry in enumerate(row, 1) if q not in columns]
        for p, row in enumerate(table, 1)
        if p not in rows
    ]
