"""A ring that computes nothing and records everything.

Running the ordinary engines over it yields a straight-line program, which `tape_kernel` then runs for many
points at once. So a sweep has no mathematics of its own.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from bandperm._arithmetic.rings import Element, Ring
from bandperm._runtime.compiled import Kernels

KERNELS = Kernels("bandperm._analytic.sweep.tape_kernel", seconds=2)
ADD, SUBTRACT, MULTIPLY, RECIPROCAL, LARGER, EXPONENT, UNSCALE, INPUT, CONSTANT = range(9)


class Traced:
    """One real value on a tape. `constant` is set where it is known beforehand."""

    __slots__ = ("constant", "index", "tape")

    def __init__(self, tape: Tape, index: int, constant: Fraction | None = None) -> None:
        self.tape, self.index, self.constant = tape, index, constant

    def _combined(self, operation: int, other: Any) -> Any:
        tape = self.tape
        if not isinstance(other, Traced):
            if not isinstance(other, int | Fraction):
                return NotImplemented
            other = tape(other)
        if other.constant is not None:
            if self.constant is not None and tape.folds(self.constant, other.constant):
                a, b = self.constant, other.constant
                return tape(a + b if operation == ADD else a - b if operation == SUBTRACT else a * b)
            if other.constant == (operation == MULTIPLY):
                return self
            if other.constant == 0:
                return other
        elif self.constant is not None and operation != SUBTRACT:
            return other._combined(operation, self)
        return tape.record(operation, self.index, other.index)

    def __add__(self, other: Any) -> Any:
        return self._combined(ADD, other)

    def __sub__(self, other: Any) -> Any:
        return self._combined(SUBTRACT, other)

    def __mul__(self, other: Any) -> Any:
        return self._combined(MULTIPLY, other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Any:
        return self.tape.zero - self


class Tape(Ring):
    def __init__(self) -> None:
        self.operations: list[tuple[int, int, int]] = []  # (operation, operand, operand)
        self.constants: list[Fraction] = []
        self.inputs = 0
        self._known: dict[Any, Traced] = {}

    def __call__(self, integer: Any) -> Element:
        """Fractions too."""
        if integer not in self._known:
            self.constants.append(Fraction(integer))
            self._known[integer] = self.record(CONSTANT, len(self.constants) - 1)
            self._known[integer].constant = self.constants[-1]
        return self._known[integer]

    @staticmethod
    def folds(a: Fraction, b: Fraction) -> bool:
        """Only the simplest constants are combined beforehand: exact fractions would grow without end."""
        return a in (0, 1) or b in (0, 1)

    def ratio(self, above: int, below: int) -> Element:
        return self(Fraction(above, below))

    def record(self, operation: int, first: int, second: int | None = None) -> Traced:
        self.operations.append((operation, first, first if second is None else second))
        return Traced(self, len(self.operations) - 1)

    def input(self) -> Traced:
        self.inputs += 1
        return self.record(INPUT, self.inputs - 1)

    def reciprocal(self, value: Traced) -> Element:
        return self(1 / value.constant) if value.constant else self.record(RECIPROCAL, value.index)

    def scaling(self, values: Sequence[Traced]) -> tuple[Traced, Traced]:
        """(e, 2^−e), where 2^e is about the largest of the values. Any e is right; this one keeps the range."""
        largest = values[0]
        for value in values[1:]:
            if value.constant != 0:
                largest = self.record(LARGER, largest.index, value.index)
        exponent = self.record(EXPONENT, largest.index)
        return exponent, self.record(UNSCALE, exponent.index)
