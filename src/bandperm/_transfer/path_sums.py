"""Path sums of the transfer matrix, one row at a time, over any ring."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

from bandperm._arithmetic.products import power_by
from bandperm._arithmetic.rings import Element, Ring, multiply_low
from bandperm._runtime.work import Work
from bandperm._transfer.automaton import SKIP, Automaton, Layer

Sum = Any  # a polynomial, or on a full board an element


@dataclass(frozen=True)
class Tally:
    """How a path sum is kept: as a polynomial whose variable counts the rows that skip (t) or that pick (x).

    On a full board no row skips, and sums are plain elements.
    """

    ring: Ring
    full: bool
    keep: int | None = None  # the number of coefficients that matter
    counts_picks: bool = False

    def make(self, coefficients: Sequence[Element]) -> Sum:
        if self.full:
            return coefficients[0] if coefficients else self.ring.zero
        return self.ring.polynomial(coefficients[: self.keep])

    def listed(self, total: Sum) -> list[Element]:
        return [total] if self.full else list(total.coeffs())

    def marked(self, total: Sum, times: int = 1) -> Sum:
        """Multiplied by a power of the variable."""
        if not times:
            return total
        if self.full or (self.keep is not None and times >= self.keep):
            return self.make([])
        shifted = total.left_shift(times)
        return shifted if self.keep is None else shifted.truncate(self.keep)

    def times(self, left: Sum, right: Sum) -> Sum:
        return left * right if self.full else multiply_low(left, right, self.keep)

    def power(self, base: Sum, exponent: int) -> Sum:
        """For an exponent of at least 1."""
        return power_by(self.times, base, exponent)


def path_sums(
    graphs: Sequence[Automaton], weights: Mapping[int, Element], tally: Tally, work: Work
) -> Iterator[Sum]:
    """The board's sums for 0, 1, 2, … periods. One step is one operation an edge and starting state."""
    one, zero = tally.make([tally.ring.one]), tally.make([])
    # Most bands of interest have weights ±1, which need no product.
    signs = {label: 1 if w == 1 else -1 if w == -1 else 0 for label, w in weights.items()}

    def step(old: list[Sum], layer: Layer) -> list[Sum]:
        work.check()
        new = []
        for edges in layer.incoming:
            picked = skipped = None  # None stands for 0, which most sums are at first
            for source, label in edges:
                value = old[source]
                if value is None:
                    continue
                if label == SKIP:
                    skipped = value if skipped is None else skipped + value
                elif signs[label] < 0:
                    picked = -value if picked is None else picked - value
                else:
                    term = value if signs[label] else value * weights[label]
                    picked = term if picked is None else picked + term
            counted, other = (picked, skipped) if tally.counts_picks else (skipped, picked)
            if counted is not None:
                counted = tally.marked(counted)
                other = counted if other is None else other + counted
            new.append(other)
        return new

    def walk(graph: Automaton, start: int, ends: list[int]) -> Iterator[list[Sum]]:
        vector = [one if state == start else None for state in range(graph.layers[0].size)]
        vector = reduce(step, graph.head, vector)
        while True:
            last = reduce(step, graph.tail, vector)
            yield [last[state] for state in ends]
            vector = reduce(step, graph.period, vector)

    for found in zip(*(walk(graph, *path) for graph in graphs for path in graph.paths)):
        yield sum((value for values in found for value in values if value is not None), zero)
