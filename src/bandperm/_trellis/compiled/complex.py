"""The passes in complex doubles: a real part, an imaginary part and an exponent."""

from bandperm._base.arrays import Floats
from bandperm._runtime.compiled import uncounted
from bandperm._trellis.compiled.exponents import LONGEST_SUM, aligned, clear, normalizing
from bandperm._trellis.compiled.passes import passes


@uncounted
def _add_product(into: Floats, i: int, a: Floats, j: int, b: Floats, k: int, count: float, _: Floats) -> None:
    top, old, new = aligned(into[i, 2], a[j, 2] + b[k, 2])
    real, imag = a[j, 0] * b[k, 0] - a[j, 1] * b[k, 1], a[j, 0] * b[k, 1] + a[j, 1] * b[k, 0]
    into[i, 0], into[i, 1] = into[i, 0] * old + real * count * new, into[i, 1] * old + imag * count * new
    into[i, 2] = top


@uncounted
def settle(numbers: Floats, i: int, _: Floats) -> None:
    factor, numbers[i, 2] = normalizing(max(abs(numbers[i, 0]), abs(numbers[i, 1])), numbers[i, 2])
    numbers[i, 0] *= factor
    numbers[i, 1] *= factor


forward, backward = passes(__name__, clear, _add_product, settle, LONGEST_SUM)
