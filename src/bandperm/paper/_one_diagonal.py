"""Proposition 1: k = 1. With c_0 equal to the background it is k = 0 (Remark 1.5)."""

from collections.abc import Iterator
from itertools import count

from bandperm._arithmetic.rings import Element
from bandperm._runtime.work import Work
from bandperm.paper._permanents import Permanents


def C_n(t: Permanents, n: int) -> Element:
    """`REk=1`, first form."""
    (c0,), b = t.c, t.b
    return n * b * t.C[n - 1] + (c0 - b) * (t.C[n - 1] - (n - 1) * b * t.C[n - 2])


def C1_n(t: Permanents, n: int) -> Element:
    """`C^(1)`, second part."""
    return t.C[n] + t.d[0] * t.C[n - 1]


def steps(t: Permanents) -> Iterator[int]:
    """Fill `t` and yield n, for n = 1, 2, ...; only the last three values stay."""
    t.C.update({0: t.one, 1: t.c[0]})
    yield 1
    for n in count(2):
        t.C[n] = C_n(t, n)
        t.C.pop(n - 3, None)
        yield n


def by_second_order(t: Permanents, n: int, work: Work) -> Element:
    for size in steps(t):
        if size >= n:
            break
        work.reached((size / n) ** 2)
    return t.C[n]


def by_first_order(t: Permanents, n: int, work: Work) -> Element:
    """`1stOrderREk=1`: C_n − n C_{n−1} = (c_0 − 1)^n."""
    value = power = t.one
    for size in range(1, n + 1):
        power = (t.c[0] - t.b) * power
        value = size * t.b * value + power
        work.reached((size / n) ** 2)
    return value


def by_sum(t: Permanents, n: int, work: Work) -> Element:
    """`polynomialCk=1`: the sum of (c_0 − 1)^j n!/j!, by Horner's rule from j = n down."""
    total = coefficient = t.one
    for j in range(n, 0, -1):
        coefficient = j * t.b * coefficient
        total = (t.c[0] - t.b) * total + coefficient
        work.reached((1 - j / n) ** 2)
    return total
