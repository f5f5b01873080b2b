"""Small arrays of machine numbers, straight to a kernel: people call these in loops.

Whatever a kernel is not sure of goes to the next route.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from bandperm._arithmetic.rings import INTEGERS
from bandperm._base.arrays import Array, Floats, Indices, Mask, is_hermitian, np, starts_of
from bandperm._costs.kernels import SLOPES_COMPILING, STACK_COMPILING, SUBSETS_COMPILING
from bandperm._dense.glynn import exact
from bandperm._dense.glynn.floats import inner_size
from bandperm._dense.multiplicities import Repeats
from bandperm._runtime.compiled import Kernels
from bandperm._runtime.work import Work
from bandperm._tasks.batches import Logarithm
from bandperm._tasks.minors import Marginals, Minors
from bandperm._tasks.task import Estimate, Question

_EXPANSIONS = Kernels("bandperm._dense.subsets", seconds=SUBSETS_COMPILING)
_SLOPES = Kernels("bandperm._dense.subset_slopes", seconds=SLOPES_COMPILING)
GLYNN = Kernels("bandperm._dense.glynn.stack_kernel", seconds=STACK_COMPILING)
_DTYPES = {"b": "int64", "i": "int64", "u": "int64", "f": "float64", "c": "complex128"}
_WIDEST_EXPANDED = {"i": 13, "f": 8, "c": 8}
LARGEST, _FIRST_BY_PRIMES, _LARGEST_BY_PRIMES = 22, 7, 19
_HIGHEST_SLOPED, WIDEST_SLOPED = 8, 64
TOLERANCE = 2.0**-Estimate.bits
# A term of an expansion meets at most 2k roundings in row k, and one for each set of columns that is added at the
# end: at most 90 in all, for up to 8 columns. So the error is below 91·2^−53 times the permanent of the sizes.
_ROUNDING, _AIM = 91 * 2.0**-53, 1e-10
_WIDE_ROUNDING = 2.0**-40 * _ROUNDING  # with room for the worst case
_SLOPED_ROUNDING = 900 * 2.0**-53  # the bound of `slopes`, at its largest size
_EXACT_BELOW = 2.0**62
_DEEPEST_LOG, _STRAY = -69, 1e-40  # the kernels are sure of nothing with an entry below 1e−30
_WHOLE_LOGS = 2.0**47  # whole numbers of this size add exactly

Answers = tuple[Array, Mask]  # for each matrix, and whether that is sure


class Small(NamedTuple):
    """A stack as the kernels take it: written out, and with no more rows than columns unless rows may miss."""

    stack: Array
    unmatched: Array | None
    is_turned: bool
    counts: tuple[Indices, Indices] | None
    shifts: Floats | float  # to add to the logarithm of each permanent


def permanent_at_once(array: Array, atol: float) -> Any:
    """Return the permanent if the kernels are loaded and sure, and otherwise None. It is the shortest way there."""
    height, width = array.shape
    if not (0 < height <= LARGEST and 0 < width <= LARGEST):
        return None
    if (matrix := _as_machine_numbers(array.T if height > width else array)) is None:
        return None
    kind = matrix.dtype.kind
    if matrix.shape[1] <= _WIDEST_EXPANDED[kind]:
        return _expanded(matrix, kind, atol) if _EXPANSIONS.is_loaded else None
    if kind == "i" or height != width or not GLYNN.is_loaded:
        return by_primes(array) if suits_primes(array) else None
    values, errors = _by_glynn(matrix[None], atol, TOLERANCE)
    return values.item() if errors.item() <= TOLERANCE else None


def at_once(question: Question, array: Array, *options: Any) -> Any:
    """Return the answer for one matrix in the same way. The options are those of `small`."""
    found = small(question, array[None], *options)
    if found is None or not kernels_for(found.stack, needs_slopes(question, found)).is_loaded:
        return None
    answers, is_sure = answers_of(question, found, 0.0)
    if not is_sure[0]:
        return None
    return answers.item() if answers.ndim == 1 else answers[0]


def small(
    question: Question,
    stack: Array,
    counts: tuple[Indices, Indices] | None,
    unmatched: Array | None,
    is_log: bool,
) -> Small | None:
    """Return None if no kernel takes it."""
    shape = stack.shape[1:] if counts is None else (int(counts[0].sum()), int(counts[1].sum()))
    if not (0 < min(shape) <= LARGEST and max(shape) <= WIDEST_SLOPED) or stack.dtype.kind not in _DTYPES:
        return None
    if counts is not None:
        stack = stack.repeat(counts[0], 1).repeat(counts[1], 2)
        unmatched = None if unmatched is None else unmatched.repeat(counts[0], 1)
    is_turned = unmatched is None and shape[0] > shape[1]
    shifts: Floats | float = 0.0
    stack = stack.swapaxes(1, 2) if is_turned else stack
    if unmatched is not None:
        if stack.dtype.kind in "iu" and unmatched.dtype.kind in "fc" and abs(stack).max() > 2**53:
            return None
        stack = np.concatenate([stack, unmatched[:, :, None]], 2)
    if is_log:
        stack, shifts = _exponentials(stack)
    if (held := _as_machine_numbers(stack)) is None:
        return None
    stack = held
    if unmatched is not None:
        stack, unmatched = stack[:, :, :-1].copy(), stack[:, :, -1].copy()
    found = Small(stack, unmatched, is_turned, counts, shifts)
    return (
        found
        if (stack.shape[1] <= _HIGHEST_SLOPED if needs_slopes(question, found) else _is_expanded(stack))
        else None
    )


def _exponentials(logs: Array) -> tuple[Floats, Floats]:
    """Return them with the largest of each row near 1. What would underflow is left for the kernels to decline."""
    with np.errstate(all="ignore"):
        logs = logs.astype(float)
        tops = np.nan_to_num(np.ceil(logs.max(2, keepdims=True)), nan=math.nan, posinf=math.nan, neginf=0)
        logs -= np.where(abs(tops) < _WHOLE_LOGS, tops, math.nan)
        return np.where((logs < _DEEPEST_LOG) & (logs > -math.inf), _STRAY, np.exp(logs)), tops.sum((1, 2))


def needs_slopes(question: Question, found: Small) -> bool:
    return found.unmatched is not None or isinstance(question, Minors | Marginals)


def answers_of(question: Question, found: Small, atol: float) -> Answers:
    """Return them in the caller's numbers."""
    if isinstance(question, Logarithm):
        return _logarithms(found, *permanents_of(found, atol, TOLERANCE))
    if not isinstance(question, Minors | Marginals):
        return permanents_of(found, atol, _AIM)
    values, _, table, is_sure = slopes_of(found, isinstance(question, Marginals), TOLERANCE)
    if isinstance(question, Marginals):
        values[~is_sure] = 1
        if table.dtype.kind == "i":
            table = np.frompyfunc(Fraction, 2, 1)(
                (table * found.stack).astype(object), values.astype(object)[:, None, None]
            )
        elif is_sure.all():
            table *= found.stack / values[:, None, None]
        else:
            table[is_sure] *= found.stack[is_sure] / values[is_sure, None, None]
    table = table.swapaxes(1, 2) if found.is_turned else table
    if found.counts is not None:
        (rows, columns) = found.counts
        firsts = (np.minimum(starts_of(x)[:-1], x.sum() - 1) for x in found.counts)
        pairs = np.outer(rows, columns)
        table = table[:, next(firsts)][:, :, next(firsts)] * (
            pairs if isinstance(question, Marginals) else pairs > 0
        )
    return table if question.row is None else table[:, question.row], is_sure


