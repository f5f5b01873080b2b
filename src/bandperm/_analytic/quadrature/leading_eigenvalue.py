"""The trace of a power of a wide circulant's matrix M ≥ 0, from its leading eigenvalue λ and a bound on the others.

With S states and every other eigenvalue at most g·λ in size, tr M^k = λ^k · (1 ± S·g^k).

λ lies between the least and the largest ratio (Mv)_i/v_i, for any v > 0. The ratios are taken in balls. Doubles only
propose v and its corrections, so λ comes to any precision for a few sparse products.

For g, let A = B^m, where B is a multiple of a matrix similar to M, with the leading eigenvalue μ. By Weyl's inequality
the two largest eigenvalues of A have a product of at most σ₁σ₂, its two largest singular values. So g^m ≤ σ₁σ₂/μ^(2m).
In the Frobenius norm σ₁ ≤ ‖A‖, and σ₂ ≤ ‖A − any matrix of rank one‖. B is scaled to have row sums near 1, so that
the rows of A become alike, and the matrix of rank one repeats the first of them.

A is found in doubles, with u = 2^−53. All terms are ≥ 0, so in any order of summation a product of two matrices adds
at most S roundings to those of its factors. If an entry of B has r, one of A has at most m(r + S), and so a relative
error of at most 2m(r + S)u while that is small. The powers end where that passes 10^−3, so m < 2^39, and their row
sums lie between 1/2 and 2. The scaling magnifies by at most 2^600, so all underflows together stay far below u·‖A‖.
"""

import math
from typing import Any

from flint import arb, fmpz

from bandperm._analytic.quadrature.powers import Weights, carried_through, common_ratio, lap_seconds
from bandperm._arithmetic.balls import Ball, binary_exponent, is_accurate
from bandperm._base.errors import Declined
from bandperm._costs import analytic as costs
from bandperm._runtime.work import Work
from bandperm._transfer.automaton import Automaton
from bandperm._transfer.board import Part

_SMALLEST = 2.0**-300  # of the eigenvalue, and of an entry of its vector
_MOST_SQUARINGS = 48  # where sectors tie, the gap is only about √t, and it takes 1/gap rows to settle
_AGREEMENT = 1e-12  # of the ratios in doubles, so that the row sums of every power stay near 1
_BITS_PER_CORRECTION = 40
_SLACK = 1.01  # for the roundings of a norm, and for A in place of its doubles
_TOO_NEAR = "the transfer matrix has a second eigenvalue too near its first"


def by_leading_eigenvalue(graph: Automaton, part: Part, weights: Weights, bits: int, work: Work) -> Ball:
    import numpy as np

    require_trace(part)
    with np.errstate(all="ignore"):
        matrix, scale, roundings = _in_doubles(graph, weights, work)
        vector, rough = _leading_vector(matrix, work)
        stochastic = matrix * vector / (vector * rough)[:, None]
        root = _root(graph, weights, vector, stochastic, bits + part.periods.bit_length() + 1, work)
        others = _others(stochastic, root / (scale * rough), roundings + 3, part.periods, bits + 1, work)
    return root ** fmpz(part.periods) * arb(1, others.abs_upper())


def require_trace(part: Part) -> None:
    """A route is costed at its largest size, but each size has boards of its own."""
    if not part.board.is_trace:
        raise Declined("eigenvalues alone give only the sums of a circulant without defects")


def cost(part: Part, bits: int, precision: int) -> tuple[float, float]:
    states = part.board.states
    if not part.board.is_trace or part.periods < 2 * part.board.width / len(part.board.period):
        return math.inf, math.inf
    laps = 1 + (bits + part.periods.bit_length()) / _BITS_PER_CORRECTION
    dense = (costs.DOUBLE_PRODUCTS + len(part.board.period)) * product_seconds(states)
    return costs.START_SECONDS + dense + 2 * laps * lap_seconds(part, precision), 6 * 8 * states**2


def product_seconds(states: float) -> float:
    return costs.MATRIX_SECONDS + states**2 * (costs.DOUBLE_SECONDS + states * costs.DOUBLE_PRODUCT_SECONDS)


