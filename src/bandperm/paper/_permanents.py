"""The paper's permanents as tables indexed by n: empty for a system to fill, or filled from the matrices."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Self

from bandperm._arithmetic.rings import Element
from bandperm._runtime.work import Work
from bandperm.paper import _matrices as matrices
from bandperm.paper._matrices import Table


class Permanents:
    """The symbols that the equations read. `A[n]` is A_n, `A_sum[n]` is A_(n), `A_unit[n, l]` is A^(l)_n,
    `A1[n]` is A^(1)_n, and `star` holds the same for the values in reverse order (Definition 8).

    The equations are the paper's, made homogeneous so that they need no division: the background `b`
    replaces 1, and powers of `b` raise every term to the same degree. At b = 1 they are as printed.
    """

    def __init__(self, c: Sequence[Element], b: Element, one: Element = 1, star: Self | None = None) -> None:
        self.c = tuple(c)
        self.b = b
        self.one = one
        self.d = tuple(b - value for value in c)  # the paper's 1 − c_i
        self.A: dict[int, Element] = {}
        self.B: dict[int, Element] = {}
        self.C: dict[int, Element] = {}
        self.A1: dict[int, Element] = {}
        self.A2: dict[int, Element] = {}
        self.C1: dict[int, Element] = {}
        self.A_sum: dict[int, Element] = {}
        self.B_sum: dict[int, Element] = {}
        self.A_unit: dict[tuple[int, int], Element] = {}
        self.B_unit: dict[tuple[int, int], Element] = {}
        self.star: Self = star or type(self)(self.c[::-1], b, one, self)

    def forget_unit_columns(self, n: int) -> None:
        for table in (self.A_unit, self.B_unit, self.star.A_unit, self.star.B_unit):
            for column in range(1, n + 1):
                table.pop((n, column), None)


class _OnDemand(dict[Any, Element]):
    def __init__(self, compute: Callable[[Any], Element]) -> None:
        self._compute = compute

    def __missing__(self, key: Any) -> Element:
        self[key] = self._compute(key)
        return self[key]


class DirectPermanents(Permanents):
    """Every symbol as the permanent of its matrix. No equation of the paper is used."""

    def __init__(self, c: Sequence[Element], b: Element, one: Element = 1, star: Self | None = None) -> None:
        super().__init__(c, b, one, star)
        self.A = _OnDemand(lambda n: self.of("A", n))
        self.B = _OnDemand(lambda n: self.of("B", n))
        self.C = _OnDemand(lambda n: self.of("C", n))
        self.A_unit = _OnDemand(lambda key: self.of("A", *key))
        self.B_unit = _OnDemand(lambda key: self.of("B", *key))
        self.A1 = _OnDemand(lambda n: self.A_unit[n, 1])
        self.A2 = _OnDemand(lambda n: self.A_unit[n, 2])
        self.C1 = _OnDemand(lambda n: self.of("C", n, 1))
        # `sums`: the index in parentheses is the size of the matrices plus 1.
        self.A_sum = _OnDemand(lambda n: sum((self.A_unit[n - 1, q] for q in range(1, n)), one * 0))
        self.B_sum = _OnDemand(lambda n: sum((self.B_unit[n - 1, q] for q in range(1, n)), one * 0))

    def of(self, letter: str, n: int, unit_column: int | None = None) -> Element:
        if n == 0:
            return self.one
        if n >= len(self.c):
            table = matrices.BY_LETTER[letter](self.c, self.b, n)
        else:
            table = matrices.plain_band(self.c, self.b, n, {"A": 0, "B": -1}[letter])
        if unit_column is not None:
            table = matrices.with_unit_column(table, unit_column, self.b)
        return subset_permanent(table, self.one)


def subset_permanent(table: Table, one: Element = 1, work: Work | None = None) -> Element:
    """`per-def`, with the permutations grouped by the columns that their first rows take: n·2^(n−1) products.

    >>> subset_permanent([[1, 2], [3, 4]])
    10
    """
    sums = {0: one}
    for row in table:
        entries = [(1 << column, entry) for column, entry in enumerate(row)]
        longer: dict[int, Element] = {}
        for taken, partial in sums.items():
            if work is not None:
                work.check()
            for bit, entry in entries:
                if not taken & bit:
                    columns, term = taken | bit, entry * partial
                    longer[columns] = longer[columns] + term if columns in longer else term
        sums = longer
    return sums.popitem()[1]
