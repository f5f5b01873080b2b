"""`rows=` and `columns=`: how often each line of a matrix is repeated."""

from collections.abc import Callable, Iterator, Sized
from itertools import islice, tee
from typing import Any

from bandperm._api.intake import Intake, intake
from bandperm._arithmetic.lowering import Lowered
from bandperm._base.errors import InputError, LimitError
from bandperm._base.kinds import (
    checked_integer,
    checked_list,
)
from bandperm._base.memory import require_memory
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.repeated import Repeated, repeated

_BYTES_PER_LINE = 500
_MOST_COPIES = 2**62


def with_copies(taken: Intake, rows: Any, columns: Any) -> tuple[Matrix | Repeated, Callable[[], Lowered]]:
    """The matrix with its lines repeated so often, and its lowering. None stands for once each."""
    matrix = taken.matrix
    shape = (matrix.width, matrix.height) if taken.is_turned else (matrix.height, matrix.width)
    require_memory(_BYTES_PER_LINE * matrix.width, "a matrix of so many lines")
    sides = [
        [
            (index, count)
            for index, count in enumerate(checked_counts(counts, length, f"{line}s", line))
            if count
        ]
        if counts is not None
        else [(index, 1) for index in range(length)]
        for counts, length, line in zip((rows, columns), shape, ("row", "column"))
    ]
    array = matrix.array
    if array is not None:  # lines with no copies need no reading
        array = array[[i for i, _ in sides[0]]][:, [j for j, _ in sides[1]]]
        taken, sides = intake(array), [list(enumerate(count for _, count in side)) for side in sides]
    if taken.is_turned:
        sides, array = sides[::-1], getattr(array, "T", None)
    return repeated(taken.matrix, sides[0], sides[1], array), taken.lowering


def listed_copies(rows: Any, columns: Any) -> dict[str, Any]:
    """As keywords that can be used more than once, even if they are iterators."""
    given = {"rows": rows, "columns": columns}
    return {name: _Replayed(x) if isinstance(x, Iterator) else x for name, x in given.items()}


class _Replayed:
    def __init__(self, items: Iterator[Any]) -> None:
        self._items = items

    def __iter__(self) -> Iterator[Any]:
        self._items, copy = tee(self._items)
        return copy


def checked_counts(counts: Any, length: int, what: str, line: str) -> list[int]:
    listed = checked_list(counts, what)
    listed = listed.tolist() if hasattr(listed, "tolist") else list(islice(listed, length + 1))
    if len(listed) != length:
        given = len(counts) if isinstance(counts, Sized) else "more" if len(listed) > length else len(listed)
        raise InputError(f"{what} needs one count for each {line}, so {length}, but has {given}")
    found = [x if type(x) is int and x >= 0 else _count(x, f"a count in {what}") for x in listed]
    if sum(found) > _MOST_COPIES:
        raise LimitError(f"the counts in {what} add up to more than 2^62")
    return found


def _count(value: Any, what: str) -> int:
    """Arrays of counts are often made by `numpy.zeros`, or as masks."""
    is_whole = isinstance(value, bool) or (isinstance(value, float) and value.is_integer())
    return checked_integer(int(value) if is_whole else value, what, 0)
