"""A band's permanents or hit counts in its own index: their true terms, and their generating function."""

from collections.abc import Iterable
from typing import Any

from flint import fmpq, fmpq_poly

from bandperm._arithmetic.ratios import Ratio
from bandperm._arithmetic.rings import INTEGERS
from bandperm._base.caching import cached_property
from bandperm._base.memory import require_memory
from bandperm._base.printable import brief
from bandperm._holonomic.hermite import (
    RationalReduction,
    Reduction,
    reduction_of,
)
from bandperm._runtime.work import Work
from bandperm._tasks.claim import Claim, rational_power, require_arithmetic
from bandperm._tasks.indexed import IndexedBand
from bandperm._transfer.generating_function import function_start

_TERM_BYTES = 200
_EXPANDED_TERMS = 2000  # further past the order, the planner reaches a term sooner than the series does


class BandSequence:
    """From the index `regular` on, the terms are the coefficients of the generating function."""

    def __init__(self, subject: IndexedBand, work: Work) -> None:
        self._subject, self._work = subject, work
        self._known: dict[int, Any] = {}
        require_memory(_TERM_BYTES * subject.settled, f"a table up to n = {brief(subject.settled)}")

    @cached_property
    def regular(self) -> int:
        band = self._subject
        return max(band.settled, function_start(INTEGERS, band.pattern, band.step, band.shift))

    def reduction(self) -> Reduction:
        band = self._subject
        return reduction_of(band.pattern, band.scale, band.hits, self._work, band.step, band.shift)

    def terms(self, indices: range) -> dict[int, Any]:
        self._known.update(self._computed([n for n in indices if n not in self._known]))
        return self._known

    def _computed(self, indices: list[int]) -> Iterable[tuple[int, Any]]:
        return self._subject.true_terms(indices)

    def term(self, n: int) -> Any:
        return self.terms(range(n, n + 1)).get(n)

    def true_after(self, claim: Claim, last_nonzero: int) -> int:
        return max(last_nonzero, self.regular + claim.order - 1)


class RationalSequence(BandSequence):
    """On background 0, where the generating function is rational."""

    def __init__(self, subject: IndexedBand, whole: Ratio, work: Work) -> None:
        """`whole` is the function of the subject's pattern."""
        super().__init__(subject, work)
        self.function = whole
        unit = fmpq(1, subject.scale)
        if unit != 1:
            (above, below), ratio = whole.integer_sides(), rational_power(unit, subject.step, work)
            require_arithmetic(ratio.height_bits() * max(len(above), len(below)) ** 2, work, "the fractions")
            above, below = (fmpq_poly(side)(fmpq_poly([0, ratio])) for side in (above, below))
            self.function = Ratio(above * rational_power(unit, subject.shift, work), below)

    def reduction(self) -> Reduction:
        return RationalReduction(self.function, self._work)

    def _computed(self, indices: list[int]) -> Iterable[tuple[int, Any]]:
        reach = self.regular + len(self.function.above) + 2 * len(self.function.below) + _EXPANDED_TERMS
        expanded = range(self.regular, reach)
        yield from super()._computed([n for n in indices if n not in expanded])
        if near := [n for n in indices if n in expanded]:
            series = expansion(self.function, max(near) + 1, self._work)
            yield from ((n, series[n]) for n in near)

    def function_from(self, start: int) -> Ratio:
        """Σ a(n) z^n over n ≥ start, where a term that does not exist counts as 0."""
        early = range(start, self.regular)
        known = self.terms(early)
        true = fmpq_poly([known.get(n, 0) for n in early]).left_shift(start if early else 0)
        return self.function + Ratio(true - expansion(self.function, max(start, self.regular), self._work))


def expansion(function: Ratio, length: int, work: Work) -> Any:
    """The first coefficients of a rational function without a pole at 0, by Newton's iteration."""
    what = f"the series up to n = {brief(length)}"
    require_memory(_TERM_BYTES * length, what)
    inverse, known = fmpq_poly([1 / function.below[0]]), 1
    while known < length:
        known = min(2 * known, length)
        bits = inverse.numer().height_bits() + inverse.denom().bit_length()
        require_arithmetic(4 * known * bits, work, what, products=2)
        inverse = inverse.mul_low(2 - function.below.mul_low(inverse, known), known)
    return function.above.mul_low(inverse, length)
