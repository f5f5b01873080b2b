"""Rows of a full board that never compete for a column. The permanent is the product over such components."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

from bandperm._transfer.board import Board

# Components that are translates of each other need a longer period, and a board for each remainder of it.
_MOST_LAPS = 12
_FEW_COLUMNS = 9  # with no more open, the further boards cost more than they save


@dataclass(frozen=True, eq=False)
class Component:
    """By phase: step k has the phase k, and its place q the phase k + q, both mod the period."""

    board: Board
    rows: frozenset[int]
    columns: frozenset[int]

    @property
    def open_columns(self) -> int:
        """About how many columns the rows both before and after a step may pick."""
        period, places = len(self.board.period), defaultdict(list)
        for row in self.rows:
            for place, _ in self.board.period[row].picks:
                places[(row + place) % period].append(place)
        return -(-sum(max(x) - min(x) for x in places.values()) // period)


def components(board: Board) -> list[list[Component]]:
    """With g lists, the board's sum over g·m + r periods is the product over list r of the sums over m."""
    if board.carried:  # a defect may join them
        phases = frozenset(range(len(board.period)))
        return [[Component(board, phases, phases)]]
    laps = math.lcm(*(copies for x, copies in _connected(board) if x.open_columns > _FEW_COLUMNS))
    if board.ends is None or laps > _MOST_LAPS:  # on a cycle, translates run into each other
        laps = 1
    boards = (
        replace(board, period=laps * board.period, tail=r * board.period + board.tail) for r in range(laps)
    )
    return [[component for component, _ in _connected(longer)] for longer in boards]


def _connected(board: Board) -> list[tuple[Component, int]]:
    """Each with the number of translates that it stands for: the gcd of the periods that its cycles move by."""
    period = len(board.period)
    links: dict[int, list[tuple[int, int]]] = defaultdict(list)  # a column of phase c is the vertex ~c
    for row, step in enumerate(board.period):
        for place, _ in step.picks:
            ahead, column = divmod(row + place, period)
            links[row].append((~column, ahead))
            links[~column].append((row, -ahead))
    found = []
    level: dict[int, int] = {}
    for root in (row for row in range(period) if row not in level):
        level[root], members, copies = 0, [root], 0
        for vertex in members:
            for other, ahead in links[vertex]:
                if other not in level:
                    level[other] = level[vertex] + ahead
                    members.append(other)
                copies = math.gcd(copies, level[vertex] + ahead - level[other])
        rows, columns = frozenset(x for x in members if x >= 0), frozenset(~x for x in members if x < 0)
        found.append((Component(board, rows, columns), copies or 1))
    return found
