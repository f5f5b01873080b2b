"""The permutations of a matrix of 0 and 1, lazily and with no counting.

It keeps one whole matching that starts with the columns chosen so far. The next row may take another column just
if that column's owner can move on, along an alternating path, to a free one. So no dead end is ever entered.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import count

from bandperm._base.watching import checkpoint, watched
from bandperm._costs.permutations import LISTING_BYTES, LISTING_SECONDS
from bandperm._matchings.dulmage_mendelsohn import blocks_of
from bandperm._matchings.hopcroft_karp import array_matching, row_matching
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.permutations import LEFT_OUT, Listing
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task

_NONE = -1


def routes(task: Task, _: float) -> Routes:
    matrix, question = task.matrix, task.question
    assert isinstance(question, Listing)
    size = matrix.width + matrix.entry_count / 4
    cost = Cost(
        size * LISTING_SECONDS, size * LISTING_BYTES, "alternating paths, up to the first permutation"
    )
    yield Route(cost, lambda work: _Matching(matrix, question).permutations())


def has_permutation(matrix: Matrix) -> bool:
    """Whether some product is not 0."""
    if matrix.extras:
        return blocks_of(matrix.on_zero) is not None
    if matrix.is_bare:
        is_possible = matrix.entry_count >= matrix.height
        return (
            is_possible
            and array_matching(matrix.rows, matrix.without_empty_columns()[0].columns, matrix.height)
            is not None
        )
    return _Matching(matrix, Listing(False)).start()


class _Matching:
    """Where rows are left out, they take extra columns. Those come first, and are used up in their order."""

    def __init__(self, matrix: Matrix, question: Listing) -> None:
        lines, width = question.lines(matrix)
        self.matrix, self.is_turned, self.is_bare = matrix, question.is_turned, matrix.is_bare
        self.extra = extra = max(0, len(lines) - width)
        self.width, zero = width + extra, -matrix.background
        # On background 0 the columns that a row may take, and otherwise those that it may not.
        self.listed = [
            {j + extra: None for j in sorted(line) if self.is_bare or line[j] == zero}
            for line in watched(lines)
        ]
        self.column, self.owner = [_NONE] * len(lines), [_NONE] * self.width
        self.is_fixed, self.extra_fixed = [False] * self.width, 0
        # The columns that are not fixed, as a ring through one more place.
        self.after, self.before = [*range(1, self.width + 1), 0], [self.width, *range(self.width)]

    def start(self) -> bool:
        """Find some matching, if there is one."""
        if self.is_bare:
            if (found := row_matching(self.matrix.lines)) is None:
                return False
            for i, j in enumerate(found):
                self._pair(*((j, i + self.extra) if self.is_turned else (i, j)))
            for column, row in enumerate([i for i, j in enumerate(self.column) if j == _NONE]):
                self._pair(row, column)
            return True
        zeros = Counter((j - i) % self.width for i, line in enumerate(watched(self.listed)) for j in line)
        shift = min(range(self.width), key=zeros.__getitem__)
        for row, line in enumerate(self.listed):
            if (column := (row + shift) % self.width) not in line:
                self._pair(row, column)
        return all(
            self._moves_on(i, _NONE, set()) for i in watched(range(len(self.column))) if self.column[i] < 0
        )

    def permutations(self) -> Iterator[tuple[int, ...]]:
        shown = [LEFT_OUT] * self.extra + list(range(self.width - self.extra))
        rows = [self._choices(0)] if self.start() else []
        for _ in watched(count()):
            if not rows:
                return
            if not next(rows[-1], False):
                rows.pop()
            elif len(rows) < len(self.column):
                rows.append(self._choices(len(rows)))
            else:
                yield tuple(map(shown.__getitem__, self.column) if self.extra else self.column)

    def _choices(self, row: int) -> Iterator[bool]:
        """Fixes each column in turn that this row can take, with the rows before it as they are."""
        after, before, dead = self.after, self.before, set[int]()
        for column in self._open(row, min(self.extra, self.extra_fixed + 1)):
            if column == self.column[row] or (column not in dead and self._takes(row, column, dead)):
                after[before[column]], before[after[column]] = after[column], before[column]
                self.is_fixed[column] = True
                self.extra_fixed += column < self.extra
                dead.clear()
                yield True
                after[before[column]] = before[after[column]] = column
                self.is_fixed[column] = False
                self.extra_fixed -= column < self.extra

    def _open(self, row: int, extra_end: int) -> Iterator[int]:
        """Its columns that are not fixed, rising; of the extra ones, those below `extra_end`."""
        yield from range(self.extra_fixed, extra_end)
        line = self.listed[row]
        if self.is_bare:
            yield from (column for column in line if not self.is_fixed[column])
            return
        column = self.after[self.extra - 1 if self.extra_fixed < self.extra else self.width]
        while column != self.width:
            if column not in line:
                yield column
            column = self.after[column]

    def _pair(self, row: int, column: int) -> None:
        self.column[row], self.owner[column] = column, row

    def _takes(self, row: int, column: int, dead: set[int]) -> bool:
        freed, other = self.column[row], self.owner[column]
        self.owner[freed] = _NONE
        dead.add(column)
        succeeds = other == _NONE or self._moves_on(other, freed, dead)
        self._pair(row, column if succeeds else freed)
        return succeeds

    def _moves_on(self, start: int, freed: int, seen: set[int]) -> bool:
        """Search breadth first for a free column, and move each row of the path on. `freed` is one, if known."""
        if self._allows(start, freed):
            self._pair(start, freed)
            return True
        earlier, queue, extra_end = {start: _NONE}, [start], self.extra
        # On a long band, a search in vain may run to the end. The one from the other side then stops soon.
        is_perfect = self.is_bare and not self.matrix.spare
        for row, is_possible in zip(queue, self._reaching(freed, start, is_perfect)):
            checkpoint()
            if not is_possible:
                break
            for column in self._open(row, extra_end):
                if column not in seen:
                    seen.add(column)
                    if (other := self.owner[column]) != _NONE:
                        earlier[other] = row
                        queue.append(other)
                        if not self._allows(other, freed):
                            continue
                        row, column = other, freed
                    while row != _NONE:
                        left = self.column[row]
                        self._pair(row, column)
                        row, column = earlier[row], left
                    return True
            extra_end = 0
        return False

    def _allows(self, row: int, column: int) -> bool:
        return column != _NONE and (column < self.extra or (column in self.listed[row]) == self.is_bare)

    def _reaching(self, freed: int, start: int, is_perfect: bool) -> Iterator[bool]:
        """After each step of a search back from the only free column, whether it may still reach the start."""
        columns, seen = [freed], {freed}
        for column in columns if is_perfect else ():
            for row in self.matrix.column_lines[column]:
                if (own := self.column[row]) not in seen and not self.is_fixed[own]:
                    seen.add(own)
                    columns.append(own)
            if self.column[start] in seen:
                break
            yield True
        is_possible = not is_perfect or self.column[start] in seen
        while True:
            yield is_possible
