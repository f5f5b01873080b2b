"""`asymptotics` and `growth`."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from flint import fmpz

from bandperm._api.approximate import DEFAULT_DIGITS
from bandperm._api.indexed import answer, indexed_band
from bandperm._api.problem import bits_for
from bandperm._base.band import Band, checked_band, index_from
from bandperm._base.errors import InputError, UnsupportedError
from bandperm._base.kinds import Kind, checked_integer
from bandperm._base.printable import brief, printable
from bandperm._formats.series import series_text
from bandperm._formats.text import to_text
from bandperm._runtime.work import DEFAULT_TIME_LIMIT, Progress, Work
from bandperm._tasks.indexed import Expansion, GrowthTerm, LeadingTerms
from bandperm._tasks.task import Enclosure, Task

__all__ = ["Asymptotics", "Growth", "GrowthTerm", "asymptotics", "growth"]


@dataclass(frozen=True)
class Asymptotics:
    """per = n! · background^n · e^exponent · (Σ_k coefficients[k] / n^k + O(1/n^len(coefficients)))

    n is the band's own index. With r = step·n + shift rows and e extra columns, n! · background^n stands for
    (r + e)!/e! · background^r, the permanent of the background alone.
    """

    exponent: Any
    coefficients: list[Any]
    background: Any
    step: int = 1
    shift: int = 0
    extra_columns: int = 0

    def export(self, format: str = "text") -> str:
        """As text or latex."""
        if not isinstance(format, str) or format not in ("text", "latex"):
            raise InputError(f"unknown format {brief(format)}; the formats are text, latex")
        shape = self.step, self.shift, self.extra_columns
        return series_text(self.background, self.exponent, self.coefficients, shape, latex=format == "latex")

    def __str__(self) -> str:
        return self.export()


def asymptotics(
    band: Band, *, order: int = 4, progress: Progress | None = None, time_limit: float = DEFAULT_TIME_LIMIT
) -> Asymptotics:
    """The expansion in 1/n up to 1/n^order: exact for exact values, polynomials for names.

    For a periodic circulant it holds at the n where there is a matrix.

    >>> import bandperm as bp
    >>> print(bp.asymptotics(bp.circulant([0, 0]), order=3))
    per = n! * exp(-2) * (1 - 1/n - 1/(2*n^2) + 1/(3*n^3) + O(1/n^4))
    """
    work = Work(progress=progress, time_limit=time_limit)
    order = checked_integer(order, "order", 0)
    if checked_band(band).background == 0:
        raise InputError("on background 0 the permanent grows exponentially: use growth")
    if any(str(x) == "n" for value in band.values for x in getattr(value, "free_symbols", ())):
        raise InputError(
            "the expansion is in the size n, and a value holds a symbol n too: rename that symbol"
        )
    widened = replace(band, background=Fraction(band.background)) if type(band.background) is int else band
    lowered, subject = indexed_band(widened, work)
    if band.shape == "circulant" and subject.shift % math.gcd(subject.step, band.period):
        band.check_size(index_from(band, 0))  # there is a matrix at no n, and this says why
    quotients = answer(Task(subject, Expansion(order)), work)
    exponent, *coefficients = (lowered.value(x, fmpz(divisor)) for x, divisor in quotients)
    shape = band.background, subject.step, subject.shift, band.extra_columns
    return Asymptotics(exponent, coefficients, *map(printable, shape))


@dataclass(frozen=True)
class Growth:
    """per ≈ Σ coefficient · n^power · eigenvalue^n over `terms`, whose eigenvalues all have the modulus `rate`.

    All are certified balls. With no terms, the permanent is 0 for large n.
    """

    rate: Any
    terms: tuple[GrowthTerm, ...]

    @property
    def tied(self) -> bool:
        """Whether several eigenvalues share the largest modulus, so that the terms may oscillate or cancel."""
        return len(self.terms) > 1

    def __str__(self) -> str:
        if not self.terms:
            return "growth rate 0: the permanent is 0 for all large n"
        lines = [f"growth rate {to_text(self.rate)}"]
        if self.tied:
            lines.append(f"{len(self.terms)} eigenvalues tie, so the leading terms may oscillate or cancel")
        for index, term in enumerate(self.terms):
            power = f" * n^{term.power}" if term.power else ""
            lead = "    +" if index else "per ~"
            lines.append(f"{lead} ({to_text(term.coefficient)}){power} * ({to_text(term.eigenvalue)})^n")
        return "\n".join(lines)


def growth(band: Band, *, digits: int = DEFAULT_DIGITS, time_limit: float = DEFAULT_TIME_LIMIT) -> Growth:
    """The growth rate and the leading terms of a band on background 0.

    They come from the poles of its generating function or, for a wide band of values ≥ 0, from the Perron root and
    vectors of its transfer matrix. Either way the balls are proved.

    >>> import bandperm as bp
    >>> bp.growth(bp.toeplitz([1, 1, 1], offset=-1, background=0)).rate.str(10, radius=False)
    '1.618033989'
    """
    work, bits = Work(time_limit=time_limit), bits_for(digits)
    if checked_band(band).background != 0:
        raise InputError("on a nonzero background the permanent grows like n!: use asymptotics")
    subject = indexed_band(band, work)[1]
    if band.kind is Kind.NAME or subject.ring.variables:
        raise UnsupportedError("the growth rate needs numbers, not names or symbols")
    if band.shape == "circulant" and (subject.step % band.period or subject.shift % band.period):
        raise InputError(
            f"a periodic circulant has a matrix only where the period {band.period} divides its size, and the"
            " leading terms need one at every n; use reindexed (--size) to count in periods"
        )
    return Growth(*answer(Task(subject, LeadingTerms(), Enclosure(bits)), work))
