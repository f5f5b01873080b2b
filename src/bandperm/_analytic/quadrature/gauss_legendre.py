"""A ball for the integral over t ≥ 0 of F = exp(−t)·f, where f = Π (t + r) has real roots only, all ≤ 0.

ln F is concave, with the curvature κ(t) = Σ 1/(t + r)², which falls as t grows. One Gauss–Legendre rule covers
the peak, from A to B. The bounds need only values of F at real points, and hold wherever A and B were put.

The tails. If ln F drops by δ > 0 from a point p to an end at the distance D, it stays below that chord past the
end. So the tail is at most F(end)·D/δ.

The rule. Let c be the middle, R = (B − A)/2, and w = (z − c)/(c + r). As |1 + w|² ≤ exp(2·Re w + |w|²),

    |F(z)| ≤ F(c) · exp(|s|·|z − c| + κ(c)·|z − c|²/2)    for all complex z, where s is the slope of ln F at c.

By concavity s lies between the slopes of the chords to c − d and c + d. These differ by −Σ ln(1 − d²/(c + r)²)/d,
which is at least d·κ(c). On the ellipse with foci A and B and half axes that add up to ρR, |z − c| ≤ R(ρ + 1/ρ)/2,
which gives a bound M on |F|. The Chebyshev coefficient k of F is then at most 2M/ρ^k (Bernstein). A rule of m nodes
is exact for k < 2m and for odd k. On [−1, 1] its weights add up to 2, and |∫ T_k| ≤ 2/3 for even k > 0, so

    the error is at most R · (8/3) · 2M · ρ^(−2m) / (1 − ρ^(−2)).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from flint import arb

from bandperm._arithmetic.balls import Ball, precision
from bandperm._base.errors import Declined
from bandperm._runtime.work import Work

# F at a point t > 0, aimed at so many bits of relative accuracy.
Integrand = Callable[[Ball, int], Ball]

_ROUGH_BITS = 24  # of the values that only place the rule, or enter a bound
_NODE_BITS = 112  # a node has so many more than its power needs
_SPARE_BITS = 6  # for the sum of the tails, the rule's error and the nodes' radii
_ELLIPSES = (1.25, 1.5, 1.75, 2, 2.25, 2.5, 3, 4, 6)  # the ρ tried; near 2.2 is best for a Gaussian
_NODES_PER_BIT = 1.25  # what the bound asks for a Gaussian, which is the worst peak
_SEARCH_VALUES = 20  # about those that find the peak and the ends
_SEARCH_SHARE = 0.2  # of the progress


@dataclass(frozen=True)
class _Shape:
    """ln F at a point, and the slopes of its chords to both sides."""

    at: Ball
    height: Ball
    left: Ball
    right: Ball
    curvature: Ball  # its upper end bounds κ

    @property
    def slope(self) -> Ball:
        return ((self.left + self.right) / 2).mid()


def evaluations(bits: int) -> float:
    """About how many values of F it takes."""
    return _SEARCH_VALUES + _NODES_PER_BIT * (bits + _SPARE_BITS)


def integral(integrand: Integrand, degree: int, bits: int, work: Work) -> Ball:
    """For f of this degree. The precision in force must exceed `bits` by twice the length of the degree."""
    peak = _peak(integrand, degree)
    drop = (bits + _SPARE_BITS) * math.log(2)
    (start, left_tail), (end, right_tail) = (side(integrand, peak, drop) for side in (_start, _end))
    middle, radius = (start + end) / 2, (end - start) / 2
    # The chord to the end lies below ln F, so the integral is about this or more.
    least = peak.height.exp() * (end - peak.at) / drop
    count, error = _rule(
        _shape(integrand, middle, radius / 64, _ROUGH_BITS), radius, least * arb(-drop).exp()
    )
    nodes = []
    for index in range(count // 2):
        work.check()
        x, weight = _node(count, index, bits + _NODE_BITS + degree.bit_length())
        nodes += [(middle - radius * x, weight), (middle + radius * x, weight)]
    nodes.sort(key=lambda node: node[0].mid())
    split = sum(t < peak.at for t, _ in nodes)
    total, done = arb(0), 0
    for outward in (nodes[:split][::-1], nodes[split:]):
        fallen = 0.0  # F falls from node to node, and needs ever fewer bits
        for t, weight in outward:
            value = integrand(t, max(_SPARE_BITS, bits + _SPARE_BITS + 2 - int(fallen)))
            total, done = total + weight * value, done + 1
            fallen = max(0.0, float(peak.height - value.upper().log()) / math.log(2))
            work.reached(_SEARCH_SHARE + (1 - _SEARCH_SHARE) * done / count)
    return total * radius + arb(0, (error + left_tail + right_tail).abs_upper())


@lru_cache(maxsize=1024)
def _node(count: int, index: int, bits: int) -> tuple[Ball, Ball]:
    with precision(bits + 2 * count.bit_length()):
        x, weight = arb.legendre_p_root(count, index, weight=True)
    return x, weight


def _shape(integrand: Integrand, at: Ball, distance: Ball, bits: int) -> _Shape:
    below, height, above = (integrand(at + k * distance, bits).log() for k in (-1, 0, 1))
    left, right = (height - below) / distance, (above - height) / distance
    if not (left - right).is_finite():
        raise Declined("the integrand was not told from 0")
    return _Shape(at, height, left, right, (left - right) / distance)


def _peak(integrand: Integrand, degree: int) -> _Shape:
    """That of t·F, which lies at t ≥ 1 and has at least 1/e of the height of F's own.

    It solves 1 + Σ t/(t + r) − t = 0. The left side is concave, so Newton's steps fall from t = degree + 1 to the
    root. At worst, where the peak is flat, they halve t.
    """
    t = arb(degree + 1)
    for _ in range(degree.bit_length() + _SEARCH_VALUES):
        shape = _shape(integrand, t, t.sqrt().mid() / 16, _ROUGH_BITS + degree.bit_length())
        excess = -shape.slope - 1 / t
        step = t * excess / (t * shape.curvature.abs_upper() - shape.slope)
        if not step * excess > 0.01:
            break
        t = (t - step).max(arb(1)).mid()
    return shape


def _reach(fall: Ball, curvature: Ball, drop: float) -> Ball:
    """The distance at which a parabola has dropped so far."""
    return (2 * drop / (fall + (fall * fall + 2 * drop * curvature.abs_upper()).sqrt())).mid()


def _start(integrand: Integrand, peak: _Shape, drop: float) -> tuple[Ball, Ball]:
    """A, and the tail before it. To the left, ln F lies below the parabola."""
    start = (peak.at - _reach(peak.slope, peak.curvature, drop + 1)).mid()
    if not 0 < start < peak.at:
        return arb(0), arb(0)
    return start, _tail(peak, start, integrand(start, _SPARE_BITS))


def _end(integrand: Integrand, peak: _Shape, drop: float) -> tuple[Ball, Ball]:
    """B, and the tail after it. The drop grows as a power of the distance between 1 and 2."""
    distance = _reach(-peak.slope, peak.curvature, drop + 1)
    for _ in range(_SEARCH_VALUES):
        end = (peak.at + distance).mid()
        value = integrand(end, _SPARE_BITS)
        if (found := float(peak.height - value.upper().log())) >= drop:
            break
        distance *= (1.03 * drop / max(found, 1.0)) ** 0.8
    return end, _tail(peak, end, value)


def _tail(peak: _Shape, end: Ball, value: Ball) -> Ball:
    drop = peak.height - value.upper().log()
    if not drop > 0:
        raise Declined("the peak of the integrand was not found")
    return value.upper() * abs(end - peak.at) / drop


def _rule(middle: _Shape, radius: Ball, allowed: Ball) -> tuple[int, Ball]:
    """The fewest nodes for about this error, and the bound on it."""
    slope = middle.left.abs_upper().max(middle.right.abs_upper())
    rules = []
    for rho in map(arb, _ELLIPSES):
        far = radius * (rho + 1 / rho) / 2
        largest = (middle.height + slope * far + middle.curvature.abs_upper() * far * far / 2).exp()
        factor = radius * 16 * largest / (3 * (1 - rho**-2))
        count = max(1, math.ceil(float((factor.upper() / allowed.mid()).log() / (2 * rho.log()))))
        count += -count % 4  # nodes come in pairs, and the points of a sweep can share them
        rules.append((count, factor / rho ** (2 * count)))
    return min(rules, key=lambda rule: rule[0])
