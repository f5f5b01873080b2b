"""The boards of a band with periodic diagonals, extra columns or defects.

The column of a defect is carried. The head and the tail take in every row that has a defect or sees such a
column, so the rows between them are those of the band alone.
"""

from dataclasses import replace
from functools import cache

from bandperm._arithmetic.rings import Element, ExactRing, Pair
from bandperm._base.errors import Declined
from bandperm._base.watching import watched
from bandperm._tasks.pattern import Pattern
from bandperm._transfer.board import Board, Part, RowStep

_MOST_STEPS = 50_000  # of a head, a period and a tail together, and of a window


class Family:
    """As `Strips`, for any band. It is one board for each remainder of the size mod the period."""

    returns = False

    def __init__(self, ring: ExactRing, pattern: Pattern, *, rooks: bool = False) -> None:
        self._ring, self._pattern, self.period = ring, pattern, pattern.period
        self.cyclic, self.spare_columns = pattern.cyclic, pattern.spare
        self.full = ring.is_zero(pattern.background) and not rooks
        # Without the wrap, the window holds the main diagonal, so that no missing column shifts out unseen.
        offsets = list(pattern.diagonals) if self.cyclic and pattern.diagonals else [0, *pattern.diagonals]
        self.lowest, highest = min(offsets), max(offsets)
        head = tail = 0
        for (row, column), _ in pattern.defects:
            # A column is seen by the rows from column − highest to column − lowest; a wrap reaches both ends.
            head = max(head, row + 1, (column - self.lowest + 1) * (column >= 0 or self.cyclic))
            tail = max(tail, -row, (highest - column - pattern.spare) * (column < 0 or self.cyclic))
        self._head = -(-head // self.period) * self.period
        # The columns that defects name from the two ends must also be apart.
        columns = [0, *(column + (column >= 0) for (_, column), _ in pattern.defects)]
        self._tail = max(tail, max(columns) - min(columns) - self._head - pattern.spare)
        if max(self.settled, highest - self.lowest) > _MOST_STEPS:
            raise Declined(f"it takes a period, a width and defects that reach up to {_MOST_STEPS} rows")
        self._board = cache(self._built)

    @property
    def settled(self) -> int:
        """From this size on, a matrix is a head, whole periods and a tail."""
        return self._head + self._tail

    def board(self, n: int) -> Board:
        """That of all settled sizes with this remainder mod the period."""
        tail = self._tail + (n - self.settled) % self.period
        laps = -(-(self._pattern.span + 1) // self.period)  # so that no diagonal wraps onto another
        return self._board(self._head + laps * self.period + tail, self._head, tail)

    def parts(self, n: int) -> list[Part]:
        if n < self.settled:
            return [Part(self._board(n, n, 0), 0)] if n else []
        return [Part(board := self.board(n), (n - board.rows(0)) // self.period)] if n else []

    def _built(self, n: int, head: int, tail: int) -> Board:
        """From the matrix of size n."""
        pattern, columns = self._pattern, n + self.spare_columns
        defects: dict[int, dict[int, Element]] = {}
        for (row, column), value in pattern.defects:
            defects.setdefault(row % n, {})[column % columns] = value - pattern.background
        carried = {column: ~k for k, column in enumerate(sorted(set().union(*defects.values())))}
        weights: dict[int, Element] = {}
        labels: dict[object, int] = {}

        def label(weight: Element) -> int:
            key = (str(weight.real), str(weight.imag)) if isinstance(weight, Pair) else str(weight)
            weights[labels.setdefault(key, len(labels))] = weight
            return labels[key]

        def step(row: int, is_at_an_end: bool) -> RowStep:
            def place(offset: int) -> int:
                column = (row + offset) % n if self.cyclic else row + offset
                return carried[column] if is_at_an_end and column in carried else offset - self.lowest

            picks = {place(offset): weight for offset, weight in pattern.weights_at(row).items()}
            if is_at_an_end:
                picks |= {carried[column]: weight for column, weight in defects.get(row, {}).items()}
            listed = tuple(
                (at, label(weight)) for at, weight in picks.items() if not self._ring.is_zero(weight)
            )
            return RowStep(listed, due=not self.spare_columns and place(self.lowest) == 0)

        period = tuple(step(row, False) for row in watched(range(self.period)))
        first, last = (
            [step(row, True) for row in watched(rows)] for rows in (range(head), range(n - tail, n))
        )
        if first:
            before, after = ({at for x in steps for at, _ in x.picks if at < 0} for steps in (first, last))
            first[-1] = replace(first[-1], released=tuple(before - after))
        ends = None if self.cyclic else (-self.lowest, self.spare_columns - self.lowest)
        return Board(weights or {0: self._ring.zero}, self.full, ends, period, tuple(first), tuple(last))
