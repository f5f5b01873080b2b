"""Small arrays of machine numbers, straight to a kernel: people call these in loops.

Whatever a kernel is not sure of goes to the next route.
"""

import itertools
import math
import sys
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from bandperm._arithmetic.rings import INTEGERS
from bandperm._base.errors import Declined
from bandperm._base.watching import watched
from bandperm._costs.explicit import EXPANSION_SECONDS, LISTS_FOR_NUMPY, float_seconds
from bandperm._costs.kernels import CALL_SECONDS, STACK_COMPILING, SUBSETS_COMPILING
from bandperm._costs.machine import OPERATION_SECONDS, PLANNING_SECONDS
from bandperm._dense.glynn import exact
from bandperm._dense.glynn.floats import inner_size
from bandperm._dense.multiplicities import Repeats
from bandperm._runtime.compiled import Kernels
from bandperm._runtime.parallel import gathered, job_count
from bandperm._runtime.work import Work
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Estimate, Stack, Task

_EXPANSIONS = Kernels("bandperm._dense.subsets", seconds=SUBSETS_COMPILING)
_GLYNN = Kernels("bandperm._dense.glynn.stack_kernel", seconds=STACK_COMPILING)
_DTYPES = {"b": "int64", "i": "int64", "u": "int64", "f": "float64", "c": "complex128"}
_WIDEST_EXPANDED = {"i": 13, "f": 8, "c": 8}
_LARGEST, _LARGEST_BY_PRIMES = 22, 19
_TOLERANCE = 2.0**-Estimate.bits
# A term of an expansion meets at most 2k roundings in row k, and one for each set of columns that is added at the
# end: at most 90 in all, for up to 8 columns. So the error is below 91·2^−53 times the permanent of the sizes.
_ROUNDING, _AIM = 91 * 2.0**-53, 1e-10
_WIDE_ROUNDING = 2.0**-40 * _ROUNDING  # with room for the worst case
_EXACT_BELOW = 2.0**62
_LISTS_FROM = 7  # lists with fewer rows are done before compiled code would have loaded
_lists_seen = itertools.count()


def at_once(source: Any, atol: float = 0.0) -> Any:
    """What the first of `routes` gives, if its kernels are loaded and sure; otherwise None."""
    numpy = sys.modules.get("numpy")
    if type(source) is list:
        source = array_of_lists(source) if len(source) <= _LARGEST else None
    if numpy is None or type(source) is not numpy.ndarray or source.ndim != 2:
        return None
    if (matrix := _prepared(source)) is not None:
        return _small_permanent(matrix, atol) if _kernels_for(matrix).is_loaded else None
    return _by_primes(source) if _suits_primes(source) else None


def routes(task: Task, _: float) -> Routes:
    array = task.matrix.array

    def sure(compute: Callable[[Any], Any], matrix: Any, work: Work) -> Any:
        if (value := compute(matrix)) is None:
            raise Declined("the kernel is not sure of its result")
        return value

    if array is not None and (matrix := _prepared(array)) is not None:
        yield Route(_cost(matrix[None]), partial(sure, partial(_small_permanent, atol=task.atol), matrix))
    if array is not None and _suits_primes(array):
        seconds = PLANNING_SECONDS + exact.seconds_for(_each_once(array), 4 * len(array), None)
        cost = Cost(seconds, 0, "Glynn's formula, compiled, mod primes")
        yield Route(cost, partial(sure, _by_primes, array))


def stack_routes(task: Task, _: float) -> Routes:
    assert isinstance(task.subject, Stack)
    if task.subject.array is None or (stack := _prepared(task.subject.array)) is None:
        return
    cost = _cost(stack)

    def run(work: Work) -> tuple[Any, ...]:
        import numpy as np

        jobs = [(part, task.atol) for part in np.array_split(stack, min(len(stack), job_count(cost.seconds)))]
        parts = gathered(_small_permanents, jobs, len(jobs), work, cost.seconds)
        return tuple(map(np.concatenate, zip(*parts)))

    yield Route(cost, run)


def array_of_lists(rows: list[Any]) -> Any:
    """Lists of machine numbers as an array, where that changes no entry and is worth importing NumPy for."""
    if not rows or any(type(row) is not list or len(row) != len(rows[0]) for row in rows):
        return None
    types, is_large = {type(x) for row in watched(rows) for x in row}, len(rows) > _LARGEST
    if types == {int}:
        # An exact result is the same either way, so it may depend on what is loaded.
        has_numpy = is_large or "numpy" in sys.modules or next(_lists_seen) > LISTS_FOR_NUMPY
        is_taken = has_numpy and all(-(2**63) < min(row) <= max(row) < 2**63 for row in rows)
    else:
        is_taken = bool(types) and types <= {float, complex} and len(rows) >= _LISTS_FROM
    if not is_taken:
        return None
    import numpy as np

    return np.array(rows)