def leading_vector(graph: Automaton, weights: Weights, work: Work) -> Any:
    """In doubles, all positive."""
    import numpy as np

    with np.errstate(all="ignore"):
        return _leading_vector(_in_doubles(graph, weights, work)[0], work)[0]


def _in_doubles(graph: Automaton, weights: Weights, work: Work) -> tuple[Any, Ball, int]:
    """M as [target, source] over a scale that leaves row sums up to 1; that scale; an entry's roundings."""
    import numpy as np

    if not all(is_accurate(weight, 54) for weight in weights.values()):
        raise Declined("the weights have too few digits")
    matrix, scale, roundings = None, arb(1), 0
    for layer in graph.period:
        work.check()
        cells = [(to, at, label) for to, edges in enumerate(layer.incoming) for at, label in edges]
        targets, sources, labels = zip(*cells)
        unit = max(weights[label].upper() for label in set(labels))
        doubles = {label: float(weights[label] / unit) for label in set(labels)}
        table = np.zeros((len(layer.incoming), layer.size))
        np.add.at(table, (targets, sources), [doubles[label] for label in labels])
        table /= (largest := float(table.sum(axis=1).max()))
        matrix = table if matrix is None else table @ matrix
        scale *= unit * largest
        roundings += 5 + max(map(len, layer.incoming)) + layer.size
    return matrix, scale, roundings


def _leading_vector(matrix: Any, work: Work) -> tuple[Any, float]:
    power = matrix
    for _ in range(_MOST_SQUARINGS):
        work.check()
        power = power @ power
        power /= power.max()
        power[power < _SMALLEST * 2.0**-200] = 0  # subnormal products are slow
        vector = power.sum(axis=1)
        for _ in range(7):
            vector = power @ vector
            vector /= vector.max()
        ratios = matrix @ vector / vector
        if ratios.max() <= ratios.min() * (1 + _AGREEMENT) and min(vector.min(), ratios.min()) > _SMALLEST:
            return vector, float(ratios.max())
    raise Declined("doubles do not find the leading eigenvector of the transfer matrix")


def _root(graph: Automaton, weights: Weights, start: Any, stochastic: Any, bits: int, work: Work) -> Ball:
    """Where the ratios are in proportion to 1 + e, those of v·(1 + y) agree to first order if (I − B + 1/S)y = e."""
    import numpy as np

    vector = list(map(arb, start.tolist()))
    try:
        inverse = np.linalg.inv(np.eye(len(vector)) - stochastic + 1 / len(vector))
    except np.linalg.LinAlgError:
        raise Declined(_TOO_NEAR) from None
    for _ in range(4 + 2 * bits // _BITS_PER_CORRECTION):
        image = carried_through(vector, graph.period, weights, work)
        root = common_ratio(vector, image)
        if root is None or not all(x > 0 for x in vector):
            break
        if is_accurate(root, bits):
            return root
        middle, unit = root.mid(), arb((1, binary_exponent(root.rad() / root)))
        excess = [float((new / (old * middle) - 1) / unit) for old, new in zip(vector, image)]
        vector = [(x + x * unit * y).mid() for x, y in zip(vector, (inverse @ excess).tolist())]
    raise Declined(_TOO_NEAR)


def _others(stochastic: Any, leading: Ball, roundings: int, periods: int, bits: int, work: Work) -> Ball:
    """A bound on S·g^k that is below 2^−bits."""
    import numpy as np

    power, states = stochastic, len(stochastic)
    for m in (2 << k for k in range(periods.bit_length())):
        work.check()
        power = power @ power
        error = (2 * m * (roundings + states) + 1) * 2.0**-53
        if error > 1e-3:
            break
        first = _SLACK * float(np.linalg.norm(power))
        second = _SLACK * float(np.linalg.norm(power - power[0])) + error * first
        gap = (arb(first) * second / leading ** (2 * m)).upper()
        if gap < 1 and (bound := states * (gap.log() * periods / m).upper().exp()) < arb((1, -bits)):
            return bound
    raise Declined(_TOO_NEAR)
