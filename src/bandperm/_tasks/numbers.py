"""An array of entries, and the forms that the methods want them in."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cache

from flint import fmpz

from bandperm._arithmetic.extended import NOTHING, Extended, extended
from bandperm._arithmetic.rings import INTEGERS, Element, ExactRing, Gaussians, Pair
from bandperm._base.arrays import Array, Floats, Indices, Mask, np, objects
from bandperm._base.caching import cached_property
from bandperm._base.memory import require_memory
from bandperm._base.watching import checkpoint, watched

_MANTISSA_BITS = 53
_ELEMENT_BYTES = 150
_STRETCH = 2**16  # entries that stay in the cache through several passes


@dataclass(frozen=True, eq=False)
class Numbers:
    """Machine numbers in the caller's dtype, or else elements of the ring.

    Methods compute in a ring without division, so a float stands for the element value · 2^(exponent + scale).
    All parts of one matrix share the scale, which makes every element an integer.
    """

    values: Array
    ring: ExactRing = INTEGERS
    exponents: Indices | None = None  # for floats past their own range
    scale: Callable[[], int] = int

    @staticmethod
    def of_elements(ring: ExactRing, elements: Iterable[Element]) -> Numbers:
        return Numbers(objects(elements), ring)

    @staticmethod
    def of_array(values: Array, exponents: Indices | None = None) -> Numbers:
        """Return these machine numbers, whose scale is found when it is first needed."""
        if values.dtype.kind not in "fc":
            return Numbers(values)
        ring = Gaussians(INTEGERS) if values.dtype.kind == "c" else INTEGERS
        return Numbers(values, ring, exponents, cache(lambda: _whole_scale(values, exponents)))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Array | slice) -> Numbers:
        exponents = None if self.exponents is None else self.exponents[index]
        return Numbers(self.values[index], self.ring, exponents, self.scale)

    def __add__(self, other: Numbers) -> Numbers:
        """Return these, followed by others of the same matrix."""
        if self.are_objects != other.are_objects:
            return Numbers.of_elements(self.ring, [*self.elements, *other.elements])
        exponents = None
        if self.exponents is not None or other.exponents is not None:
            exponents = np.concatenate([self._exponents, other._exponents])
        return replace(self, values=np.concatenate([self.values, other.values]), exponents=exponents)

    def zeros(self, count: int) -> Numbers:
        values = np.zeros(count, self.values.dtype)
        if self.are_objects:
            values.fill(self.ring.zero)
        return replace(self, values=values, exponents=None)

    @property
    def are_objects(self) -> bool:
        return self.values.dtype.kind == "O"

    @property
    def are_floats(self) -> bool:
        return self.values.dtype.kind in "fc"

    @property
    def are_plain(self) -> bool:
        """Whether `values` holds the caller's numbers as they are."""
        return not self.are_objects and self.exponents is None

    @cached_property
    def are_nonnegative(self) -> bool:
        return self.ring is INTEGERS and not (self.values < 0).any()

    @cached_property
    def is_nonzero(self) -> Mask:
        if self.are_objects:
            return np.fromiter((x != 0 for x in watched(self.values)), bool, len(self))
        return self.values.astype(bool)

    @property
    def _exponents(self) -> Indices:
        return np.zeros(len(self), np.int64) if self.exponents is None else self.exponents

    @cached_property
    def words(self) -> Indices:
        """A row of integers for each number. Numbers with equal rows are equal."""
        if self.are_objects:
            # Equal entries are mostly one object, and FLINT's polynomials cannot be hashed.
            known: dict[Hashable, int] = {}
            distinct = dict(zip(map(id, self.values), self.values))
            keys = (str(x) if self.ring.variables else x for x in watched(distinct.values()))
            codes = dict(zip(distinct, (known.setdefault(key, len(known)) for key in keys)))
            return np.fromiter(map(codes.get, map(id, self.values)), np.int64, len(self))[:, None]
        if not self.are_floats:
            return self.values.astype(np.int64, copy=False)[:, None]
        doubles = np.ascontiguousarray(self.values, complex if self.ring.is_complex else float)
        words = doubles.view(np.int64).reshape(len(self), 1 + self.ring.is_complex)
        return words if self.exponents is None else np.column_stack([words, self.exponents])

    @cached_property
    def distinct(self) -> tuple[Numbers, Indices]:
        """Each number once, and the place of each of these numbers among those."""
        words = self.words
        keys = words[:, 0] if words.shape[1] == 1 else words.view(f"V{8 * words.shape[1]}")[:, 0]
        _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
        return self[firsts], places

    @cached_property
    def elements(self) -> list[Element]:
        if self.are_objects:
            return list(self.values)
        require_memory(_ELEMENT_BYTES * len(self), "this matrix in exact numbers")
        distinct, places = self.distinct
        if self.are_floats:
            shifts = (distinct._exponents + self.scale()).tolist()
            found = list(map(_float_element, watched(distinct.values.tolist()), shifts))
        else:
            found = [fmpz(int(x)) for x in watched(distinct.values.tolist())]
        return list(objects(found)[places])

    @cached_property
    def doubles(self) -> Extended:
        """The elements: exactly if they come from floats, and else each within 2^−52 of its size."""
        if self.are_objects:
            distinct, places = self.distinct
            return extended(distinct.elements).at(places)
        values = self.values.astype(complex if self.ring.is_complex else float)
        own = np.frexp(np.maximum(abs(values.real), abs(values.imag)) if self.ring.is_complex else values)[1]
        mantissas = Extended(values, np.zeros(len(self), np.int64)).floats(own)
        return Extended(mantissas, np.where(values == 0, NOTHING, own + self._exponents + self.scale()))

    @cached_property
    def bits(self) -> Floats:
        """About log2 of each element's `magnitude`, within 10^−9; −inf for 0."""
        if self.are_objects:
            distinct, places = self.distinct
            sizes = map(self.ring.magnitude, watched(distinct.elements))
            return np.array([math.log2(size) if size else -math.inf for size in sizes], float)[places]
        values = self.values.astype(complex if self.ring.is_complex else float, copy=False)
        with np.errstate(divide="ignore"):
            bits = np.log2(abs(values.real))
            if self.ring.is_complex:
                bits = np.logaddexp2(bits, np.log2(abs(values.imag)))
        bits += self.scale() if self.exponents is None else self.exponents + self.scale()
        return bits  # type: ignore[no-any-return]


def _float_element(value: complex, shift: int) -> Element:
    def whole(part: float) -> fmpz:
        above, below = part.as_integer_ratio()
        return fmpz(above << shift if shift >= 0 else above >> -shift) // below

    return Pair(whole(value.real), whole(value.imag)) if isinstance(value, complex) else whole(value)


def _whole_scale(values: Array, exponents: Indices | None) -> int:
    """Return the least k ≥ 0 for which each value · 2^(exponent + k) is an integer."""
    scale = 0
    for start in range(0, len(values), _STRETCH):
        checkpoint()
        at = slice(start, start + _STRETCH)
        for part in (values[at].real, values[at].imag) if values.dtype.kind == "c" else (values[at],):
            mantissas, sizes = np.frexp(part.astype(float))
            digits = (mantissas * 2.0**_MANTISSA_BITS).astype(np.int64)
            places = _MANTISSA_BITS - np.bitwise_count((digits & -digits) - 1).astype(np.int64) - sizes
            if exponents is not None:
                places -= exponents[at]
            scale = max(scale, int(places.max(where=digits != 0, initial=0)))
    return scale