def slopes_of(found: Small, are_shares: bool, tolerance: float) -> tuple[Array, Floats, Array, Mask]:
    stack = found.stack
    unmatched = _no_columns(stack.dtype) if found.unmatched is None else found.unmatched
    tolerance = math.inf if stack.dtype.kind == "i" else tolerance
    return _kernels("subset_slopes").slopes(stack, unmatched, are_shares, found.is_turned, tolerance)  # type: ignore[no-any-return]


@cache
def _no_columns(dtype: Any) -> Array:
    return np.empty((0, 0), dtype)


def permanents_of(found: Small, atol: float, tolerance: float) -> Answers:
    stack, kind = found.stack, found.stack.dtype.kind
    if found.unmatched is not None:
        values, masses, _, _ = slopes_of(found, False, tolerance)
        return values, masses < _EXACT_BELOW if kind == "i" else _SLOPED_ROUNDING * masses <= np.maximum(
            tolerance * abs(values), atol
        )
    if stack.shape[2] > _WIDEST_EXPANDED[kind]:
        tolerance = min(tolerance, TOLERANCE)  # these errors are estimates, so they keep a margin
        values, errors = _by_glynn(stack, atol, tolerance)
        return values, errors <= tolerance
    if kind == "i":
        values, masses = _kernels("subsets").expansions(stack)
        return values, masses < _EXACT_BELOW
    (real, imag, masses), strays = _kernels("subsets").float_expansions(
        stack.real, stack.imag if kind == "c" else None
    )
    with np.errstate(all="ignore"):
        values = real + 1j * imag if kind == "c" else real
        is_sure = (_ROUNDING * masses <= np.maximum(tolerance * abs(values), atol)) & ~strays
    for index in np.flatnonzero(~(is_sure | strays)):
        if (value := _in_double_doubles(stack[index], masses[index], atol, tolerance)) is not None:
            values[index], is_sure[index] = value, True
    return values, is_sure


