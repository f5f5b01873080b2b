"""A band's permanents at many values of its names, each with an error bound."""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from operator import mul, truediv
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import arb

from bandperm._analytic.quadrature.routes import least_seconds
from bandperm._analytic.sweep.tape import Tape
from bandperm._analytic.truncation import Norms, Truncation, norms, truncated_sum, truncation
from bandperm._arithmetic.balls import binary_exponent, precision
from bandperm._arithmetic.products import power_by
from bandperm._arithmetic.rings import INTEGERS, Element, Gaussians, Pair, Ring
from bandperm._base.band import Band, items_of
from bandperm._base.errors import Declined
from bandperm._costs.analytic import FEWEST_POINTS, RECORDING_SECONDS, TAPE_OPERATION_SECONDS
from bandperm._runtime.parallel import run_jobs
from bandperm._runtime.work import Work
from bandperm._tasks.normalizing import leading_factor
from bandperm._tasks.pattern import Pattern
from bandperm._transfer.automaton import automata
from bandperm._transfer.strips import layout_of

if TYPE_CHECKING:
    from bandperm._analytic.sweep.tape_kernel import Program

_TOLERANCE = 5e-11
_MAX_OPERATIONS = 1.5e6
_JOB_SECONDS = 0.02
_BALL_BITS = 63  # of a point that is left to balls
# Points share a tape if the mean sums A of their weights in a column are below the same one of these.
_SIZES = (4, 7, 10, 14, 20, 30, 45, 70, 100, 150, 230, 350, 600)
# The sum is rarely below exp(−A), so a tail of exp(−A − 32) is negligible; past A = 20 rounding is larger.
_LOG_TOLERANCE, _LOWEST_EXPONENT = -32, -20

Scaled = tuple[Element, Element]  # (m, e) for m·2^e
ScaledBlocks = tuple[list[list[list[Element]]], Element]  # matrices of m that share one e


