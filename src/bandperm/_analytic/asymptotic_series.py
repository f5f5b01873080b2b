"""The expansion per ~ n!·b^n·e^s·(1 + a_1/n + a_2/n² + …), exactly.

With ε = 1/n and the weights divided by b, x·R′/R = Σ (n·Λ_j + M_j) x^j for constants Λ and M, and
Λ_1 = s. Mark the rooks with y: Σ_j r_j y^j (n − j)!/n! is e^(sy) times a series in ε whose coefficient of ε^k
is a polynomial in y of degree at most 2k. So the terms j ≤ 2·order determine it, and y = 1 gives a_k.
"""

import math
from dataclasses import replace

from bandperm._analytic.cluster_expansion import ShortBoards, operations, settled_length
from bandperm._arithmetic.rings import Element, ExactRing, Pair, Polynomials, coefficients, multiply_low
from bandperm._base.errors import UnsupportedError
from bandperm._costs.transfer import LOOP_SECONDS
from bandperm._runtime.work import Work
from bandperm._tasks.pattern import Pattern
from bandperm._tasks.task import Task, Terms
from bandperm._transfer.strips import Strips


def _long_size(strips: Strips, order: int) -> int:
    length = settled_length(strips.width, order + 1) + strips.width
    return strips.stride * length + (0 if strips.cyclic else abs(strips.lowest))


def expansion_cost(ring: ExactRing, pattern: Pattern, order: int) -> tuple[float, float]:
    """Estimated seconds and bytes."""
    order = min(order, 10**9)
    strips = Strips(ring, pattern)
    task = Task(Terms(ring, replace(pattern, cyclic=True), [2 * order + 1]))
    _, perturbing = operations(strips.parts(_long_size(strips, order)), order + 1)
    step = task.step_seconds(order + 1)
    products = order**3 * step * math.sqrt(task.monomials(order)) / (1 if ring.variables else 3)
    memory = (perturbing / (order + 2) + 2 * order * (order + 2)) * task.result_bytes(order + 1)
    return perturbing * (LOOP_SECONDS + step * math.sqrt(task.monomials(order))) + products, memory


def expansion(ring: ExactRing, pattern: Pattern, order: int, work: Work) -> list[tuple[Element, Element]]:
    """s, then a_0..a_order, each as (element, integer divisor)."""
    multiplier, unit = _reciprocal(ring, pattern.background)
    strips = Strips(ring, pattern)
    n = _long_size(strips, order)
    weights = {place: weight * multiplier for place, weight in strips.weights.items()}
    total, per_row = ShortBoards(ring, weights, order + 1, work).logarithm(strips.parts(n))
    g = [ring.polynomial([a, whole - a * n]) for a, whole in zip(per_row, total)]
    s, last = per_row[1], 2 * order

    # The terms of exp(−s·y) up to each power, over the divisor last!·unit^last.
    partial_sums = [ring.one]
    for i in range(1, last + 1):
        partial_sums.append(partial_sums[-1] * (unit * i) + ring.power(-s, i))
    rooks = [ring.polynomial([ring.one])]  # j!·r_j·unit^j / n^j
    falling = [1] + [0] * order  # n^j (n − j)!/n!
    series = rooks[0] * partial_sums[last]
    for j in range(1, last + 1):
        work.reached((j / last) ** 2)
        terms = (
            (multiply_low(g[i], rooks[j - i], order + 2 - i) * math.perm(j - 1, i - 1)).left_shift(i - 1)
            for i in range(1, min(j, order + 1) + 1)
        )
        rooks.append(sum(terms, rooks[0] * 0))
        for k in range(1, order + 1):
            falling[k] += (j - 1) * falling[k - 1]
        term = multiply_low(rooks[j], ring.polynomial(map(ring, falling)), order + 1)
        series = series + term * (partial_sums[last - j] * math.comb(last, j))
    divisor = unit**last * math.factorial(last)
    return [(s, unit), *((c, divisor) for c in coefficients(ring, series, order + 1))]


def _reciprocal(ring: ExactRing, background: Element) -> tuple[Element, Element]:
    """1/background, as (element, integer)."""
    parts = [background.real, background.imag] if isinstance(background, Pair) else [background]
    if isinstance(getattr(ring, "parts", ring), Polynomials):
        if not all(part.is_constant() for part in parts):
            raise UnsupportedError("the expansion divides by the background, which must be a number")
        parts = [part.leading_coefficient() for part in parts]
    if isinstance(background, Pair):
        return Pair(background.real, -background.imag), parts[0] ** 2 + parts[1] ** 2
    return ring.one, parts[0]
