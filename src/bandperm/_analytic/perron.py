"""The Perron root and vectors of a sparse nonnegative matrix M, in floats. `collatz_wielandt.py` certifies them.

Weights and vectors are held as logarithms, since a transfer matrix's vector spans hundreds of orders of magnitude.
For any x > 0 the root lies between the least and the greatest of the ratios (Mx)_i / x_i, so their spread tells
when to stop. Power iteration narrows it at first. Newton's method on ln(Mx) − ln x = constant finishes, also where a
second eigenvalue lies so near that power iteration would take millions of steps.
"""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg
from threadpoolctl import threadpool_limits

from bandperm._base.caching import cached_property
from bandperm._base.errors import Declined
from bandperm._costs import perron as costs
from bandperm._runtime.work import Work

_POWER_STEPS, _MOST_NEWTON_STEPS, _MOST_KRYLOV_CYCLES = 24, 300, 30
_NEWTON_TOLERANCE = 1e-4  # of each linear system; the next step mends the rest
_ROUNDINGS = 8  # the spread, in last places of the largest logarithm, that rounding alone can leave
_SINGULAR = "two eigenvalues of its transfer matrix lie too close for floats"


@dataclass(frozen=True, eq=False)
class Digraph:
    """Entry (source, target) of M is the sum of the weights that the labels of its edges name."""

    sources: Any  # rising
    targets: Any
    labels: Any
    size: int
    layers: int = 1  # the length of every cycle is a multiple of it

    @staticmethod
    def of(sources: Any, targets: Any, labels: Any, size: int, layers: int = 1) -> "Digraph":
        order = np.argsort(sources, kind="stable")
        return Digraph(sources[order], targets[order], labels[order], size, layers)

    @staticmethod
    def of_layers(layers: Sequence[tuple[Any, Any, Any, int]]) -> "Digraph":
        """A cycle of (sources, targets, labels, states before). The first layer's states keep their numbers."""
        firsts = np.cumsum([0, *(layer[3] for layer in layers)])
        sources = np.concatenate([x[0] + firsts[at] for at, x in enumerate(layers)])
        targets = np.concatenate([x[1] + firsts[(at + 1) % len(layers)] for at, x in enumerate(layers)])
        return Digraph.of(
            sources, targets, np.concatenate([x[2] for x in layers]), int(firsts[-1]), len(layers)
        )

    @cached_property
    def firsts(self) -> Any:
        """Where the edges of each state begin, and where the last ones end."""
        return np.searchsorted(self.sources, np.arange(self.size + 1))

    @cached_property
    def reversed(self) -> "Digraph":
        return Digraph.of(self.targets, self.sources, self.labels, self.size, self.layers)

    def matrix(self, entries: Any = None) -> Any:
        entries = np.ones(len(self.targets)) if entries is None else entries
        return sparse.csr_array((entries, self.targets, self.firsts), (self.size, self.size), copy=True)

    def with_edges(self, kept: Any) -> "Digraph":
        return Digraph(self.sources[kept], self.targets[kept], self.labels[kept], self.size, self.layers)

    def among(self, states: Any) -> "Digraph":
        """Between these states, which rise, and are numbered anew."""
        if len(states) == self.size:
            return self
        numbers = np.full(self.size, -1)
        numbers[states] = np.arange(len(states))
        sources, targets = numbers[self.sources], numbers[self.targets]
        kept = (sources >= 0) & (targets >= 0)
        return Digraph(sources[kept], targets[kept], self.labels[kept], len(states), self.layers)

    def distances(self, state: int) -> Any:
        """The fewest edges from it to each state; −1 where no path leads."""
        found = csgraph.dijkstra(self.matrix(), indices=state, unweighted=True)
        return np.where(np.isfinite(found), found, -1).astype(np.int64)

    def reached(self, state: int) -> Any:
        return np.flatnonzero(self.distances(state) >= 0)

    def period(self, state: int = 0) -> int:
        """The largest d such that all paths from this state to any one state have the same length mod d."""
        distances = self.distances(state)
        before, after = distances[self.sources], distances[self.targets]
        return int(np.gcd.reduce((before + 1 - after)[before >= 0]))


@dataclass(frozen=True, eq=False)
class Perron:
    log_root: float
    logs: Any  # of the right eigenvector
    error: float  # of `log_root`


def log_ratios(graph: Digraph, log_weights: Any, logs: Any) -> tuple[Any, Any]:
    """ln((Mx)_i / x_i) for each state, and each edge's share of its state's sum. Every state has an edge."""
    terms = log_weights[graph.labels] + (logs[graph.targets] - logs[graph.sources])
    largest = np.maximum.reduceat(terms, graph.firsts[:-1])
    with np.errstate(under="ignore"):
        shares = np.exp(terms - largest[graph.sources])
        sums = np.add.reduceat(shares, graph.firsts[:-1])
        return largest + np.log(sums), shares / sums[graph.sources]


def power_iteration(graph: Digraph, log_weights: Any, logs: Any, steps: int, work: Work) -> Any:
    """x goes to the geometric mean of x and Mx, which converges on a periodic matrix too."""
    for _ in range(steps):
        work.check()
        ratios = log_ratios(graph, log_weights, logs)[0]
        logs = logs + (ratios - ratios.max()) / 2
    return logs


