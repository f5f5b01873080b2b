"""The Theorem: k = 3. Below, d_i is 1 − c_i, and an equation applied to `t.star` is its (∗)-conjugate."""

from collections.abc import Iterator
from itertools import count

from bandperm._arithmetic.rings import Element
from bandperm.paper._permanents import DirectPermanents, Permanents

# The paper starts at n = 7. With A and B taken as plain bands below n = 3, the system holds from 4.
FIRST_STEP = 4


def C_n(t: Permanents, n: int) -> Element:
    """`C_nk=3`."""
    d0, _, d2 = t.d
    return t.B[n] - d0 * t.A[n - 1] - d2 * t.star.A[n - 1] + d0 * d2 * t.B[n - 2]


def A_n(t: Permanents, n: int) -> Element:
    """`REA` and `*REA`."""
    (c0, c1, _), (d0, d1, d2), b = t.c, t.d, t.b
    return b * t.A_sum[n] - d2 * t.A2[n - 1] + (c0 + c1 - b) * t.A[n - 1] - d0 * d1 * t.A[n - 2]


def B_n(t: Permanents, n: int) -> Element:
    """`REB`."""
    (_, c1, _), (d0, _, d2), star = t.c, t.d, t.star
    return (
        t.b * t.B_sum[n]
        + c1 * t.B[n - 1]
        - d0 * t.A[n - 1]
        - d2 * star.A[n - 1]
        - d0 * d0 * t.A[n - 2]
        - d2 * d2 * star.A[n - 2]
        + d0 * d2 * t.B[n - 2]
    )


def A_sum(t: Permanents, n: int) -> Element:
    """`REA_(n)` and `*REA_(n)`."""
    (c0, c1, c2), (d0, d1, d2), b, star = t.c, t.d, t.b, t.star
    return (
        (n - 3) * t.C1[n - 1]
        + t.A2[n - 1]
        + t.A[n - 1]
        + 2 * d2 * star.A_sum[n - 1]
        + d1 * t.B_sum[n - 1]
        + d0 * t.A[n - 2]
        + (c1 + c2 - 2 * b) * star.A[n - 2]
        - c2 * d2 * star.A_sum[n - 2]
        - 2 * d0 * d2 * t.B_sum[n - 2]
        - (2 * b + c0 - c1 - c2) * d2 * star.A[n - 3]
        + d0 * d2 * d2 * star.A[n - 4]
    )


def B_sum(t: Permanents, n: int) -> Element:
    """`REB_(n)`."""
    (d0, _, d2), star = t.d, t.star
    return (
        (n - 3) * t.C1[n - 1]
        + t.A[n - 1]
        + star.A[n - 1]
        + d0 * t.A_sum[n - 1]
        + d2 * star.A_sum[n - 1]
        - d0 * d2 * t.B_sum[n - 2]
        - d0 * d0 * t.A[n - 3]
        - d2 * d2 * star.A[n - 3]
    )


def C1_n(t: Permanents, n: int) -> Element:
    """`REC`."""
    (d0, _, d2), b, star = t.d, t.b, t.star
    return (
        b * ((n - 3) * t.C1[n - 1] + t.A[n - 1] + star.A[n - 1] + t.B[n - 1])
        + d0 * (b * t.A_sum[n - 1] - t.A[n - 1])
        + d2 * (b * star.A_sum[n - 1] - star.A[n - 1])
        - b * d0 * d2 * t.B_sum[n - 2]
        - d0 * d0 * (t.A[n - 2] + b * t.A[n - 3])
        - d2 * d2 * (star.A[n - 2] + b * star.A[n - 3])
    )


def A2_before(t: Permanents, n: int) -> Element:
    """`REA^(2)` and `*REA^(2)`: A^(2)_{n−1}."""
    (c0, c1, _), (d0, d1, d2), b, star = t.c, t.d, t.b, t.star
    return (
        t.C1[n - 1]
        + d1 * star.A[n - 2]
        + b * d2 * star.A_sum[n - 2]
        + (b + c0 - c1) * d2 * star.A[n - 3]
        - d0 * d2 * d2 * star.A[n - 4]
    )


def A_prime_n(t: Permanents, n: int) -> Element:
    """`A'_n`."""
    return t.A[n] - t.d[2] * t.B[n - 1]


