"""Proposition 2: k = 2.

Here a unit column holds true 1s whatever the background, because `C_nk=2` would otherwise need a division.
So `A1`, `A_unit` and `A_sum` must be multiplied by b to match the matrices.
"""

from collections.abc import Iterator
from itertools import count

from bandperm._arithmetic.rings import Element
from bandperm.paper._permanents import Permanents


def A_n_and_A1_n(t: Permanents, n: int) -> tuple[Element, Element]:
    """`REk=2`, lines 1 and 2."""
    (c0, c1), b = t.c, t.b
    shared = ((n - 2) * b + c1) * t.A1[n - 1] + b * t.d[1] * t.star.A_sum[n - 1]
    return c0 * t.A[n - 1] + b * shared, t.A[n - 1] + shared


def A_sum(t: Permanents, n: int) -> Element:
    """`REk=2`, line 3; on `t.star`, line 4."""
    return (n - 1) * t.A1[n - 1] + t.d[1] * t.star.A_sum[n - 1]


def A_star_before(t: Permanents, n: int) -> Element:
    """`A(*)_nk=2`: A(∗)_{n−1}."""
    c0, c1 = t.c
    return t.A[n - 1] + (c1 - c0) * t.A1[n - 1] + t.b * (t.A_sum[n] - t.star.A_sum[n])


def C_n(t: Permanents, n: int) -> Element:
    """`C_nk=2`."""
    return t.A[n] - t.d[1] * A_star_before(t, n)


def A_unit(t: Permanents, n: int, q: int) -> Element:
    """`L1C^(l)k=2`, solved for A^(l)_n, with C^(l)_n = A^(1)_n."""
    return t.A1[n] if q == 1 else t.A1[n] + t.d[1] * t.star.A_unit[n - 1, n + 1 - q]


def steps(t: Permanents) -> Iterator[int]:
    """Fill `t` and yield n, for n = 1, 2, ...; only the last three values of each unknown stay."""
    t.star.A1 = t.A1  # A^(1)_n is its own conjugate
    t.A[1], t.A1[1], t.A_sum[1], t.star.A_sum[1] = t.c[0], t.one, t.one * 0, t.one * 0  # `ICk=2`
    yield 1
    for n in count(2):
        t.A[n], t.A1[n] = A_n_and_A1_n(t, n)
        t.A_sum[n], t.star.A_sum[n] = A_sum(t, n), A_sum(t.star, n)
        for table in (t.A, t.A1, t.A_sum, t.star.A_sum):
            table.pop(n - 3, None)
        yield n


def fill_unit_columns(t: Permanents, n: int) -> None:
    """A^(l)_n and its conjugate for every l. Call it after each step."""
    for side in (t, t.star):
        for q in range(1, n + 1):
            side.A_unit[n, q] = A_unit(side, n, q)
    t.forget_unit_columns(n - 2)