def poisson_solver(
    graph: Digraph, shares: Any, tolerance: float, work: Work, damping: float = 0.0
) -> Callable[[Any], Any]:
    """From b to the z with z − Pz + mean(z) = b, for the stochastic matrix P of the shares. Callers verify it."""
    size = graph.size
    if size <= costs.DENSE_STATES:
        table = (1 + damping) * np.identity(size) + 1 / size
        np.subtract.at(table, (graph.sources, graph.targets), shares)
        try:
            return np.linalg.inv(table).dot
        except np.linalg.LinAlgError:
            raise Declined(_SINGULAR) from None
    matrix = graph.matrix(shares)
    if size <= costs.FACTORED_STATES * graph.layers:
        # The mean would fill the matrix, so z[0] stands in for it, which moves z by a constant.
        column = sparse.csc_array((np.ones(size), (np.arange(size), np.zeros(size, int))), (size, size))
        try:
            factors = linalg.splu(sparse.csc_array((1 + damping) * sparse.identity(size) - matrix + column))
        except RuntimeError:
            raise Declined(_SINGULAR) from None

        def factored(right: Any) -> Any:
            found = factors.solve(right)
            return found + found[0] - found.mean()

        return factored

    def times(vector: Any) -> Any:
        work.check()
        return (1 + damping) * vector - matrix @ vector + vector.mean()

    def iterated(right: Any) -> Any:
        operator = linalg.LinearOperator((size, size), times, dtype=float)
        # On busy cores, BLAS threads that wait for each other make these short products a hundred times slower.
        with threadpool_limits(1, "blas"):
            return linalg.gcrotmk(operator, right, rtol=tolerance, maxiter=_MOST_KRYLOV_CYCLES)[0]

    return iterated


def perron(graph: Digraph, log_weights: Any, work: Work, start: Any = None) -> Perron:
    """Of a matrix with a positive eigenvector, such as an irreducible one. `start` is a guess at its logarithms."""
    logs = (
        power_iteration(graph, log_weights, np.zeros(graph.size), _POWER_STEPS, work)
        if start is None
        else start
    )
    reach = 1 + np.abs(log_weights[graph.labels]).max()
    for _ in range(_MOST_NEWTON_STEPS):
        work.check()
        logs = logs - logs.max()
        ratios, shares = log_ratios(graph, log_weights, logs)
        middle, spread = (ratios.max() + ratios.min()) / 2, np.ptp(ratios)
        noise = _ROUNDINGS * sys.float_info.epsilon * (reach - logs.min())
        if spread <= noise:
            return Perron(float(middle), logs, float(noise))
        # Where P all but falls apart, the damping keeps a step below about `reach`.
        solve = poisson_solver(graph, shares, _NEWTON_TOLERANCE, work, max(spread / reach, 1e-15))
        logs = logs + solve(ratios - np.median(ratios))
    raise Declined("the iteration for the largest eigenvalue of its transfer matrix does not settle")


class Classes:
    """The irreducible blocks of M: the strongly connected sets of states that hold a cycle."""

    def __init__(self, graph: Digraph) -> None:
        matrix = graph.matrix()
        matrix.sum_duplicates()
        numbers = csgraph.connected_components(matrix, connection="strong")[1]
        inner = graph.with_edges(numbers[graph.sources] == numbers[graph.targets])
        self.states = np.unique(inner.sources)
        self.graph = inner.among(self.states)  # all the blocks, side by side
        self._order = np.argsort(numbers[self.states], kind="stable")
        self._firsts = np.unique(numbers[self.states][self._order], return_index=True)[1]
        self.members = np.split(self._order, self._firsts[1:]) if len(self.states) else []  # in `graph`

    def contenders(self, lower: Any, upper: Any, margin: float = 0) -> list[int]:
        """The blocks that may hold the largest root, given bounds on the ratio of each state."""
        floor = np.minimum.reduceat(lower[self._order], self._firsts).max()
        ceilings = np.maximum.reduceat(upper[self._order], self._firsts)
        return [index for index, ceiling in enumerate(ceilings) if not ceiling + margin < floor]

    def leading(self, log_weights: Any, work: Work) -> tuple[dict[int, Perron], Any]:
        """The blocks whose roots floats cannot tell from the largest; and a vector whose ratios show that."""
        logs = np.zeros(self.graph.size)
        if not self.members:
            return {}, logs
        logs = power_iteration(self.graph, log_weights, logs, _POWER_STEPS, work)
        ratios = log_ratios(self.graph, log_weights, logs)[0]
        margin = math.sqrt(sys.float_info.epsilon) * (1 + np.abs(ratios).max())
        found = {}
        for index in self.contenders(ratios, ratios, margin):
            members = self.members[index]
            found[index] = perron(self.graph.among(members), log_weights, work, logs[members])
            logs[members] = found[index].logs
        floor = max(x.log_root - x.error for x in found.values())
        return {index: x for index, x in found.items() if x.log_root + x.error >= floor}, logs
