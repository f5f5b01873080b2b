"""A board is a head, a period and a tail of row steps. A plain band is one step, repeated.

Each row sees a window of adjacent columns, at the places 0, 1, …, and the window then moves on by one.
A column that rows far apart may take is carried: it keeps a negative place, and no row picks it in the window.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

from bandperm._arithmetic.products import Factor, power_by
from bandperm._arithmetic.rings import Element
from bandperm._base.caching import cached_property

# (columns missing at the left of the first row's window, columns present in the window past the last row).
# None joins the two ends: a circulant.
Ends = tuple[int, int] | None

# Beyond this width no count of states fits anywhere, and the counts themselves are slow.
_HOPELESS_WIDTH = 200


@dataclass(frozen=True)
class RowStep:
    picks: tuple[tuple[int, int], ...]  # (place, the label of its weight), each place once
    due: bool = True  # on a full board, the column at place 0 must be taken by now
    released: tuple[int, ...] = ()  # carried places that no later row picks, so that a state forgets them


@dataclass(eq=False)
class Board:
    weights: dict[int, Element]  # by label, from 0
    full: bool  # every row must pick an entry, as on background 0
    ends: Ends
    period: tuple[RowStep, ...]
    head: tuple[RowStep, ...] = ()
    tail: tuple[RowStep, ...] = ()

    def __post_init__(self) -> None:
        self.steps = self.head + self.period + self.tail
        places = [0] + [place for step in self.steps for place, _ in step.picks]
        self.width, self.carried = 1 + max(places), -min(places)

    @property
    def is_trace(self) -> bool:
        """Whether its sums are the traces of the powers of the period's matrix."""
        return self.ends is None and not (self.head or self.tail or self.carried)

    def rows(self, periods: int) -> int:
        return len(self.head) + periods * len(self.period) + len(self.tail)

    def product(self, factors: Sequence[Factor], times: Callable[..., Factor], periods: int) -> Factor:
        """Over at least one row, from a factor for each of `steps`."""
        first, last = len(self.head), len(self.head) + len(self.period)
        middle = [power_by(times, reduce(times, factors[first:last]), periods)] if periods else []
        return reduce(times, [*factors[:first], *middle, *factors[last:]])

    @cached_property
    def state_counts(self) -> list[float]:
        """About the size of each of its automata, without building them; for a plain band, a bound."""
        picked = {place for step in self.head for place, _ in step.picks if place < 0}
        bits = self.width - 1 + len(picked.difference(*(step.released for step in self.head)))
        if not (self.full and all(step.due for step in self.period)):
            return [2.0 ** min(bits, _HOPELESS_WIDTH)]
        if self.ends is not None and not self.carried:
            return [float(math.comb(min(bits, 2**60), max(0, min(self.ends[0], bits - self.ends[0], 16))))]
        bits = min(bits, _HOPELESS_WIDTH)
        return [float(math.comb(bits, count)) for count in range(bits + 1)]

    @property
    def states(self) -> float:
        return sum(self.state_counts)

    @property
    def edges_per_state(self) -> float:
        """In one period."""
        return sum(len(x.picks) / 4 + 1 if self.full else len(x.picks) / 2 + 1.5 for x in self.period)


@dataclass(frozen=True)
class Part:
    """Of a matrix: copies of a board with at least one row, which share no line."""

    board: Board
    periods: int
    copies: int = 1

    @property
    def rows(self) -> int:
        return self.board.rows(self.periods)
