"""The options that go by line: `rows=` and `columns=` for copies, and `unmatched=` for the weight of a miss."""

from __future__ import annotations

from collections.abc import Iterable, Sized
from itertools import islice
from typing import Any

from bandperm._api.sources import is_foreign, narrowed, opened, plain_array
from bandperm._base.arrays import Array, Indices, np
from bandperm._base.errors import InputError, LimitError
from bandperm._base.kinds import checked_integer, checked_list, is_instance_of
from bandperm._base.memory import require_memory
from bandperm._base.printable import brief

_LINE_BYTES = 100
_MOST_COPIES = 2**62


def in_order(given: Any, labels: Any, what: str) -> Any:
    """Return a pandas Series in the order of the matrix's labels, and anything else as it is."""
    if not is_instance_of(given, "pandas", "Series"):
        return given
    own = given.index.tolist()
    if labels is None:
        if given.index.dtype.kind in "iu" and own != sorted(own):
            raise InputError(
                f"{what} is a Series whose labels are numbers out of order, but the matrix has no labels: give"
                " series.sort_index() to go by label, or series.to_numpy() to go by position"
            )
        return given
    if own == (wanted := list(labels)):
        return given
    places = {label: place for place, label in enumerate(own)}
    if strays := [x for x in wanted if x not in places] or list(places.keys() - set(wanted)):
        raise InputError(
            f"the labels of {what} differ from the matrix's: only one of them has {brief(strays[0])}."
            " To go by position, give series.to_numpy()"
        )
    if not len(own) == len(places) == len(wanted):
        raise InputError(f"{what} cannot be matched by label, since a label comes twice")
    return given.iloc[[places[label] for label in wanted]]


def copies_of(rows: Any, columns: Any, shape: tuple[int, ...], labels: Any) -> tuple[Indices, Indices] | None:
    """Return the copies of each row and column. None stands for once each."""
    if rows is None and columns is None:
        return None
    require_memory(_LINE_BYTES * sum(shape), "a matrix of so many lines")

    def side(counts: Any, axis: int, line: str) -> Indices:
        if counts is None:
            return np.ones(shape[axis], np.int64)
        counts = in_order(counts, labels and labels[axis], f"{line}s")
        return np.array(checked_counts(counts, shape[axis], f"{line}s", line), np.int64)

    return side(rows, 0, "row"), side(columns, 1, "column")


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


def weights_of(unmatched: Any, shape: tuple[int, ...], labels: Any) -> Array:
    """Return the weights as an array of this shape, whose last side is the rows. One number serves all."""
    require_memory(_LINE_BYTES * shape[-1], "a matrix of so many lines")
    unmatched = in_order(unmatched, labels and labels[0], "unmatched")
    if is_foreign(unmatched) and 1 in (found := opened(unmatched, True)).shape and found.places is None:
        weights = found.values
    elif hasattr(unmatched, "dtype") and not is_foreign(unmatched):
        weights = narrowed((array := plain_array(unmatched)).ravel()).reshape(array.shape)
    elif isinstance(unmatched, Iterable) and not isinstance(unmatched, str):
        listed = list(islice(checked_list(unmatched, "unmatched"), max(shape) + 1))
        is_nested = len(shape) > 1 and any(isinstance(x, list | tuple | np.ndarray) for x in listed)
        weights = np.array(listed, object) if is_nested else narrowed(listed)
        weights = narrowed(weights.ravel()).reshape(weights.shape)
    else:
        weights = narrowed([unmatched]).reshape(())
    if weights.shape not in ((), shape[-1:], shape):
        given = (
            f"{len(unmatched) if isinstance(unmatched, Sized) else len(weights)} weights"
            if weights.ndim == 1
            else f"the shape {weights.shape}"
        )
        raise InputError(f"unmatched has {given}, but the matrix has {shape[-1]} rows")
    return np.broadcast_to(weights, shape)
