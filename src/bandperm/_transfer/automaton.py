"""The transfer matrix as a graph.

Going down the rows, a state is the set of the next k − 1 columns already taken, as a bit mask. From state S
a row skips (to S >> 1) or picks a free place i (to (S | 1 << i) >> 1).
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from bandperm._runtime.work import Work
from bandperm._transfer.strips import Ends, Strip

SKIP = -1
SECONDS_PER_EDGE = 3e-7
BYTES_PER_EDGE = 90
# Beyond this width no count of states fits anywhere, and the counts themselves are slow.
_HOPELESS_WIDTH = 200


@dataclass(frozen=True)
class Automaton:
    """Paths start at state 0 and end in `accepting`; if that is None, they end where they started."""

    incoming: list[list[tuple[int, int]]]  # for each state, (source, place picked or SKIP)
    accepting: list[int] | None

    @property
    def size(self) -> int:
        return len(self.incoming)

    def table(self, weights: Mapping[int, Any], zero: Any) -> list[list[Any]]:
        """The matrix, as [target][source]; `weights` has one for SKIP too unless the board is full."""
        table = [[zero] * self.size for _ in range(self.size)]
        for target, edges in enumerate(self.incoming):
            for source, place in edges:
                table[target][source] = table[target][source] + weights[place]
        return table

    def counted(self) -> list[tuple[int, int]]:
        """The entries of a power of the matrix that add up to the path sum."""
        if self.accepting is None:
            return [(state, state) for state in range(self.size)]
        return [(state, 0) for state in self.accepting]


def automata(strip: Strip, ends: Ends, work: Work) -> list[Automaton]:
    """Graphs whose path sums add up to the strip's rook polynomial. They hold reachable states only."""
    bits = strip.width - 1
    if ends is not None:
        blocked, present = ends
        masks, incoming = _explore(strip, [(1 << blocked) - 1], work)
        return [Automaton(incoming, [index for index, mask in enumerate(masks) if not mask >> present])]
    if not strip.full:
        return [Automaton(_explore(strip, [0], work)[1], None)]  # picking the last place reaches all
    # Each row takes one column and passes one, so the number of bits set never changes.
    blocks = (
        (sum(1 << bit for bit in chosen) for chosen in combinations(range(bits), count))
        for count in range(bits + 1)
    )
    return [Automaton(_explore(strip, block, work)[1], None) for block in blocks]


def _explore(strip: Strip, roots: Iterable[int], work: Work) -> tuple[list[int], list[list[tuple[int, int]]]]:
    masks = list(roots)
    index_of = {mask: index for index, mask in enumerate(masks)}
    incoming: list[list[tuple[int, int]]] = [[] for _ in masks]
    moves = [(1 << place, place) for place in strip.weights] + ([] if strip.full else [(0, SKIP)])
    for source, mask in enumerate(masks):
        if source % 4096 == 0:
            work.check()
        # On a full board the column that leaves the window must be taken by now.
        for bit, place in moves[:1] if strip.full and not mask & 1 else moves:
            if not mask & bit:
                following = (mask | bit) >> 1
                target = index_of.setdefault(following, len(masks))
                if target == len(masks):
                    masks.append(following)
                    incoming.append([])
                incoming[target].append((source, place))
    return masks, incoming


def state_counts(strip: Strip, ends: Ends) -> list[float]:
    """An upper bound on the size of each of `automata`, without building them."""
    bits = strip.width - 1
    if not strip.full:
        return [2.0 ** min(bits, _HOPELESS_WIDTH)]
    if ends is not None:
        return [float(math.comb(min(bits, 2**60), min(ends[0], bits - ends[0], 16)))]
    bits = min(bits, _HOPELESS_WIDTH)
    return [float(math.comb(bits, count)) for count in range(bits + 1)]


def edges_per_state(strip: Strip) -> float:
    return len(strip.weights) / 4 + 1 if strip.full else len(strip.weights) / 2 + 1.5
