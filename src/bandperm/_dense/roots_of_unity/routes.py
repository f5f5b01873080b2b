"""The rows of Cauchy's formula: for a matrix with repeated lines, and for many amplitudes."""

import math
import time
from collections.abc import Sequence
from typing import Any

from flint import acb, arb

from bandperm._arithmetic.balls import Balls, at_rising_precision, precision
from bandperm._base.arrays import np
from bandperm._base.errors import Declined
from bandperm._base.watching import watching
from bandperm._costs import photons as costs
from bandperm._costs.kernels import ENTRY_BYTES, SETUP_SECONDS
from bandperm._dense.multiplicities import Repeats, repeats_of
from bandperm._dense.roots_of_unity import balls
from bandperm._runtime.compiled import WIDTH, Kernels
from bandperm._runtime.parallel import gathered, job_count
from bandperm._runtime.work import Work
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.photons import Transitions
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Estimate, Task

KERNELS = Kernels("bandperm._dense.roots_of_unity.kernel", seconds=costs.CAUCHY_COMPILING)
MOST_PHOTONS = 1500  # past that, the squares of a kernel's terms may leave the range of doubles
MOST_TERMS = 2.0**60
_RANGE, _NEARLY_ONE = 1e60, 1.0001
_SINKHORN_ROUNDS = 200
_GUARD_BITS = 64
_LEAST_ERROR = 1e-300  # it covers a value that underflows


def _reason(terms: float) -> str:
    count = f"{terms:.3g}" if terms < 1e200 else "more than 1e200"
    return f"repeated rows or columns, so a sum over roots of unity with {count} terms"


def _array(matrix: Matrix) -> Any:
    """Return the caller's floats, if it holds such."""
    is_held = matrix.entries.are_plain and matrix.entries.are_floats and matrix.cell_count <= MOST_PHOTONS**2
    return matrix.cells.values.reshape(matrix.shape) if is_held else None


def _is_in_range(array: Any) -> bool:
    sizes = abs(array)
    return bool(sizes.max(initial=0) < _RANGE and not sizes[sizes < 1 / _RANGE].any())


def _log_radii(logs: Any, rows: Any, columns: Any, degree: int) -> tuple[Any, Any]:
    """For both sides, from the logarithms of the entries' sizes. Any radii give the permanent.

    Sinkhorn's iteration scales the sizes to this power until each line's sum is its count. For entries of one
    sign and the power 1 that is the saddle point, where hardly anything cancels. For signs at random it is 2.
    """
    logs = degree * logs
    row_tops = logs.max(1, keepdims=True).clip(-1e9)
    column_tops = (logs - row_tops).max(0).clip(-1e9)
    with np.errstate(under="ignore"):
        sizes = np.exp(logs - row_tops - column_tops) + 1e-30
    across = columns
    for _ in range(_SINKHORN_ROUNDS):
        down = rows / (sizes @ across)
        before, across = across, columns / (down @ sizes)
        if columns @ np.log(across / before) ** 2 < 0.1:
            break
    return (np.log(down) - row_tops[:, 0]) / degree, (np.log(across) - column_tops) / degree


def _is_contraction(array: Any) -> bool:
    return bool(abs(array).max() < _NEARLY_ONE and np.linalg.norm(array.astype(complex), 2) < _NEARLY_ONE)


def _suits_roots_of_counts(task: Task) -> bool:
    """Whether an absolute error will do, and the matrix may be part of a unitary one; see `balls.py`."""
    subject, array = task.matrix, _array(task.matrix)
    return task.tolerance is not None and array is not None and not subject.spare and _is_contraction(array)


