"""`permanents`."""

from collections.abc import Callable, Iterable
from typing import Any

from bandperm._api.ball_entries import value_problem
from bandperm._api.intake import checked_atol, is_listing, opened
from bandperm._api.problem import Problem, first_pass, problem_of
from bandperm._api.repeats import checked_counts
from bandperm._base.errors import BandpermError, InputError
from bandperm._base.memory import require_memory
from bandperm._base.printable import brief
from bandperm._base.sparse import SparseMatrix
from bandperm._base.watching import watched
from bandperm._planning.table import at_once
from bandperm._runtime.work import DEFAULT_TIME_LIMIT, Executor, Progress, Work
from bandperm._tasks.task import Stack

_MOST_DIMENSIONS = 32  # NumPy's limit
_WIDEST_WRITTEN = 16  # up to here, the kernels for stacks gain more than repeats save


def permanents(
    stack: Any,
    *,
    rows: Iterable[int] | None = None,
    columns: Iterable[int] | None = None,
    atol: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Any:
    """The permanent of each matrix of an array of shape (..., m, n), as an array of shape (...).

    It holds float64 or complex128 for inexact entries, int64 for integers if all results fit, else objects.
    `rows`, `columns` and `atol` are as in `permanent`, and hold for every matrix.

    >>> import bandperm as bp
    >>> bp.permanents([[[1, 2], [3, 4]], [[1, 1], [1, 1]]])
    array([10,  2])
    """
    import numpy as np

    work = Work(workers, executor, progress, time_limit)
    with work.looking():
        array = stack_array(stack)
    shape, count = array.shape[:-2], int(np.prod(array.shape[:-2], dtype=object))
    require_memory(32 * array.size + 64 * count, "this stack")
    flat = array.reshape(count, *array.shape[-2:])
    error_allowed, (flat, copies) = checked_atol(atol), _with_copies(flat, rows, columns)

    def problem(index: int) -> Problem:
        return value_problem(
            flat[index], lambda each: problem_of(each, None, work, atol=error_allowed, **copies)
        )

    found = first_pass(Stack(count, lambda: problem(0).task, None if copies else flat), work, error_allowed)
    values = (
        found[0] if found else np.zeros(count, {"f": float, "c": complex}.get(array.dtype.kind, np.int64))
    )
    left = np.flatnonzero(~found[1]).tolist() if found else list(range(count))

    def solved(index: int, share: Work) -> Any:
        if found and index == left[0]:
            work.require(len(left) * problem(index).plan(work).running_seconds, "these permanents")
        value = None if copies else at_once(flat[index], error_allowed)
        if value is None:
            (value,) = problem(index).values(share)
        return value

    results = one_by_one(solved, left, shape, work)
    work.finish()
    return _merged(values, left, results).reshape(shape)


def one_by_one(
    solve: Callable[[int, Work], Any], indices: list[int], shape: tuple[int, ...], work: Work
) -> list[Any]:
    """An error names its matrix."""
    import numpy as np

    results = []
    for done, index in enumerate(indices):
        try:
            share = work.part(done / len(indices), (done + 1) / len(indices))
            results.append(solve(index, share))
            share.reached(1)
        except BandpermError as error:
            raise type(error)(f"matrix {list(map(int, np.unravel_index(index, shape)))}: {error}") from None
    return results


def is_stack(source: Any) -> bool:
    """Whether it is an array, or lists, of more than two dimensions."""
    for depth in range(3):
        if not (isinstance(source, list | tuple) and source):
            shape = getattr(source, "shape", ())  # that of a band is a word
            return isinstance(shape, tuple) and depth + len(shape) > 2
        source = source[0]
    return True


def _with_copies(flat: Any, rows: Any, columns: Any) -> tuple[Any, dict[str, Any]]:
    """The stack, and the options that each of its matrices still needs."""
    if rows is None and columns is None:
        return flat, {}
    down, across = (
        [1] * length if counts is None else checked_counts(counts, length, f"{line}s", line)
        for counts, length, line in zip((rows, columns), flat.shape[1:], ("row", "column"))
    )
    if max(sum(down), sum(across)) > _WIDEST_WRITTEN:
        return flat, {"rows": down, "columns": across}
    require_memory(32 * len(flat) * sum(down) * max(sum(across), flat.shape[2]), "this stack")
    return flat.repeat(down, 1).repeat(across, 2), {}


def stack_array(stack: Any) -> Any:
    import numpy as np

    held = _opened(stack, _MOST_DIMENSIONS)
    if not isinstance(held, list):
        array = np.asarray(held)
    elif {type(x) for x in held} == {np.ndarray} and len({(x.dtype, x.shape) for x in held}) == 1:
        array = np.array(held)
    else:
        array = _narrowed(held)
    if array.ndim < 2:
        raise InputError(
            f"expected matrices of one shape, in an array of shape (..., m, n), not {brief(stack)}"
        )
    return _narrowed(array) if array.dtype == object else array


def _opened(items: Any, depth: int) -> Any:
    """As arrays and lists, with each matrix and row taken as `permanent` takes it."""
    if type(items) is list and items and type(items[0]) in (int, float, complex):
        return items
    items, modulus = opened(items)
    if modulus is not None:
        raise InputError("a stack takes no residues: call permanent on each matrix")
    if isinstance(items, SparseMatrix):
        return items.tolist()
    if hasattr(items, "dtype"):
        return items[()]
    if not is_listing(items):
        return items if depth < _MOST_DIMENSIONS else None
    if depth == 0:
        raise InputError("the lists of this stack are nested too deeply")
    return [_opened(item, depth - 1) for item in watched(items)]


def _narrowed(listed: Any) -> Any:
    """Nested lists in a machine type where that changes no entry: NumPy alone would round long integers."""
    import numpy as np

    try:
        array = np.array(listed, object)
    except ValueError:
        raise InputError("the matrices of a stack must have one shape") from None
    types = set(map(type, array.flat))
    if types & {list, tuple, np.ndarray}:
        raise InputError("the matrices of a stack must have one shape")
    if types <= {int, bool} and all(abs(x) < 2**63 for x in array.flat):
        return array.astype(np.int64)
    if types <= {int, float, complex} and all(abs(x) <= 2**53 for x in array.flat if type(x) is int):
        return array.astype(complex if complex in types else float)
    return array


def _merged(values: Any, places: list[int], results: list[Any]) -> Any:
    if values.dtype.kind == "i" and not all(isinstance(x, int) and abs(x) < 2**63 for x in results):
        is_inexact = all(type(x) in (float, complex) for x in results) and len(results) == len(values)
        values = values.astype(
            (complex if complex in map(type, results) else float) if is_inexact else object
        )
    for place, result in zip(places, results):
        values[place] = result
    return values
