"""The passes in doubles: a mantissa and an exponent."""

from bandperm._base.arrays import Floats
from bandperm._runtime.compiled import uncounted
from bandperm._trellis.compiled.exponents import LONGEST_SUM, aligned, clear, normalizing
from bandperm._trellis.compiled.passes import passes


@uncounted
def _add_product(into: Floats, i: int, a: Floats, j: int, b: Floats, k: int, count: float, _: Floats) -> None:
    top, old, new = aligned(into[i, 1], a[j, 1] + b[k, 1])
    into[i, 0], into[i, 1] = into[i, 0] * old + a[j, 0] * b[k, 0] * count * new, top


@uncounted
def _settle(numbers: Floats, i: int, _: Floats) -> None:
    factor, numbers[i, 1] = normalizing(abs(numbers[i, 0]), numbers[i, 1])
    numbers[i, 0] *= factor


forward, backward = passes(__name__, clear, _add_product, _settle, LONGEST_SUM)