def R_n(t: Permanents, n: int) -> Element:
    """`R_n`."""
    return t.B[n] - t.d[0] * t.d[2] * t.B[n - 2]


def A1_n(t: Permanents, n: int) -> Element:
    """`^(1)^(n)`: A^(1)_n, which is also B^(n)_n and B^(1)(∗)_n."""
    return t.A[n] + t.d[0] * t.A[n - 1]


def A_last_n(t: Permanents, n: int) -> Element:
    """`^(1)^(n)`: A^(n)_n."""
    return t.b * (t.A[n - 1] + t.A_sum[n])


def A_unit(t: Permanents, n: int, q: int) -> Element:
    """`A^(q)_n`, with C^(q)_n = C^(1)_n. The conditions are its Kronecker deltas."""
    (d0, d1, d2), star = t.d, t.star
    if q == 1:
        return t.C1[n] + d2 * star.A_unit[n - 1, 1]
    value = t.C1[n] + d1 * t.B_unit[n - 1, q - 1] + d2 * star.A_unit[n - 1, n + 1 - q]
    if q != 2:
        value = value + d2 * d2 * star.A_unit[n - 2, n + 1 - q] + d2 * star.A_unit[n - 1, n + 2 - q]
        value = value - d0 * d2 * t.B_unit[n - 2, q - 2]
    if q != n:
        value = value - d0 * d2 * t.B_unit[n - 2, q - 1]
    return value


def B_unit(t: Permanents, n: int, q: int) -> Element:
    """`B^(q)_n`, with C̃^(q)_n = C^(1)_n."""
    d0, _, d2 = t.d
    value = t.C1[n]
    if q != n:
        value = value + d0 * t.A_unit[n - 1, q]
    if q != 1:
        value = value + d2 * t.star.A_unit[n - 1, n + 1 - q]
    if q not in (1, n):
        value = value - d0 * d2 * t.B_unit[n - 2, q - 1]
    return value


def steps(t: Permanents) -> Iterator[int]:
    """Fill `t` and yield n, for n = 3, 4, ...; only the last four values of each unknown stay."""
    star = t.star
    star.B, star.B_sum, star.C1 = t.B, t.B_sum, t.C1  # Remark 3.1
    _start(t)
    yield FIRST_STEP - 1
    for n in count(FIRST_STEP):
        t.A2, star.A2 = {n - 1: A2_before(t, n)}, {n - 1: A2_before(star, n)}
        t.A_sum[n], star.A_sum[n], t.B_sum[n] = A_sum(t, n), A_sum(star, n), B_sum(t, n)
        t.A[n], star.A[n], t.B[n] = A_n(t, n), A_n(star, n), B_n(t, n)
        t.C1[n] = C1_n(t, n)
        for table in (t.A, star.A, t.B, t.A_sum, star.A_sum, t.B_sum, t.C1):
            table.pop(n - 4, None)
        yield n


def _start(t: Permanents) -> None:
    """Remark 3.4: the first values come from the definition."""
    direct = DirectPermanents(t.c, t.b, t.one)
    for side, known in ((t, direct), (t.star, direct.star)):
        side.A.update({n: known.A[n] for n in range(4)})
        side.A_sum.update({n: known.A_sum[n] for n in (2, 3)})
        side.A2[2] = known.A2[2]
    t.B.update({n: direct.B[n] for n in (1, 2, 3)})
    t.B_sum.update({n: direct.B_sum[n] for n in (2, 3)})
    t.C1[3] = direct.C1[3]


def fill_unit_columns(t: Permanents, n: int) -> None:
    """A^(l)_n, B^(l)_n and their conjugates for every l. Call it after each step."""
    for side in (t, t.star):
        if n < FIRST_STEP:
            direct = DirectPermanents(side.c, side.b, side.one)
            for key in [(size, q) for size in (n - 1, n) for q in range(1, size + 1)]:
                side.A_unit[key], side.B_unit[key] = direct.A_unit[key], direct.B_unit[key]
        else:
            for q in range(1, n + 1):
                side.A_unit[n, q], side.B_unit[n, q] = A_unit(side, n, q), B_unit(side, n, q)
    t.forget_unit_columns(n - 2)
