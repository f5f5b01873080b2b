"""A board's transfer matrices as graphs, one layer of edges for each step.

A state is the set of the columns already taken, as a bit mask: the carried ones, and above them the window's.
From state S a row skips or picks a free place i (to S | 1 << i), and then the window's bits shift down by one.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import groupby, islice
from typing import Any

from bandperm._runtime.work import Work
from bandperm._transfer.board import Board, RowStep

SKIP = -1


@dataclass(frozen=True)
class Layer:
    size: int  # the number of states before the step
    incoming: list[list[tuple[int, int]]]  # for each state after it, (source, label or SKIP)

    def table(self, weights: Mapping[int, Any], zero: Any) -> list[list[Any]]:
        """The matrix, as [source][target]; `weights` has one for SKIP too unless the board is full."""
        table = [[zero] * len(self.incoming) for _ in range(self.size)]
        for target, edges in enumerate(self.incoming):
            for source, label in edges:
                table[source][target] = table[source][target] + weights[label]
        return table


@dataclass(frozen=True)
class Automaton:
    """The head ends, the period starts and ends, and the tail starts at the same list of states."""

    head: list[Layer]
    period: list[Layer]
    tail: list[Layer]
    paths: list[tuple[int, list[int]]]  # those that count: each start, and where it may end

    @property
    def size(self) -> int:
        return self.period[0].size

    @property
    def layers(self) -> list[Layer]:
        return self.head + self.period + self.tail

    def counted(self) -> list[tuple[int, int]]:
        """The entries of the product of the layers that add up to the path sum."""
        return [(start, end) for start, ends in self.paths for end in ends]

    def traces(self) -> "Automaton":
        return Automaton([], self.period, [], [(state, [state]) for state in range(self.size)])


def automata(board: Board, work: Work) -> list[Automaton]:
    """Graphs whose path sums add up to the board's rook polynomial. They hold reachable states only."""
    if board.ends is not None:
        return [_explore(board, [(1 << board.ends[0]) - 1], work)[0]]
    starts = _closing_windows(board, work)
    if board.full and all(step.due for step in board.period):
        # Each row takes one column and passes one, so the number of bits set never changes.
        blocks = groupby(sorted(starts, key=int.bit_count), int.bit_count)
        return [_explore(board, block, work)[0] for _, block in blocks]
    return [_explore(board, starts, work)[0]]


def _closing_windows(board: Board, work: Work) -> Iterable[int]:
    """A set that no lap leaves, and that holds the first window of every closed path.

    Follow such a path's moves from the empty window, lap after lap: what it lacks at first shifts out.
    """
    if board.is_trace and len(board.period) == 1:
        return range(1 << (board.width - 1))  # picking the last place reaches all
    found = {0}
    while not found >= (windows := set(_explore(replace(board, full=False), found, work)[1])):
        found |= windows
    return found


def _explore(board: Board, starts: Iterable[int], work: Work) -> tuple[Automaton, list[int]]:
    """From these windows; and the window of each state at the end."""
    carried, first, last = board.carried, len(board.head), len(board.head) + len(board.period)
    roots = list(starts)
    # The states before each step, with their numbers. The period's last step leads back to its first.
    states: list[dict[int, int]] = [{} for _ in range(len(board.steps) + 1)]
    states[last] = states[first]
    states[0].update((window << carried, index) for index, window in enumerate(roots))
    edges: list[dict[int, list[tuple[int, int]]]] = [defaultdict(list) for _ in board.steps]
    done = [0] * len(edges)
    while waiting := [at for at, count in enumerate(done) if count < len(states[at])]:
        for at in waiting:
            masks = list(islice(states[at], done[at], None))
            _follow(board, board.steps[at], enumerate(masks, done[at]), states[at + 1], edges[at], work)
            done[at] += len(masks)
    sizes = [max(1, len(found)) for found in states]  # FLINT has no empty matrix
    layers = [Layer(sizes[at], [into[x] for x in range(sizes[at + 1])]) for at, into in enumerate(edges)]
    windows = [mask >> carried for mask in states[-1]]
    ending: dict[int, list[int]] = {}  # by the window that a path must have started from
    for state, window in enumerate(windows):
        if board.ends is None or not window >> board.ends[1]:
            ending.setdefault(window if board.ends is None else roots[0], []).append(state)
    paths = [(start, ending.get(window, [])) for start, window in enumerate(roots)]
    return Automaton(layers[:first], layers[first:last], layers[last:], paths), windows


def _follow(
    board: Board,
    step: RowStep,
    sources: Iterable[tuple[int, int]],
    targets: dict[int, int],
    incoming: dict[int, list[tuple[int, int]]],
    work: Work,
) -> None:
    """Add the edges that leave these (number, mask), and the states that they reach."""
    leaving = 1 << board.carried
    kept, due = leaving - 1, leaving if board.full and step.due else 0
    remembered = kept - sum(1 << (place + board.carried) for place in step.released)
    bits = [(1 << (place + board.carried), label) for place, label in step.picks]
    moves = [
        (bit, bit >> 1 & ~kept | bit & remembered, label)
        for bit, label in bits + [(0, SKIP)] * (not board.full)
    ]
    forced = [move for move in moves if move[0] == leaving]
    for source, mask in sources:
        if source % 4096 == 0:
            work.check()
        shifted = mask >> 1 & ~kept | mask & remembered
        for bit, shifted_bit, label in forced if due & ~mask else moves:
            if not mask & bit:
                incoming[targets.setdefault(shifted | shifted_bit, len(targets))].append((source, label))