def _logarithms(found: Small, values: Array, is_sure: Mask) -> Answers:
    """Floats that were out of the kernels' range get a second chance, with their rows scaled."""
    stack, left = found.stack, np.flatnonzero(~is_sure)
    with np.errstate(all="ignore"):
        logarithms = np.log(values.real) + found.shifts
        if len(left) and stack.dtype.kind == "f" and found.unmatched is None:
            exponents = np.frexp(abs(stack[left]).max(2, keepdims=True))[1]
            scaled = np.ldexp(stack[left], -exponents)
            scaled[(scaled == 0) & (stack[left] != 0)] = _STRAY
            again, is_sure[left] = permanents_of(found._replace(stack=scaled), 0.0, TOLERANCE)
            shifts = np.broadcast_to(found.shifts, len(stack))[left]
            logarithms[left] = np.log(again) + exponents.sum((1, 2)) * math.log(2) + shifts
    if stack.dtype.kind == "c":  # the permanent is real if the matrix is Hermitian
        is_sure &= stack.shape[1] == stack.shape[2] and found.unmatched is None and is_hermitian(stack)
    return logarithms, is_sure & (logarithms < math.inf)


def _as_machine_numbers(array: Array) -> Array | None:
    """Return it in a kernel's type, as a C array that is aligned and writable; None if no type holds it."""
    dtype = array.dtype
    if dtype.kind not in _DTYPES or dtype.itemsize > (16 if dtype.kind == "c" else 8):
        return None
    if dtype.kind == "u" and array.max() >= 2**63:
        return None
    wanted = _dtypes()[dtype.kind]
    return array if array.flags.carray and dtype is wanted else array.astype(wanted, order="C")


def _is_expanded(array: Array) -> bool:
    """Return whether a kernel has its permanent."""
    (height, width), kind = array.shape[-2:], array.dtype.kind
    return width <= _WIDEST_EXPANDED[kind] or (kind != "i" and height == width)


@cache
def _dtypes() -> dict[str, Any]:
    return {kind: np.dtype(name) for kind, name in _DTYPES.items()}


def kernels_for(array: Array, is_sloped: bool = False) -> Kernels:
    if is_sloped:
        return _SLOPES
    return _EXPANSIONS if array.shape[-1] <= _WIDEST_EXPANDED[array.dtype.kind] else GLYNN


@cache
def _kernels(module: str) -> Any:
    return import_module(f"bandperm._dense.{module}")


@cache
def _glynn(n: int, is_complex: bool) -> tuple[Callable[..., Any], tuple[int, int]]:
    from bandperm._dense.glynn.stack_kernel import whole_sums

    inner = min(inner_size(is_complex).bit_length() - 1 - (n < 13), n - 1)
    return whole_sums, (inner, min(inner + 5, n - 1))


def _expanded(matrix: Array, kind: str, atol: float) -> Any:
    """Return the permanent of one matrix; None if the kernel is not sure."""
    value, mass = _kernels("subsets").expansion(matrix)
    if not mass < (_EXACT_BELOW if kind == "i" else math.inf):
        return None
    if kind == "i" or (error := _ROUNDING * mass) <= _AIM * abs(value) or error <= atol:
        return value
    return _in_double_doubles(matrix, mass, atol, _AIM)


def _in_double_doubles(matrix: Array, mass: float, atol: float, tolerance: float) -> complex | None:
    value: complex = _kernels("subsets").wide_expansion(matrix.astype(complex))
    if not _WIDE_ROUNDING * mass <= max(tolerance * abs(value), atol):
        return None
    return value if matrix.dtype.kind == "c" else value.real


def suits_primes(array: Array) -> bool:
    """For these, looking for structure would cost more than it saves. Other routes earn the kernels."""
    is_square = _FIRST_BY_PRIMES <= len(array) == len(array.T) <= _LARGEST_BY_PRIMES
    return is_square and array.dtype.kind in "biu" and exact.KERNELS.is_loaded


def each_once(array: Array) -> Repeats:
    table, lines = array.tolist(), [(index, 1) for index in range(len(array))]
    return Repeats(INTEGERS, lambda i, j: int(table[i][j]), lines, lines, 0)


def by_primes(array: Array) -> int:
    return int(exact.result(each_once(array), None, 0.0, Work(1)))


def _by_glynn(stack: Array, atol: float, tolerance: float) -> tuple[Array, Floats]:
    is_complex = stack.dtype.kind == "c"
    whole_sums, cuts = _glynn(stack.shape[2], is_complex)
    values, errors = whole_sums(stack.real, stack.imag if is_complex else None, cuts, tolerance, atol)
    return values if is_complex else values.real, errors
