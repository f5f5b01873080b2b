"""A nonnegative band with β/N added to each entry of its N rows, as N grows.

Let λ(x) be the Perron root, for one row, of the transfer matrix in which a row may skip with the weight x. Since
per = ∫ e^(−t) P_N(βt/N) dt, Laplace's method with t = Nτ gives

    ln per / N → the maximum over τ ≥ 0 of ln λ(βτ) − τ.

The rook polynomial P_N has only real roots ≤ 0 (Heilmann and Lieb), so ln λ is concave. The maximum thus lies at
τ = 0 up to β = λ(0)/λ′(0), and past it where τ = xλ′(x)/λ(x) at x = βτ, which is the fraction of rows that skip.

The ends do not count for β > 0. A wrap, a defect or an extra column concerns a bounded number of rows, and the
background can serve those at the price of a power of N. So this file knows the band's period alone.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq

from bandperm._analytic.perron import Classes, Digraph, perron
from bandperm._arithmetic.ratios import log_ratio
from bandperm._arithmetic.rings import INTEGERS
from bandperm._base.caching import cached_property
from bandperm._costs import perron as costs
from bandperm._runtime.work import Work
from bandperm._tasks.pattern import Pattern
from bandperm._tasks.route import Cost
from bandperm._transfer.automaton import SKIP, automata
from bandperm._transfer.board import Board, RowStep
from bandperm._transfer.components import Component, components
from bandperm._transfer.families import Family
from bandperm._transfer.strips import Strips

_LEAST_LOG_FRACTION = math.log(1e-13)  # the search ends here, where rounding would steer it
_LOG_FRACTION_TOLERANCE = 1e-12


def _log_sum(logs: Any) -> float:
    with np.errstate(under="ignore"):
        return float(np.logaddexp.reduce(logs))


class _Strip:
    """One component of the band. Its logarithms are for one period, with the weights divided by `unit`."""

    def __init__(self, component: Component, unit: Any, work: Work) -> None:
        board, self._work = component.board, work
        steps = [step if row in component.rows else RowStep(()) for row, step in enumerate(board.period)]
        (automaton,) = automata(Board(board.weights, False, None, tuple(steps)), work)
        # Two labels follow the board's own: a skip, and the step of another component's row, of the weight 1.
        self._skip = max(board.weights) + 1
        listed = (board.weights.get(label) or unit for label in range(self._skip))
        self._log_weights = np.array([*(log_ratio(x, unit) for x in listed), 0, 0])
        layers = []
        for row, layer in enumerate(automaton.period):
            work.check()
            sources, labels = np.array([edge for edges in layer.incoming for edge in edges]).T
            targets = np.repeat(np.arange(len(layer.incoming)), list(map(len, layer.incoming)))
            labels = np.where(labels == SKIP, self._skip + (row not in component.rows), labels)
            layers.append((sources, targets, labels, layer.size))
        self._graph = Digraph.of_layers(layers)
        self._skips = self._graph.with_edges(self._graph.labels == self._skip)
        self._guesses = [None, None]

    def _log_slope(self, log_root: float, right: Any, left: Any) -> float:
        """ln(λ′/λ), where λ′ = l·(dM/dx)·r / l·r."""
        skipping = _log_sum(left[self._skips.sources] + right[self._skips.targets]) - _log_sum(left + right)
        return float(skipping - log_root + math.log(self._graph.layers))

    def at(self, log_x: float) -> tuple[float, float]:
        """ln λ and ln(λ′/λ). Skips lead from every state to the empty one, so the matrix is irreducible."""
        self._log_weights[self._skip] = log_x
        sides = zip((self._graph, self._graph.reversed), self._guesses)
        right, left = (perron(side, self._log_weights, self._work, guess) for side, guess in sides)
        self._guesses = [right.logs, left.logs]
        return self._graph.layers * right.log_root, self._log_slope(right.log_root, right.logs, left.logs)

    def at_zero(self) -> tuple[float, float]:
        """The same at x = 0, where the matrix falls into sectors.

        If two tie, one skip and one column left out are the ends of a stretch of the other sector, of any length.
        Then λ grows as √x, and its slope is infinite.
        """
        graph = self._graph.with_edges(self._graph.labels != self._skip)
        classes = Classes(graph)
        leading = classes.leading(self._log_weights, self._work)[0]
        log_root = max((x.log_root for x in leading.values()), default=-math.inf)
        if len(leading) != 1:
            return graph.layers * log_root, math.inf
        state = classes.states[classes.members[min(leading)][0]]
        right, left = np.full((2, graph.size), -math.inf)
        for vector, side, other in ((right, graph, graph.reversed), (left, graph.reversed, graph)):
            support = other.reached(state)
            vector[support] = perron(side.among(support), self._log_weights, self._work).logs
        return graph.layers * log_root, self._log_slope(log_root, right, left)


class EndlessBand:
    """The band that is the pattern over `scale`. Only `cost` may be called before `build`."""

    def __init__(self, pattern: Pattern, scale: Any) -> None:
        endless = replace(pattern, cyclic=True, defects=(), spare=0)
        board = (
            Strips(INTEGERS, endless).board(None) if endless.is_plain else Family(INTEGERS, endless).board(0)
        )
        parts = components(replace(board, ends=(0, 0)))[0]  # without the wrap, translates are split too
        unit = max(board.weights.values()) or scale
        if not endless.diagonals:
            parts = [replace(x, board=replace(board, period=(RowStep(()),))) for x in parts]
        self._period, self._log_unit = len(parts[0].board.period), log_ratio(unit, scale)
        self._parts, self._unit = parts, unit

    def cost(self, count: int) -> Cost:
        """The time and memory for so many values of β."""
        states = [2.0 ** min(x.open_columns, 200) for x in self._parts]
        edges = sum(
            size * replace(x.board, full=False).edges_per_state for size, x in zip(states, self._parts)
        )
        roots = 3 + count * costs.ROOTS_PER_BETA
        seconds = edges * costs.BUILDING_EDGE_SECONDS
        seconds += roots * (edges + len(states) * costs.ROOT_CALL_EDGES) * costs.ROOT_EDGE_SECONDS
        reason = f"the crossover of a transfer matrix of about {max(states):.3g} states"
        if count > 1:
            reason += f", at {count} values of beta,"
        return Cost(seconds, edges * costs.FLOAT_EDGE_BYTES, reason)

    def build(self, work: Work) -> None:
        self._strips = [_Strip(part, self._unit, work) for part in self._parts]

    def _of_row(self, found: Iterator[tuple[float, float]]) -> tuple[float, float]:
        """The components' roots multiply."""
        roots, slopes = zip(*found)
        slope = _log_sum(slopes) - math.log(self._period)
        return sum(roots) / self._period + self._log_unit, slope - self._log_unit

    @cached_property
    def _at_zero(self) -> tuple[float, float]:
        return self._of_row(strip.at_zero() for strip in self._strips)

    @property
    def log_root(self) -> float:
        """ln λ(0)"""
        return self._at_zero[0]

    @property
    def log_critical(self) -> float:
        return -self._at_zero[1]

    def at(self, log_beta: float) -> tuple[float, float]:
        """The limit of ln per / N, and τ."""
        if log_beta <= self.log_critical:
            return self.log_root, 0.0

        @cache
        def values(log_fraction: float) -> tuple[float, float]:
            return self._of_row(x.at(log_beta + log_fraction - self._log_unit) for x in self._strips)

        def excess(log_fraction: float) -> float:
            """ln(βλ′/λ). It falls with ln τ, at a slope of at most 1, and is ≤ 0 at τ = 1."""
            return log_beta + values(log_fraction)[1]

        above = below = 0.0
        while excess(below) < -_LOG_FRACTION_TOLERANCE and below > _LEAST_LOG_FRACTION:
            above, below = below, max(2 * (below + excess(below)), _LEAST_LOG_FRACTION)
        if below < above and excess(below) > 0:
            below = brentq(excess, below, above, xtol=_LOG_FRACTION_TOLERANCE)
        # τ = 0 is a candidate too, so rounding cannot take the maximum below it.
        largest = max(self.log_root, values(below)[0] - math.exp(below))
        return largest, math.exp(below + min(0, excess(below)))