class Sweep:
    """Each point's value is mantissa·2^exponent, within a relative `error`; that is infinite where it is unknown."""

    def __init__(self, band: Band, n: int, grid: Mapping[str, Any], count: int, normalized: bool) -> None:
        self._band, self._n, self._grid, self._normalized = band, band.rows(n), grid, normalized
        numbers = (value for value in band.values if not isinstance(value, str))
        self.is_complex = any(np.iscomplexobj(x) for x in grid.values()) or any(x.imag != 0 for x in numbers)
        self.mantissa = np.zeros(count, complex if self.is_complex else float)
        self.exponent, self.error = np.zeros(count), np.full(count, np.inf)
        # A pattern of integers stands in for the band: k for the k-th of these values, and 0 for the background.
        self._values = list(dict.fromkeys([band.background, *band.values]))
        numbered = {value: k for k, value in enumerate(self._values)}
        filled = {
            offset: tuple(band.background if x is None else x for x in items_of(value))
            for offset, value in band.diagonals
        }
        listed = Pattern(band.shape == "circulant", filled, band.background, band.defects, band.extra_columns)
        self._pattern = listed.mapped(numbered.__getitem__).trimmed(self._n)
        self.groups = self._groups()

    def _at_points(self, value: Any) -> Any:
        if isinstance(value, str):
            return self._grid[value]
        too_large = max(abs(value.real), abs(value.imag)) > 2**1000
        return np.full(len(self.error), np.inf if too_large else complex(value))

    def _groups(self) -> list[tuple[Norms | None, Any]]:
        """The points that are enough to share a tape, with the bounds on their weights; None for background 0."""
        band, n = self._band, self._n
        if n < self._pattern.regular_from or (n + band.extra_columns).bit_length() > 200:
            return []
        background = self._at_points(band.background)
        with np.errstate(all="ignore"):
            # Rounded up: the terms carry a few roundings of the values' own size.
            weights = [abs(self._at_points(x) / background - 1) * (1 + 1e-9) + 1e-9 for x in self._values[1:]]
            sizes = norms(self._pattern.mapped([0.0, *weights].__getitem__), n, truediv, np.maximum)
            means, lines = (x + 0 * abs(background) for x in (sizes.mean, sizes.line))
        # A number that underflows to 0 is no background 0.
        on_zeros = (background == 0) & (isinstance(band.background, str) or band.background == 0)
        groups: list[tuple[Norms | None, Any]] = [(None, np.flatnonzero(on_zeros))]
        classes = np.searchsorted(_SIZES, means)
        for index, bound in enumerate(_SIZES):
            points = np.flatnonzero((classes == index) & ~on_zeros)
            groups.append((Norms(bound, float(lines[points].max(initial=bound))), points))
        return [(bounds, points) for bounds, points in groups if len(points) >= FEWEST_POINTS]

    def run(self, work: Work) -> None:
        done, count = 0, len(self.error)
        for bounds, points in self.groups:
            self._run_group(bounds, points, work.part(done / count, (done + len(points)) / count))
            done += len(points)

    def _run_group(self, sizes: Norms | None, points: Any, work: Work) -> None:
        from bandperm._analytic.sweep import tape_kernel

        try:
            recording = _Recording(self._pattern, self._n, self.is_complex, sizes)
        except Declined:
            return
        if recording.operations > _MAX_OPERATIONS or self._is_left_to_quadrature(recording, points):
            return
        program = recording.program(self._band.names, self._values, self._normalized, work)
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

    def _is_left_to_quadrature(self, recording: "_Recording", points: Any) -> bool:
        """Large weights make a long tape, while the time of a positive point does not depend on them."""
        background, *values = (self._at_points(x)[points].real for x in self._values)
        if self.is_complex or not all(
            np.all(x) for x in (background > 0, *(x >= background for x in values))
        ):
            return False
        each = least_seconds(recording.parts, self._n + self._pattern.spare, _BALL_BITS)
        return bool(len(points) * each < recording.operations * RECORDING_SECONDS)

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
    """The tape for n rows at points within these `sizes`, or on background 0 for None."""

    def __init__(self, stand_in: Pattern, n: int, is_complex: bool, sizes: Norms | None) -> None:
        self._n, self._spare = n, stand_in.spare
        self._tape = Tape()
        self._ring: Ring = Gaussians(self._tape) if is_complex else self._tape
        # The weight of the k-th value is k on either background.
        pattern = stand_in.mapped(lambda k: INTEGERS(k + (sizes is not None)))
        self.parts = layout_of(INTEGERS, pattern).parts(n)
        self._cut: Truncation | None = None
        self.tail = 0.0
        if sizes is None:
            self.operations = sum(
                min(states, 1e9) ** 3 * (1.5 * n.bit_length() + len(part.board.steps) - 1)
                for part in self.parts
                for states in part.board.state_counts
            )
        else:
            log_error = _LOG_TOLERANCE + max(-sizes.mean, _LOWEST_EXPONENT)
            plan = partial(truncation, self.parts, n, n + self._spare, sizes, log_error)
            self._cut = plan(stable=True)
            if self._cut.scalar_operations * (4 if is_complex else 1) > _MAX_OPERATIONS:
                self._cut = plan()  # it may cancel, which each point's error then shows
            self.operations = self._cut.scalar_operations
            with precision(53):
                self.tail = 2 * float(self._cut.error(Norms(arb(sizes.mean), arb(sizes.line))).abs_upper())
        self.operations *= 4 if is_complex else 1

    def program(self, names: Sequence[str], values: Sequence[Any], normalized: bool, work: Work) -> "Program":
        """Its results: the two parts of the mantissa, the exponent, and what the tail is multiplied by."""
        from bandperm._analytic.sweep import tape_kernel

        tape, zero = self._tape, self._ring.zero
        named = {name: self._element(None) for name in names}
        background, *elements = (named[x] if isinstance(x, str) else self._element(x) for x in values)
        factor: Scaled = (self._ring.one, tape.zero)
        if self._cut is None:
            total, exponent = self._on_zeros([zero, *elements].__getitem__, work)
        else:
            inverse = self._reciprocal(background)
            weights = [zero, *((element - background) * inverse for element in elements)]
            total = truncated_sum(self._ring, tape.ratio, weights.__getitem__, self.parts, self._cut, work)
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
        with precision(120 + 2 * (self._n + self._spare).bit_length()):
            factorial = leading_factor(arb(1), self._n, self._spare)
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

    def _on_zeros(self, convert: Callable[[Element], Element], work: Work) -> Scaled:
        zero, covered = self._ring.zero, sum(part.rows * part.copies for part in self.parts)

        def times(left: ScaledBlocks, right: ScaledBlocks) -> ScaledBlocks:
            work.check()
            blocks = [
                [[sum(map(mul, row, column), zero) for column in zip(*second)] for row in first]
                for first, second in zip(left[0], right[0])
            ]
            return self._rescaled(blocks, left[1] + right[1])

        total: Scaled = (self._ring(int(covered == self._n)), self._tape.zero)
        for part in self.parts:
            graphs = automata(part.board, work)
            weights = {label: convert(weight) for label, weight in part.board.weights.items()}
            # The blocks share one scale, so that their sums can be added.
            steps = zip(*([layer.table(weights, zero) for layer in graph.layers] for graph in graphs))
            factors = [self._rescaled(list(blocks), self._tape.zero) for blocks in steps]
            blocks, exponent = part.board.product(factors, times, part.periods)
            counted = (block[i][j] for block, graph in zip(blocks, graphs) for i, j in graph.counted())
            total = self._times(total, self._power((sum(counted, zero), exponent), part.copies))
        return total


def _parts(value: Element, tape: Tape) -> tuple[Any, Any]:
    return (value.real, value.imag) if isinstance(value, Pair) else (value, tape.zero)
