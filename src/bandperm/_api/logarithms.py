"""`log_permanent`."""

import math
from collections.abc import Iterable
from typing import Any

from flint import acb, arb

from bandperm._api.log_entries import band_exponentials, checked_logs, exponentials
from bandperm._api.problem import Problem, first_pass, problem_of
from bandperm._api.stacks import is_stack, one_by_one, stack_array
from bandperm._arithmetic.balls import precision
from bandperm._base.band import Band
from bandperm._base.errors import InputError, LimitError, UnsupportedError
from bandperm._base.kinds import checked_flag
from bandperm._base.memory import require_memory
from bandperm._planning.table import at_once
from bandperm._runtime.work import DEFAULT_TIME_LIMIT, Executor, Progress, Work
from bandperm._tasks.task import Enclosure, Estimate, Stack, Terms

_BAND_BITS = 40
_IMAGINARY_SHARE = 1e-10  # what rounding may leave in the permanent of a Hermitian matrix
# Entries that underflow change a small permanent of entries up to 1 by far less than 10^−10 of this.
_LEAST_SURE = 1e-250


def log_permanent(
    source: Any,
    n: int | None = None,
    *,
    log_entries: bool = False,
    rows: Iterable[int] | None = None,
    columns: Iterable[int] | None = None,
    method: str | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Any:
    """ln per as a float, within 10^−10 · max(1, |ln per|); −inf if the permanent is 0. A stack gives an array.

    Nothing overflows or underflows on the way. With `log_entries`, the source holds the logarithms of the entries.

    >>> import bandperm as bp
    >>> round(bp.log_permanent([[-3000, -3000], [-3000, -3000]], log_entries=True), 6)
    -5999.306853
    """
    work, log_entries = (
        Work(workers, executor, progress, time_limit),
        checked_flag(log_entries, "log_entries"),
    )
    has_copies = rows is not None or columns is not None
    if has_copies and (log_entries or is_stack(source)):
        raise UnsupportedError("rows and columns go with one matrix, and not with log_entries")
    if n is not None and not isinstance(source, Band):
        raise InputError("a size goes with a band, not with a matrix")
    if isinstance(source, Band) and log_entries:
        size = problem_of(source, n, work, method).task.largest
        band, each = band_exponentials(source, size)
        # The factor may cancel most of the logarithm, so they are added before either is rounded.
        result = _logarithm(problem_of(band, n, work, method), work, each * size)
    elif log_entries or is_stack(source):
        with work.looking():
            array = checked_logs(source) if log_entries else stack_array(source)
        result = (_of_matrix if array.ndim == 2 else _of_stack)(array, log_entries, method, work)
    elif n is None and method is None and not has_copies:
        result = _of_matrix(source, False, None, work)
    else:
        result = _logarithm(problem_of(source, n, work, method, rows=rows, columns=columns), work)
    work.finish()
    return result


def _of_matrix(matrix: Any, log_entries: bool, method: str | None, work: Work) -> float:
    shift = 0.0
    if log_entries:
        with work.looking():
            matrix, shift = exponentials(matrix)
    quick = at_once(matrix, 0.0) if method is None and work.executor is None else None
    if isinstance(quick, int | float) and quick > 0:
        return math.log(quick) + shift
    return _logarithm(problem_of(matrix, None, work, method), work, shift)


def _logarithm(problem: Problem, work: Work, shift: Any = 0) -> float:
    task = problem.task
    if problem.modulus is not None or (not problem.kind.is_inexact and task.ring.variables):
        raise UnsupportedError("a logarithm needs numbers, not residues, names or symbols")
    accuracy = Enclosure(_BAND_BITS) if isinstance(task.subject, Terms) else Estimate()
    (result,) = problem.asking(accuracy=accuracy).results(work)
    bits = 64 + task.largest.bit_length()
    with precision(2 * bits + 64):
        value = acb(
            result if isinstance(result, float | complex) else problem.ball(result, task.largest, bits)
        )
        if value.is_zero():
            return -math.inf
        if not (value.real > 0 and abs(value.imag.mid()) < _IMAGINARY_SHARE * value.real):
            shown = (value.real if value.imag.is_zero() else value).str(5, radius=False)
            raise InputError(f"the permanent is {shown}, but a logarithm needs one that is real and ≥ 0")
        above, below = shift.as_integer_ratio()
        logarithm = float(value.real.mid().log() + arb(above) / below)
    if not math.isfinite(logarithm):
        raise LimitError("even the logarithm overflows a float; use approximate (--digits)")
    return logarithm


def _of_stack(array: Any, log_entries: bool, method: str | None, work: Work) -> Any:
    import numpy as np

    shape, count = array.shape[:-2], math.prod(array.shape[:-2])
    require_memory(48 * array.size + 64 * count, "this stack")
    flat = array.reshape(count, *array.shape[-2:])
    logarithms, is_sure = np.zeros(count), np.zeros(count, bool)
    with np.errstate(all="ignore"):
        scaled, shifts = _in_range(flat, log_entries)
        batch = Stack(count, lambda: problem_of(scaled[0], None, work).task, scaled)
        if method is None and scaled.size and (found := first_pass(batch, work)):
            values = found[0].real
            logarithms, is_sure = np.log(values) + shifts, found[1] & (values > _LEAST_SURE)
            is_sure &= (abs(found[0].imag) <= _IMAGINARY_SHARE * values) & np.isfinite(logarithms)
    left = np.flatnonzero(~is_sure).tolist()
    logarithms[left] = one_by_one(
        lambda k, share: _of_matrix(flat[k], log_entries, method, share), left, shape, work
    )
    return logarithms.reshape(shape)


def _in_range(stack: Any, log_entries: bool) -> tuple[Any, Any]:
    """With the largest entry of each line of the shorter side near 1; and the logarithms of the factors."""
    import numpy as np

    if not stack.size or (stack.dtype != float and not log_entries):
        return stack, 0.0
    lines = stack.swapaxes(1, 2) if stack.shape[1] > stack.shape[2] else stack
    if log_entries:
        tops = np.nan_to_num(np.ceil(lines.max(2, keepdims=True)), neginf=0)
        # Whole numbers of this size add exactly; a matrix with larger ones goes by itself.
        return np.exp(lines - tops), np.where(abs(tops) < 2.0**47, tops, math.nan).sum((1, 2))
    exponents = np.frexp(abs(lines).max(2, keepdims=True))[1]
    return np.ldexp(lines, -exponents), exponents.sum((1, 2)) * math.log(2)
