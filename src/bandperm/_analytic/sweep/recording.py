"""A band's permanents at many values of its names, each with an error bound."""

import math
from collections.abc import Mapping
from fractions import Fraction
from operator import mul
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import arb

from bandperm._analytic.sweep.tape import Tape
from bandperm._analytic.truncation import Truncation, truncated_sum, truncation
from bandperm._arithmetic.balls import binary_exponent, precision
from bandperm._arithmetic.products import power_by
from bandperm._arithmetic.rings import INTEGERS, Element, Gaussians, Pair, Ring
from bandperm._base.band import Band, is_plain
from bandperm._costs.analytic import FEWEST_POINTS, TAPE_OPERATION_SECONDS
from bandperm._runtime.parallel import run_jobs
from bandperm._runtime.work import Work
from bandperm._tasks.pattern import Pattern
from bandperm._transfer.automaton import automata
from bandperm._transfer.strips import Strips

if TYPE_CHECKING:
    from bandperm._analytic.sweep.tape_kernel import Program

_TOLERANCE = 5e-11
_MAX_OPERATIONS = 1.5e6
_JOB_SECONDS = 0.02
# Points share a tape if the sums S of their weights are below the same one of these.
_SIZES = (4, 7, 10, 14, 20, 30, 45, 70, 100, 150, 230, 350, 600)
# The sum is rarely below exp(−S), so a tail of exp(−S − 32) is negligible; past S = 20 rounding is larger.
_LOG_TOLERANCE, _LOWEST_EXPONENT = -32, -20

Scaled = tuple[Element, Element]  # (m, e) for m·2^e
ScaledBlocks = tuple[list[list[list[Element]]], Element]  # matrices of m that share one e


class Sweep:
    """Each point's value is mantissa·2^exponent, within a relative `error`; that is infinite where it is unknown."""

    def __init__(self, band: Band, n: int, grid: Mapping[str, Any], count: int, normalized: bool) -> None:
        self._band, self._n, self._grid, self._normalized = band, n, grid, normalized
        numbers = (value for value in band.values if not isinstance(value, str))
        self.is_complex = any(np.iscomplexobj(x) for x in grid.values()) or any(x.imag != 0 for x in numbers)
        self.mantissa = np.zeros(count, complex if self.is_complex else float)
        self.exponent, self.error = np.zeros(count), np.full(count, np.inf)
        self._listed = {offset: value for offset, value in band.diagonals if value != band.background}

    def _at_points(self, value: Any) -> Any:
        if isinstance(value, str):
            return self._grid[value]
        too_large = max(abs(value.real), abs(value.imag)) > 2**1000
        return np.full(len(self.error), np.inf if too_large else complex(value))

    def run(self, work: Work) -> None:
        band, n = self._band, self._n
        if (
            n == 0
            or not is_plain(band)
            or (band.shape == "circulant" and n <= band.span)
            or n.bit_length() > 200
        ):
            return
        background = self._at_points(band.background)
        with np.errstate(all="ignore"):
            # Rounded up: the terms carry a few roundings of the values' own size.
            terms = (abs(self._at_points(x) / background - 1) + 1e-9 for x in self._listed.values())
            sizes = sum(terms, 0 * abs(background))
        # A number that underflows to 0 is no background 0.
        on_zeros = (background == 0) & (isinstance(band.background, str) or band.background == 0)
        groups: list[tuple[int | None, Any]] = [(None, np.flatnonzero(on_zeros))]
        classes = np.searchsorted(_SIZES, sizes)
        for index, bound in enumerate(_SIZES):
            groups.append((bound, np.flatnonzero((classes == index) & ~on_zeros)))
        done = 0
        for size, points in groups:
            if len(points) >= FEWEST_POINTS:
                self._run_group(size, points, work.part(done / len(sizes), (done + len(points)) / len(sizes)))
            done += len(points)

    def _run_group(self, size: float | None, points: Any, work: Work) -> None:
        from bandperm._analytic.sweep import tape_kernel

        recording = _Recording(self._band, self._listed, self._n, self.is_complex, size)
        if recording.operations > _MAX_OPERATIONS:
            return
        program = recording.program(self._normalized, work)
        columns = [self._grid[name][points] for name in self._band.names]
        inputs = np.array([part for x in columns for part in ((x.real, x.imag) if self.is_complex else (x,))])
        seconds = len(program.code) * TAPE_OPERATION_SECONDS
        step = 64 * math.ceil(_JOB_SECONDS / seconds / 64)
        starts = range(0, len(points), step)
        jobs = ((program, inputs[:, start : start + step]) for start in starts)
        results = run_jobs(tape_kernel.evaluate, jobs, work, seconds=seconds * len(points), releases_gil=True)
        for start, (real, imag, exponent, relative) in zip(starts, results, strict=True):
            chosen = points[start : start + step]
            with np.errstate(all="ignore"):
                mantissa = real[0] + 1j * imag[0] if self.is_complex else real[0]
                radius = real[2] + imag[2] + recording.tail * (abs(relative[0]) + relative[2])
                error = radius / abs(mantissa) + 2.0**-52
            self.mantissa[chosen], self.exponent[chosen] = mantissa, exponent[0]
            self.error[chosen] = np.where(np.isfinite(error) & np.isfinite(mantissa), error, np.inf)
            work.reached((start + len(chosen)) / len(points))

    def results(self, form: str) -> tuple[Any, Any]:
        """The values, their logarithms or their signs; and where those are certain."""
        certain = self.error < _TOLERANCE
        with np.errstate(all="ignore"):
            size = abs(self.mantissa)
            if form == "sign":
                return self.mantissa / size, certain
            if form == "log":
                parts = np.log(size), self.exponent * math.log(2)
                error = 2 * self.error + 1e-15 * (abs(parts[0]) + abs(parts[1]))
                logarithm = parts[0] + parts[1]
                return logarithm, (self.error < 0.1) & (error < _TOLERANCE * abs(logarithm))
            # Near or past the ends of the range of floats, the balls decide, and raise the error.
            certain &= abs(np.log2(size) + self.exponent) < 1020
            exponent = np.where(certain, self.exponent, 0).astype(np.int64)
            results = np.ldexp(self.mantissa.real, exponent)
            if self.is_complex:
                results = results + 1j * np.ldexp(self.mantissa.imag, exponent)
            return results, certain


