"""A family of matrices, one for every size, with a few special diagonals on a uniform background."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import TYPE_CHECKING, Any, Literal

from bandperm._base.errors import InputError
from bandperm._base.kinds import Kind, Value, checked_integer, checked_list, checked_value, kind_of, widest
from bandperm._base.memory import require_memory
from bandperm._base.printable import brief

if TYPE_CHECKING:
    from numpy.typing import NDArray

Shape = Literal["circulant", "toeplitz"]
Position = tuple[int, int]

_NOT_GIVEN: Any = object()


@dataclass(frozen=True, eq=False, repr=False)
class Band:
    """Entry (p, q) lies on diagonal q − p, mod n for a circulant. Built by `circulant` and `toeplitz`."""

    shape: Shape
    diagonals: tuple[tuple[int, Value], ...]  # (offset, value), by rising offset
    background: Value
    defects: tuple[tuple[Position, Value], ...] = ()
    names: tuple[str, ...] = ()  # in order of first appearance

    @property
    def values(self) -> list[Value]:
        """The diagonals' values, then the defects', then the background."""
        return [value for _, value in (*self.diagonals, *self.defects)] + [self.background]

    @property
    def kind(self) -> Kind:
        return widest(map(kind_of, self.values))

    @property
    def span(self) -> int:
        """The distance between the outermost diagonals."""
        return self.diagonals[-1][0] - self.diagonals[0][0] if self.diagonals else 0

    @cached_property
    def _identity(self) -> tuple[Any, ...]:
        kinds = tuple(map(kind_of, self.values))
        return self.shape, self.diagonals, self.background, self.defects, self.names, kinds

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_identity"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An older pickle may hold a cached identity, made of fewer fields."""
        vars(self).update(state)
        vars(self).pop("_identity", None)

    def __eq__(self, other: object) -> bool:
        return self._identity == other._identity if isinstance(other, Band) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        def listed(pairs: Iterable[tuple[Any, Value]]) -> str:
            return "{" + ", ".join(f"{_shown(key)}: {_shown(value)}" for key, value in pairs) + "}"

        text = f"{self.shape}({listed(self.diagonals)}, background={_shown(self.background)})"
        return f"{text}.with_defects({listed(self.defects)})" if self.defects else text

    def with_defects(self, defects: Mapping[Position, Any]) -> Band:
        """This band with single entries replaced: {(row, column): value}, from 0, negative from the end.

        >>> circulant([2]).with_defects({(-1, 0): 7}).matrix(2).tolist()
        [[2, 1], [7, 2]]
        """
        if not isinstance(defects, Mapping):
            raise InputError(f"defects are a mapping {{(row, column): value}}, not {brief(defects)}")
        added = {}
        for position, value in defects.items():
            if not isinstance(position, tuple) or len(position) != 2:
                raise InputError(f"a defect's position is (row, column), not {brief(position)}")
            row, column = (checked_integer(index, "a defect's row or column") for index in position)
            added[row, column] = checked_value(value, f"the defect at {brief(position)}")
        merged = dict(self.defects) | added
        band = replace(self, defects=tuple(sorted(merged.items(), key=lambda item: item[0])))
        present = _names(band.values)
        return replace(band, names=tuple(x for x in _names([*self.names, *added.values()]) if x in present))

    def check_sizes(self, sizes: Sequence[int]) -> None:
        """Raise unless the band describes one matrix at each of these sizes, which rise."""
        reach = max(self.span, sum(self._defect_reach()) if self.defects else 0)
        if self.defects or (self.shape == "circulant" and len({x for _, x in self.diagonals}) > 1):
            listed = sizes if isinstance(sizes, range) else checked_list(sizes, "the sizes")
            for n in takewhile(lambda n: checked_integer(n, "n") <= reach, listed):
                self.check_size(n)

    def check_size(self, n: int) -> None:
        """Raise unless the band describes one matrix of size n."""
        n = checked_integer(n, "n")
        if self.shape == "circulant" and 0 < n <= self.span:
            first: dict[int, tuple[int, Value]] = {}
            for offset, value in self.diagonals:
                other_offset, other = first.setdefault(offset % n, (offset, value))
                if other != value:
                    raise InputError(
                        f"at n = {brief(n)} diagonals {brief(other_offset)} and {brief(offset)} meet, with different"
                        f" values {brief(other)} and {brief(value)}; none meet from n = {brief(self.span + 1)} on"
                    )
        placed: dict[Position, tuple[Position, Value]] = {}
        for (row, column), value in self.defects:
            if not (-n <= row < n and -n <= column < n):
                raise InputError(
                    f"the defect at {brief((row, column))} lies outside the matrix at n = {brief(n)}; all lie inside"
                    f" from n = {brief(max(self._defect_reach()))} on"
                )
            position, other = placed.setdefault((row % n, column % n), ((row, column), value))
            if other != value:
                raise InputError(
                    f"at n = {brief(n)} the defects at {brief(position)} and {brief((row, column))} meet, with"
                    f" different values {brief(other)} and {brief(value)}; none meet from"
                    f" n = {brief(sum(self._defect_reach()))} on"
                )

    def has_size(self, n: int) -> bool:
        """Whether the band describes one matrix of size n."""
        try:
            self.check_size(n)
        except InputError:
            return False
        return n >= 0

    def _defect_reach(self) -> tuple[int, int]:
        """How far the defects reach into the matrix from its start, and from its end."""
        indices = [index for position, _ in self.defects for index in position]
        return max(0, max(indices) + 1), max(0, -min(indices))

    def matrix(self, n: int) -> NDArray[Any]:
        """The matrix of size n: int64, float64 or complex128 where the values fit, else objects.

        >>> circulant([2, 3]).matrix(3).tolist()
        [[2, 3, 1], [1, 2, 3], [3, 1, 2]]
        """
        import numpy as np

        n = checked_integer(n, "n", 0)
        self.check_size(n)
        require_memory(16 * n * n, f"a matrix of size {brief(n)}")
        array = np.empty((n, n), dtype=self._dtype())
        array.fill(self.background)
        cyclic = self.shape == "circulant"
        for position, value in special_entries(cyclic, self.diagonals, self.defects, n).items():
            array[position] = value
        return array

    def _dtype(self) -> str:
        if self.kind is Kind.INTEGER and all(-(2**63) <= value < 2**63 for value in self.values):
            return "int64"
        if self.kind.is_inexact and all(
            abs(x) <= 2**53 if type(x) is int else kind_of(x).is_inexact for x in self.values
        ):
            return "float64" if self.kind is Kind.FLOAT else "complex128"
        return "object"