def _prepared(array: Any) -> Any:
    """The matrix or the stack in a kernel's type and layout; None if no kernel takes it."""
    dtype, (height, width) = array.dtype, array.shape[-2:]
    if height > width:
        array, height, width = array.swapaxes(-1, -2), width, height
    kind = dtype.kind
    is_machine_number = kind in _DTYPES and dtype.itemsize <= (16 if kind == "c" else 8)
    if not (is_machine_number and 0 < height <= width <= _LARGEST):
        return None
    if kind == "u" and array.size and array.max() >= 2**63:
        return None
    # The kernels take only C arrays that are aligned and writable.
    if not (array.flags.carray and dtype is _dtypes()[kind]):
        array = array.astype(_dtypes()[kind], order="C")
        kind = array.dtype.kind
    return array if width <= _WIDEST_EXPANDED[kind] or (kind != "i" and height == width) else None


@cache
def _dtypes() -> dict[str, Any]:
    import numpy as np

    return {kind: np.dtype(name) for kind, name in _DTYPES.items()}


def _kernels_for(array: Any) -> Kernels:
    """The family that takes a prepared matrix or stack."""
    return _GLYNN if array.shape[-1] > _WIDEST_EXPANDED[array.dtype.kind] else _EXPANSIONS


@cache
def _subsets() -> Any:
    from bandperm._dense import subsets

    return subsets


@cache
def _glynn(n: int, is_complex: bool) -> tuple[Any, tuple[int, int]]:
    from bandperm._dense.glynn.stack_kernel import whole_sums

    inner = min(inner_size(is_complex).bit_length() - 1 - (n < 13), n - 1)
    return whole_sums, (inner, min(inner + 5, n - 1))


def _small_permanent(matrix: Any, atol: float = 0.0) -> Any:
    """Of a prepared matrix; None if the kernel is not sure."""
    kind = matrix.dtype.kind
    if matrix.shape[1] > _WIDEST_EXPANDED[kind]:
        values, errors = _by_glynn(matrix[None], atol)
        return values.item() if errors.item() <= _TOLERANCE else None
    value, mass = _subsets().expansion(matrix)
    if kind == "i":
        return value if mass < _EXACT_BELOW else None
    error = _ROUNDING * mass
    return value if error <= _AIM * abs(value) or error <= atol else _in_double_doubles(matrix, mass, atol)


def _in_double_doubles(matrix: Any, mass: float, atol: float) -> Any:
    value = _subsets().wide_expansion(matrix.astype(complex))
    if not (abs(value) < math.inf and _WIDE_ROUNDING * mass <= max(_AIM * abs(value), atol)):
        return None
    return value if matrix.dtype.kind == "c" else value.real


def _suits_primes(array: Any) -> bool:
    """For these, looking for structure would cost more than it saves. Other routes earn the kernels."""
    is_square = _LISTS_FROM <= len(array) == len(array.T) <= _LARGEST_BY_PRIMES
    return is_square and array.dtype.kind in "biu" and exact.KERNELS.is_loaded


def _each_once(array: Any) -> Repeats:
    table, lines = array.tolist(), [(index, 1) for index in range(len(array))]
    return Repeats(INTEGERS, lambda i, j: int(table[i][j]), lines, lines, 0)


def _by_primes(array: Any) -> int:
    return int(exact.result(_each_once(array), None, 0.0, Work(1)))


def _small_permanents(stack: Any, atol: float = 0.0) -> tuple[Any, Any]:
    """Of a prepared stack: the values, and which of them are sure."""
    import numpy as np

    kind = stack.dtype.kind
    if stack.shape[2] > _WIDEST_EXPANDED[kind]:
        values, errors = _by_glynn(stack, atol)
        return values, errors <= _TOLERANCE
    if kind == "i":
        values, masses = _subsets().expansions(stack)
        return values, masses < _EXACT_BELOW
    planes = stack.real, stack.imag if kind == "c" else None
    (real, imag, masses), strays = _subsets().float_expansions(*planes)
    with np.errstate(all="ignore"):
        values = real + 1j * imag if kind == "c" else real
        is_sure = (_ROUNDING * masses <= np.maximum(_AIM * abs(values), atol)) & ~strays
    for index in np.flatnonzero(~(is_sure | strays)):
        if (value := _in_double_doubles(stack[index], masses[index], atol)) is not None:
            values[index], is_sure[index] = value, True
    return values, is_sure


def _by_glynn(stack: Any, atol: float = 0.0) -> tuple[Any, Any]:
    is_complex = stack.dtype.kind == "c"
    whole_sums, cuts = _glynn(stack.shape[2], is_complex)
    if is_complex:
        return whole_sums(stack.real, stack.imag, cuts, _TOLERANCE, atol)  # type: ignore[no-any-return]
    values, errors = whole_sums(stack, None, cuts, _TOLERANCE, atol)
    return values.real, errors


def _cost(stack: Any) -> Cost:
    width, kind, kernels = stack.shape[2], stack.dtype.kind, _kernels_for(stack)
    if kernels is _GLYNN:
        each, how = 2 * CALL_SECONDS + float_seconds(2**width / 2, width, kind == "c"), "Glynn's formula"
    else:
        each, how = OPERATION_SECONDS / 2 + EXPANSION_SECONDS[kind] * width * 2**width, "an expansion by rows"
    return Cost(len(stack) * each, 0, f"a small array, by {how}, compiled", parallel=True, kernels=(kernels,))