class _Recording:
    """The tape for points with S up to `size`, or on background 0 for None."""

    def __init__(
        self, band: Band, listed: Mapping[int, Any], n: int, is_complex: bool, size: float | None
    ) -> None:
        self._band, self._listed, self._n = band, listed, n
        self._tape = Tape()
        self._ring: Ring = Gaussians(self._tape) if is_complex else self._tape
        stand_ins, background = dict.fromkeys(listed, INTEGERS(2)), INTEGERS(size is not None)
        self._strip = Strips(INTEGERS, Pattern(band.shape == "circulant", stand_ins, background))
        self._parts = self._strip.parts(n)
        self._cut: Truncation | None = None
        self.tail = 0.0
        if size is None:
            cubes = sum(min(s, 1e9) ** 3 for part in self._parts for s in part.board.state_counts)
            self.operations = 1.5 * cubes * n.bit_length()
        else:
            log_error = _LOG_TOLERANCE + max(-size, _LOWEST_EXPONENT)
            self._cut = truncation(self._parts, n, size, log_error, stable=True)
            self.operations = self._cut.scalar_operations
            with precision(53):
                self.tail = 2 * float(self._cut.error(arb(size)).abs_upper())
        self.operations *= 4 if is_complex else 1

    def program(self, normalized: bool, work: Work) -> "Program":
        """Its results: the two parts of the mantissa, the exponent, and what the tail is multiplied by."""
        from bandperm._analytic.sweep import tape_kernel

        tape, strip = self._tape, self._strip
        named = {name: self._element(None) for name in self._band.names}

        def element(value: Any) -> Element:
            return named[value] if isinstance(value, str) else self._element(value)

        places = {(offset - strip.lowest) // strip.stride: value for offset, value in self._listed.items()}
        weights = dict.fromkeys(strip.weights, self._ring.zero)
        factor: Scaled = (self._ring.one, tape.zero)
        if self._cut is None:
            total, exponent = self._on_zeros(weights | {x: element(y) for x, y in places.items()}, work)
        else:
            background = element(self._band.background)
            inverse = self._reciprocal(background)
            weights |= {place: (element(value) - background) * inverse for place, value in places.items()}
            total = truncated_sum(self._ring, tape.ratio, weights, self._parts, self._cut, work)
            if not normalized:
                factor = self._times(self._power((background, tape.zero), self._n), self._factorial())
            total, exponent = total * factor[0], factor[1]
        real, imag = _parts(total, tape)
        # |re| + |im| would need an operation of its own; 1 + |factor|² is at least |factor|.
        size = sum((part * part for part in _parts(factor[0], tape)), tape.one)
        return tape_kernel.compiled(tape, [real, imag, exponent, size])

    def _element(self, value: Any) -> Element:
        """A constant, or for None the next input."""
        tape = self._tape
        names = ("real", "imag") if self._ring is not tape else ("real",)
        parts = [tape.input() if value is None else tape(Fraction(getattr(value, name))) for name in names]
        return parts[0] if self._ring is tape else Pair(*parts)

    def _reciprocal(self, value: Element) -> Element:
        if not isinstance(value, Pair):
            return self._tape.reciprocal(value)
        norm = value.real * value.real + value.imag * value.imag
        return Pair(value.real, -value.imag) * self._tape.reciprocal(norm)

    def _factorial(self) -> Scaled:
        with precision(120 + 2 * self._n.bit_length()):
            factorial = arb(self._n + 1).gamma()
        # Off by a relative 2^−100 at most, which the 2^−52 in every point's error covers.
        mantissa = int(factorial.mid().man_exp()[0])
        fraction = Fraction(mantissa, 1 << mantissa.bit_length())
        return self._element(fraction), self._tape(binary_exponent(factorial))

    def _rescaled(self, blocks: list[list[list[Element]]], exponent: Element) -> ScaledBlocks:
        values = (value for block in blocks for row in block for value in row)
        shift, scale = self._tape.scaling([part for value in values for part in _parts(value, self._tape)])
        return [[[value * scale for value in row] for row in block] for block in blocks], exponent + shift

    def _times(self, left: Scaled, right: Scaled) -> Scaled:
        blocks, exponent = self._rescaled([[[left[0] * right[0]]]], left[1] + right[1])
        return blocks[0][0][0], exponent

    def _power(self, base: Scaled, exponent: int) -> Scaled:
        return power_by(self._times, self._times(base, (self._ring.one, self._tape.zero)), exponent)

    def _on_zeros(self, weights: Mapping[int, Element], work: Work) -> Scaled:
        zero, covered = self._ring.zero, sum(part.rows * part.copies for part in self._parts)

        def times(left: ScaledBlocks, right: ScaledBlocks) -> ScaledBlocks:
            work.check()
            blocks = [
                [[sum(map(mul, row, column), zero) for column in zip(*second)] for row in first]
                for first, second in zip(left[0], right[0])
            ]
            return self._rescaled(blocks, left[1] + right[1])

        total: Scaled = (self._ring(int(covered == self._n)), self._tape.zero)
        for part in self._parts:
            graphs = automata(part.board, work)
            # The blocks share one scale, so that their sums can be added.
            steps = zip(*([layer.table(weights, zero) for layer in graph.layers] for graph in graphs))
            factors = [self._rescaled(list(blocks), self._tape.zero) for blocks in steps]
            blocks, exponent = part.board.product(factors, times, part.periods)
            counted = (block[i][j] for block, graph in zip(blocks, graphs) for i, j in graph.counted())
            total = self._times(total, self._power((sum(counted, zero), exponent), part.copies))
        return total


def _parts(value: Element, tape: Tape) -> tuple[Any, Any]:
    return (value.real, value.imag) if isinstance(value, Pair) else (value, tape.zero)
