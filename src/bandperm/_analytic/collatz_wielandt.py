"""Proved enclosures of the Perron root and vector of a sparse nonnegative matrix M.

Floats only propose a vector x > 0, whose entries are then exact numbers. Everything that a bound rests on is computed
from x and the integer weights in ball arithmetic, at the precision in force.

The root. With the ratios q_i = (Mx)_i / x_i, min q ≤ ρ ≤ max q (Collatz and Wielandt).

The vector. Let Mr = ρr with r ≥ 0, f = r/x, F = max f and δ = max q / min q − 1. The matrix P_ij = M_ij x_j / (Mx)_i
is stochastic, and Pf = (ρ/q)·f, so |f − Pf| ≤ δF. Take a state a and any h with h_a = 0 and h − Ph ≥ s > 0 at all other
states. Then g = δF·h/s ± (f − f_a) is 0 at a, and g ≥ Pg elsewhere; with any ε·h added that is strict, so the least
entry lies at a, and g ≥ 0. With θ = δ · max h / s < 1 this says |f − f_a| ≤ θF. So f_a > 0, F ≤ f_a / (1 − θ), and

    |r_i / (f_a x_i) − 1| ≤ θ / (1 − θ).

The h that serves is the expected time for the chain P to reach a, which floats propose too.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb

from bandperm._analytic.perron import Digraph, log_ratios, perron, poisson_solver
from bandperm._arithmetic.balls import Ball, binary_exponent
from bandperm._base.errors import Declined
from bandperm._runtime.work import Work

SPARE_BITS = 64  # the most that a vector may be less accurate than its ratios
_TOLERANCE = 1e-11  # of a correction
_CHUNK_STATES = 2**13  # between two looks at the clock
_TOO_CLOSE = "two eigenvalues of its transfer matrix lie too close to enclose the largest"

as_balls = np.frompyfunc(arb, 1, 1)
exponentials = np.frompyfunc(lambda x: arb(x).exp().mid(), 1, 1)
lower_ends, upper_ends = np.frompyfunc(arb.lower, 1, 1), np.frompyfunc(arb.upper, 1, 1)
_midpoints = np.frompyfunc(arb.mid, 1, 1)


class Weights:
    """Positive integers by label, as balls, and as the logarithms of their ratios to the largest."""

    def __init__(self, integers: Sequence[Any]) -> None:
        self.balls = np.array([+arb(x) for x in integers], object)
        largest = arb(max(integers))
        self.logs = np.array([float((x / largest).log()) for x in self.balls])


def product(graph: Digraph, weights: Weights, vector: Any, work: Work) -> Any:
    """M·vector. Every state has an edge."""
    parts = []
    for state in range(0, graph.size, _CHUNK_STATES):
        work.check()
        firsts = graph.firsts[state : state + _CHUNK_STATES + 1]
        edges = slice(firsts[0], firsts[-1])
        terms = weights.balls[graph.labels[edges]] * vector[graph.targets[edges]]
        parts.append(np.add.reduceat(terms, firsts[:-1] - firsts[0]))
    return np.concatenate(parts)


class Eigenpair:
    """Of a matrix with a positive eigenvector. `root` encloses ρ at all times, and `refine` narrows it."""

    def __init__(self, graph: Digraph, weights: Weights, work: Work, start: Any = None) -> None:
        self._graph, self._weights, self._work = graph, weights, work
        self.logs = perron(graph, weights.logs, work, start).logs
        self._solve = poisson_solver(graph, log_ratios(graph, weights.logs, self.logs)[1], _TOLERANCE, work)
        self._take(exponentials(self.logs))

    def _take(self, vector: Any) -> None:
        self._vector, self._image = vector, product(self._graph, self._weights, vector, self._work)
        self._ratios = self._image / vector
        least, greatest = lower_ends(self._ratios).min(), upper_ends(self._ratios).max()
        if not least > 0:
            raise Declined(_TOO_CLOSE)
        self.root, self._spread = least.union(greatest), (greatest / least - 1).upper()

    def refine(self, bits: int) -> None:
        """Newton's steps until δ ≤ 2^−bits, with the residual in balls and the correction in floats."""
        while not self._spread <= arb(2) ** -bits:
            before = self._spread
            residual = ((self._ratios / self.root.mid() - 1) / before).astype(float)
            correction = self._solve(residual - residual.mean())
            # Within ±1/2 the vector stays positive, which the ratios need.
            if not arb(float(np.abs(correction).max())) * before < 0.5:
                raise Declined(_TOO_CLOSE)
            self._take(_midpoints(self._vector * (as_balls(correction) * before + 1)))
            if not 2 * self._spread < before:
                raise Declined(_TOO_CLOSE)

    def vector(self, anchor: int, bits: int) -> Any:
        """Balls round an eigenvector, each to so many bits. P should visit the anchor often."""
        pulse = np.zeros(self._graph.size)
        pulse[anchor] = -1
        times = self._solve(pulse)
        if not np.isfinite(times).all():
            raise Declined(_TOO_CLOSE)
        times = as_balls(times - times[anchor])
        self.refine(bits)
        while not (theta := self._spread * (longest := self._longest(times, anchor))) <= arb(2) ** -(
            bits + 1
        ):
            self.refine(bits + 2 + binary_exponent(longest))
        return self._vector * arb(1, (theta / (1 - theta)).upper())

    def _longest(self, times: Any, anchor: int) -> Ball:
        """max h / s"""
        after = product(self._graph, self._weights, self._vector * times, self._work) / self._image
        slack = min(np.delete(lower_ends(times - after), anchor), default=arb(1))
        if not (slack > 0 and (longest := (times.max() / slack).upper()) < 2**SPARE_BITS):
            raise Declined(_TOO_CLOSE)
        return longest