def _kernel_jobs(arguments: tuple[Any, ...], rows: Any, seconds: float, work: Work) -> tuple[Any, Any, Any]:
    """The kernel `permanents`, cut into jobs: by lists of row counts, or each of those into parts."""
    matrix, *others = arguments
    count = job_count(seconds)
    if count == 1 and work.executor is None:
        return _permanents(matrix, rows, *others, 0, 1)  # type: ignore[no-any-return]
    pieces, parts = np.array_split(rows, min(count, len(rows))), -(-count // len(rows))
    jobs = ((matrix, piece, *others, part, parts) for piece in pieces for part in range(parts))
    found = gathered(_permanents, jobs, len(pieces) * parts, work, seconds)
    values, errors, exponents = (np.concatenate(arrays).reshape(len(rows), parts) for arrays in zip(*found))
    if parts > 1:
        values = np.array([[complex(math.fsum(line.real), math.fsum(line.imag))] for line in values])
    return values[:, 0], errors.sum(1), exponents[:, 0]


def _permanents(*arguments: Any) -> Any:
    from bandperm._dense.roots_of_unity.kernel import permanents

    return permanents(*arguments)


def compiled_routes(task: Task, _: float) -> Routes:
    """Straight from the caller's array."""
    subject, spare = task.matrix, task.matrix.spare
    if subject.width > MOST_PHOTONS or (array := _array(subject)) is None:
        return
    rows, columns = subject.copies(0).tolist() + ([spare] if spare else []), subject.copies(1).tolist()
    steps, terms = min(
        (balls.steps(x, y), balls.term_count(x)) for x, y in ((rows, columns), (columns, rows))
    )
    if terms > MOST_TERMS or not _is_in_range(array.astype(complex)):
        return
    seconds = SETUP_SECONDS + steps * costs.FACTOR_SECONDS
    seconds += max(len(rows), len(columns)) ** 2 * costs.ROOM_SECONDS

    def run(work: Work) -> Any:
        matrix, counts = np.ones((len(rows), len(columns)), complex), (np.array(rows), np.array(columns))
        matrix[: len(array)] = array
        radii = [np.ones(len(side)) for side in counts]
        if not _suits_roots_of_counts(task):
            degree = 2 if matrix.imag.any() or (matrix.real < 0).any() else 1
            with np.errstate(divide="ignore"):
                logs = _log_radii(np.log(abs(matrix)), *counts, degree)
            radii = [np.exp((x - x.mean()).clip(-130, 130)) / np.sqrt(side) for x, side in zip(logs, counts)]
        found = _kernel_jobs((matrix, counts[1], *radii, False), counts[0][None], seconds, work)
        value, error, exponent = (part.item() for part in found)
        with precision(128):
            ball = (
                acb(arb(value.real, error), arb(value.imag, error)) * arb(2) ** exponent / arb.fac_ui(spare)
            )
            ball = ball if array.dtype.kind == "c" else ball.real
            if not task.accepts(ball, in_ring=False):
                raise Declined("too many digits cancel")
            return ball * arb((1, subject.entries.scale() * subject.height))

    yield Route(Cost(seconds, 0, f"{_reason(terms)}, compiled", parallel=True, kernels=(KERNELS,)), run)


def _radii(task: Task, repeats: Repeats, counts: Sequence[int], powers: Sequence[int]) -> list[arb]:
    if _suits_roots_of_counts(task):
        return [arb(math.sqrt(count)) for count in counts]
    table, size = repeats.table, repeats.ring.magnitude
    logs = np.array([[math.log(size(x)) if x != 0 else -math.inf for x in line] for line in table])
    is_signed = repeats.ring.is_complex or any(x < 0 for line in table for x in line)
    found, _ = _log_radii(logs, np.array(counts, float), np.array(powers, float), 1 + is_signed)
    return [arb(x).exp().mid() for x in found.tolist()]


def ball_routes(task: Task, _: float) -> Routes:
    """The precision rises until the ball is good enough, or an exact route would have been done."""
    if task.ring.variables:
        return
    repeats = repeats_of(task.matrix)
    counts, powers = ([count for _, count in side] for side in (repeats.rows, repeats.columns))
    first_bits = (task.bits or 0) + _GUARD_BITS + 2 * repeats.size.bit_length()

    def run(work: Work) -> Any:
        started = time.monotonic()

        def attempt(bits: int) -> Any:
            if bits > first_bits and time.monotonic() - started > work.patience:
                raise Declined("an exact route would have been done")
            lines = [list(map(Balls(True), line)) for line in repeats.table]
            ball = balls.permanent(lines, counts, powers, radii) / arb.fac_ui(repeats.spare)
            if not task.accepts(ball := ball if task.ring.is_complex else ball.real):
                raise Declined("too many digits cancel")
            return ball

        with watching(work.check):
            with precision(first_bits):
                radii = _radii(task, repeats, counts, powers)
            # Past the length of the exact result, only 0 is still in doubt.
            return at_rising_precision(attempt, first_bits, 3 * (task.matrix.result_bits + first_bits))

    seconds = 2 * SETUP_SECONDS + balls.seconds_for(counts, powers, first_bits)
    memory = (4 * ENTRY_BYTES + first_bits) * (sum(counts) - min(counts) + 1) * (len(powers) + 2)
    yield Route(Cost(seconds, memory, f"{_reason(balls.term_count(counts))}, in balls"), run)


def amplitude_routes(task: Task, _: float) -> Routes:
    batch = task.subject
    assert isinstance(batch, Transitions)
    inputs, outputs = batch.inputs[batch.inputs > 0].tolist(), batch.outputs
    matrix = batch.unitary[:, batch.inputs > 0]
    if not 0 < sum(inputs) <= MOST_PHOTONS or not (_is_in_range(matrix) or _is_contraction(matrix)):
        return
    # Tiny entries may vanish in the kernel. In a contraction, that moves an amplitude by about n times their norm.
    unseen = _LEAST_ERROR if _is_in_range(matrix) else 2 * sum(inputs) * math.sqrt(matrix.size) / _RANGE
    some = [line[line > 0].tolist() for line in outputs[:: -(-len(outputs) // 16)]]
    steps = [min(balls.steps(inputs, line), balls.steps(line, inputs)) for line in some]
    if balls.term_count(inputs) > MOST_TERMS and np.log1p(outputs).sum(1).max() > math.log(MOST_TERMS):
        return
    each = costs.LAYOUT_SECONDS + (sum(steps) / len(steps) + 4 * WIDTH * len(inputs)) * costs.FACTOR_SECONDS

    def sums(entries: Any, counts: Any, is_normalized: bool, work: Work) -> tuple[Any, Any]:
        """Their values, and bounds on their errors."""
        arguments = entries, batch.inputs, *(np.ones(length) for length in entries.shape), is_normalized
        values, errors, exponents = _kernel_jobs(arguments, counts, each * len(counts), work)
        with np.errstate(all="ignore"):
            scales = np.ldexp(1.0, exponents.astype(np.int32))
            return values * scales, errors * scales + unseen

    def run(work: Work) -> Any:
        values, errors = sums(batch.unitary, outputs, True, work)
        is_finite = np.isfinite(values)
        is_sure = is_finite & (errors <= np.maximum(task.atol, abs(values) * 2.0**-Estimate.bits))
        if not is_sure.all():
            has_cancelled = ~is_sure & is_finite & (np.log(errors) <= batch.log_floors)
            values[has_cancelled & (np.log(abs(values) + errors) <= batch.log_floors)] = 0
            is_sure |= has_cancelled
        if not is_sure.all() and not matrix.all():
            # The permanent of the pattern counts the ways, so below 1 there are none.
            left = np.flatnonzero(~is_sure)
            ways, slack = sums((batch.unitary != 0).astype(complex), outputs[left], False, work.part(1, 1))
            impossible = left[abs(ways) + slack < 1]
            values[impossible], is_sure[impossible] = 0, True
        return batch.completed(values, is_sure, work)

    reason = "a sum over roots of unity for each amplitude, compiled"
    yield Route(Cost(each * batch.count, 64 * batch.count, reason, parallel=True, kernels=(KERNELS,)), run)
