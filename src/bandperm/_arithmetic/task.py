"""What an engine is asked for, and what it says that will cost.

An engine is two functions. `estimate(task)` returns a `Cost`, or raises `Declined` with the reason.
`run(task, work)` yields one result for each of `task.sizes`, and may also decline.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from bandperm._arithmetic.compiled import Kernels
from bandperm._arithmetic.rings import Element, ExactRing, Residues, Ring
from bandperm._arithmetic.watching import Check, unlimited
from bandperm._base.band import Position, special_entries
from bandperm._base.errors import Declined

# Seconds for one operation of Python on short numbers, and for each further machine word of an addition.
OPERATION_SECONDS = 6e-8
WORD_SECONDS = 5e-10
# A matrix's float permanent is aimed at 10^−10: its error must be estimated below 2^−35, or 3·10^−11.
ESTIMATED_BITS = 35
RIVAL = "rival seconds"  # a key of `Task.memo`


@dataclass(frozen=True)
class Cost:
    seconds: float  # on one core
    bytes: float
    reason: str
    parallel: bool = False  # whether more workers shorten it
    most_workers: float = math.inf  # how many of them to count on
    kernels: tuple[Kernels, ...] = ()  # those that it runs; the planner adds the wait for them


@dataclass(frozen=True)
class Pattern:
    """A band over a ring. No listed diagonal equals the background, and none meet at the task's sizes."""

    cyclic: bool
    diagonals: dict[int, Element]  # by rising offset
    background: Element
    defects: tuple[tuple[Position, Element], ...] = ()

    @property
    def weights(self) -> dict[int, Element]:
        """The band W of the matrix background·J + W."""
        return {offset: value - self.background for offset, value in self.diagonals.items()}

    @property
    def span(self) -> int:
        return max(self.diagonals, default=0) - min(self.diagonals, default=0)


@dataclass(frozen=True)
class Grid:
    """One matrix: every entry not listed is the background."""

    rows: int
    columns: int
    background: Element
    entries: dict[Position, Element]

    def table(self) -> list[list[Element]]:
        table = [[self.background] * self.columns for _ in range(self.rows)]
        for (row, column), value in self.entries.items():
            table[row][column] = value
        return table


def commonest(counts: Mapping[Any, int], zero: Any, cells: int) -> Any:
    """The best background. Any other than 0 brings polynomials, so it must be clearly more common."""
    value = max(counts, key=counts.__getitem__, default=zero)
    return value if counts.get(value, 0) > counts.get(zero, 0) + cells / 4 else zero


@dataclass(frozen=True)
class Task:
    """The permanents of a band at several sizes, or of one matrix.

    Results are elements of `ring`. With a `modulus`, any integer of the right residue will do.
    With `bits`, a ball of that relative accuracy will do. With `rooks`, a result is the list r_0..r_n of
    the rook numbers of W (the matrix less its background).
    """

    ring: ExactRing
    source: Pattern | Grid
    sizes: Sequence[int]  # rising; for a matrix, its shorter side
    modulus: int | None = None
    bits: int | None = None
    certified: bool = True  # if not, a ball's radius may be an estimate
    rooks: bool = False
    barred: tuple[Kernels, ...] = ()  # an engine that has a choice does without these
    denominator: int = 1  # the caller's entries were multiplied by this
    # What the caller will do with the results. The planner adds it to any engine's cost.
    finishing: tuple[Callable[[Task], Cost], ...] = ()
    # For an estimate that takes long. The planner sets it.
    check: Check = field(default=unlimited, compare=False, repr=False)
    # What an engine learnt while estimating, so that running need not find it again.
    memo: dict[str, Any] = field(default_factory=dict, init=False, compare=False, repr=False)

    def without(self, kernels: Kernels) -> Task:
        other = replace(self, barred=(*self.barred, kernels))
        other.memo.update(self.memo)
        return other

    @property
    def rival_seconds(self) -> float:
        """The best time that the planner knows so far. No search for a way need take that long."""
        return float(self.memo.get(RIVAL, math.inf))

    @property
    def largest(self) -> int:
        return self.sizes[-1]

    @property
    def count(self) -> int:
        """`len(sizes)`, which Python refuses for a very long range."""
        sizes = self.sizes
        return (sizes[-1] - sizes[0]) // sizes.step + 1 if isinstance(sizes, range) else len(sizes)

    @property
    def pattern(self) -> Pattern:
        """For engines that take plain bands only."""
        if not isinstance(self.source, Pattern) or self.source.defects:
            raise Declined("it takes a band without defects")
        return self.source

    def grid(self, n: int) -> Grid:
        source = self.source
        if isinstance(source, Grid):
            return source
        entries = special_entries(source.cyclic, source.diagonals.items(), source.defects, n)
        return Grid(n, n, source.background, entries)

    @cached_property
    def working_ring(self) -> Ring:
        """`ring`, or its residues."""
        # FLINT has no ring mod 1, and any ring gives the right residue there.
        return self.ring if self.modulus is None else Residues(max(self.modulus, 2))

    def to_working(self, element: Element) -> Element:
        return element if self.modulus is None else self.working_ring(element)

    @cached_property
    def row_bits(self) -> float:
        """About log2 of the sum of a row of W."""
        source = self.source
        if isinstance(source, Grid):
            total = self.ring.log_size([*source.entries.values(), source.background])
            return max(1.0, total - math.log2(max(1, source.rows)))
        return self.ring.log_size([*source.weights.values(), *(value for _, value in source.defects)])

    def result_bits(self, n: int) -> float:
        """About the length of the permanent at size n, or of each of its coefficients."""
        if self.modulus is not None:
            return self.modulus.bit_length()
        background = self.source.background
        if self.ring.is_zero(background):
            return n * self.row_bits + 1
        spread = self.ring.log_size([background]) + math.log2(n / math.e + 1)
        return n * max(spread, self.row_bits) + 1

    def monomials(self, n: int) -> float:
        """About the number of terms of the permanent at size n: those of degree up to n in the names."""
        variables = self.ring.variables
        logarithm = sum(math.log1p(n / index) for index in range(1, variables + 1))
        return math.exp(min(logarithm, math.lgamma(n + 1) + n * math.log(2), 300))

    def result_bytes(self, n: int) -> float:
        return self.monomials(n) * (self.result_bits(n) / 8 + 24) * (2 if self.ring.is_complex else 1)

    def step_seconds(self, n: int, bits: float | None = None) -> float:
        """The time to add a short multiple of one value of size n, or of `bits` bits, to another."""
        words = (self.result_bits(n) if bits is None else bits) / 64
        short = 1 + self.row_bits / 64
        per_term = 3 * words * short * WORD_SECONDS + (1.1e-7 if self.ring.variables else 0)
        parts = 4 if self.ring.is_complex else 1
        return 2 * OPERATION_SECONDS * self.ring.slowness + parts * self.monomials(n) * per_term


def multiplication_seconds(bits: float) -> float:
    """The time of one product of two integers this long: Toom–Cook, then FFT."""
    words = bits / 64 + 1
    return OPERATION_SECONDS + min(3.6e-9 * words**1.6, 1.2e-8 * words * math.log2(words + 64))