def _shown(value: Any) -> str:
    """Its `repr`, shortened only where Python refuses to print it."""
    try:
        return brief(value) if isinstance(value, int) else repr(value)
    except ValueError:
        return brief(value)


def special_entries(
    cyclic: bool, diagonals: Iterable[tuple[int, Any]], defects: Iterable[tuple[Position, Any]], n: int
) -> dict[Position, Any]:
    """The entries of size n that a diagonal or a defect sets."""
    entries = {}
    for offset, value in diagonals:
        for row in range(n) if cyclic else range(max(0, -offset), min(n, n - offset)):
            entries[row, (row + offset) % n] = value
    for (row, column), value in defects:
        entries[row % n, column % n] = value
    return entries


def circulant(values: Any, *, offset: int = 0, background: Any = _NOT_GIVEN) -> Band:
    """The circulant matrices with these diagonals; all other entries are `background` (default 1).

    `values` is a list that starts at diagonal `offset`, or a mapping {offset: value}.

    >>> circulant([2, 3, 5])
    circulant({0: 2, 1: 3, 2: 5}, background=1)
    """
    return _band("circulant", values, offset, background)


def toeplitz(values: Any, *, offset: int = 0, background: Any = _NOT_GIVEN) -> Band:
    """Like `circulant`, but the diagonals do not wrap around.

    >>> toeplitz([1, 2, 3], offset=-1, background=0).matrix(3).tolist()
    [[2, 3, 0], [1, 2, 3], [0, 1, 2]]
    """
    return _band("toeplitz", values, offset, background)


def checked_band(band: Any) -> Band:
    if not isinstance(band, Band):
        raise InputError(f"expected a band from circulant(...) or toeplitz(...), not {brief(band)}")
    return band


def _band(shape: Shape, values: Any, offset: int, background: Any) -> Band:
    offset = checked_integer(offset, "offset")
    if isinstance(values, Mapping):
        if offset:
            raise InputError("offset applies to a list of values; a mapping gives its own offsets")
        listed = [(checked_integer(key, "an offset"), value) for key, value in values.items()]
    else:
        listed = list(enumerate(checked_list(values, "a band that is no mapping {offset: value}"), offset))
    listed = [(key, checked_value(value, f"diagonal {brief(key)}")) for key, value in listed]
    if background is _NOT_GIVEN:
        background = 1
        if listed and all(value == 1 for _, value in listed):
            warnings.warn(
                "every listed value equals the default background 1, so the matrix is all ones;"
                " for a band on zeros give background 0",
                stacklevel=3,
            )
    background = checked_value(background, "the background")
    names = _names([value for _, value in listed] + [background])
    return Band(shape, tuple(sorted(listed, key=lambda item: item[0])), background, (), names)


def _names(values: Iterable[Value]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(value for value in values if isinstance(value, str)))
