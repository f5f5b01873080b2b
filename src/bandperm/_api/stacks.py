"""`permanents`, and the short cut that `permanent` takes for one small matrix."""

from __future__ import annotations

import itertools
import sys
import time
from typing import TYPE_CHECKING, Any

from bandperm._api.problem import problem_of
from bandperm._api.tables import is_listing, library_table, plain_array
from bandperm._arithmetic.compiled import Kernels, charged_seconds, waiting_bytes, waiting_seconds
from bandperm._arithmetic.parallel import job_count, run_jobs
from bandperm._arithmetic.watching import Check, looking_check, watched
from bandperm._arithmetic.work import DEFAULT_TIME_LIMIT, Progress, Work
from bandperm._base.errors import BandpermError, InputError
from bandperm._base.memory import fits_in_memory, require_memory
from bandperm._base.printable import brief
from bandperm._general import small
from bandperm._planning.limits import affordable_plan, require_time
from bandperm._planning.plan import make_plan

if TYPE_CHECKING:
    from concurrent.futures import Executor

# Lists with fewer rows are done before compiled code would have loaded.
_LISTS_FROM = 7
_LISTS_UP_TO = 22
_MOST_DIMENSIONS = 32  # NumPy's limit
_PLANNING_SECONDS = 5e-4  # for one small matrix
_LISTS_FOR_NUMPY = 200  # planning so many takes as long as importing NumPy
_lists_seen = itertools.count()


def quick_permanent(matrix: Any, work: Work | None) -> Any:
    """The permanent of a small matrix of machine numbers; None for anything else."""
    numpy = sys.modules.get("numpy")
    if type(matrix) is list:
        matrix = _as_array(matrix)
    elif numpy is None or type(matrix) is not numpy.ndarray:
        return None
    if matrix is None or matrix.ndim != 2 or matrix.size > _LISTS_UP_TO**2:
        return None
    prepared = small.prepared(matrix)
    if prepared is not None and not small.kernels_for(prepared).is_loaded:
        work = work or Work()
        if not _is_worth_loading(prepared[None], work):
            return _planned(matrix, small.kernels_for(prepared), work)
    value = None if prepared is None else small.small_permanent(prepared)
    return small.integer_permanent(matrix) if value is None and len(matrix) >= _LISTS_FROM else value


def _is_worth_loading(stack: Any, work: Work) -> bool:
    """Whether the kernels for a prepared stack beat the planner, which takes one matrix at a time."""
    kernels = [small.kernels_for(stack)]
    charge = charged_seconds(kernels, work.seconds_left)
    if not fits_in_memory(waiting_bytes(kernels)):
        return False
    if (
        charge == 0 or len(stack) == 1
    ):  # a loop earns the kernels, and the planner has its own for one long job
        return charge == 0
    try:
        problem = problem_of(stack[0], None)
    except BandpermError:
        return False
    plan = make_plan(problem.task, problem.methods, work)
    plain = len(stack) * (plan.running_seconds + _PLANNING_SECONDS) + charged_seconds(plan.kernels)
    return plain > (charge if plain < work.seconds_left else waiting_seconds(kernels))


def _planned(matrix: Any, kernels: Kernels, work: Work) -> Any:
    """By the planner, with the time counted as lost for want of `kernels`."""
    problem, started = problem_of(matrix, None), time.perf_counter()
    plan = affordable_plan(problem.task, problem.methods, work)
    # Neither a wait for other kernels nor a first import is lost time that would recur.
    most = 3 * (plan.running_seconds + _PLANNING_SECONDS)
    (value,) = problem.values(work, plan)
    kernels.count_lost(min(most, time.perf_counter() - started))
    return value


def _as_array(rows: list[Any]) -> Any:
    if not 0 < len(rows) <= _LISTS_UP_TO or any(
        type(row) is not list or len(row) != len(rows) for row in rows
    ):
        return None
    types = {type(x) for row in rows for x in row}
    if types == {int}:
        # An exact result is the same either way, so it may depend on what is loaded.
        has_numpy = "numpy" in sys.modules or next(_lists_seen) > _LISTS_FOR_NUMPY
        is_taken = has_numpy and all(abs(x) < 2**63 for row in rows for x in row)
    else:
        is_taken = types <= {float, complex} and len(rows) >= _LISTS_FROM
    if not is_taken:
        return None
    import numpy as np

    return np.array(rows)


def permanents(
    stack: Any,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Any:
    """The permanent of each matrix of an array of shape (..., m, n), as an array of shape (...).

    It holds float64 or complex128 for inexact entries, int64 for integers if all results fit, else objects.

    >>> import bandperm as bp
    >>> bp.permanents([[[1, 2], [3, 4]], [[1, 1], [1, 1]]])
    array([10,  2])
    """
    import numpy as np

    work = Work(workers, executor, progress, time_limit)
    array = _stack_array(stack, looking_check(work))
    shape, count = array.shape[:-2], int(np.prod(array.shape[:-2], dtype=object))
    require_memory(32 * array.size + 64 * count, "this stack")
    flat = array.reshape(count, *array.shape[-2:])
    prepared = small.prepared(flat) if count else None
    wanted = None if prepared is None or _is_worth_loading(prepared, work) else small.kernels_for(prepared)
    if prepared is None or wanted:
        values: Any = np.zeros(count, {"f": float, "c": complex}.get(array.dtype.kind, np.int64))
        left = list(range(count))
    else:
        values, is_sure = _by_kernel(prepared, work)
        left = np.flatnonzero(~is_sure).tolist()
    results: list[Any] = []
    for done, index in enumerate(left):
        try:
            if done == 0:
                problem = problem_of(flat[index], None, check=looking_check(work))
                seconds = len(left) * make_plan(problem.task, problem.methods, work).running_seconds
                require_time(seconds, work, "these permanents")
            share = work.part(done / len(left), (done + 1) / len(left))
            value = _planned(flat[index], wanted, share) if wanted else small.integer_permanent(flat[index])
            results += (
                problem_of(flat[index], None, check=looking_check(work)).values(share)
                if value is None
                else [value]
            )
            share.reached(1)
        except BandpermError as error:
            raise type(error)(f"matrix {list(map(int, np.unravel_index(index, shape)))}: {error}") from None
    work.finish()
    return _merged(values, left, results).reshape(shape)


def _stack_array(stack: Any, check: Check) -> Any:
    import numpy as np

    opened = _opened(stack, _MOST_DIMENSIONS, check)
    if not isinstance(opened, list):
        array = np.asarray(opened)
    elif {type(x) for x in opened} == {np.ndarray} and len({(x.dtype, x.shape) for x in opened}) == 1:
        array = np.array(opened)
    else:
        array = _narrowed(opened)
    if array.ndim < 2:
        raise InputError(
            f"expected matrices of one shape, in an array of shape (..., m, n), not {brief(stack)}"
        )
    return _narrowed(array) if array.dtype == object else array


def _opened(items: Any, depth: int, check: Check) -> Any:
    """As arrays and lists, with each matrix and row taken as `permanent` takes it."""
    if type(items) is list and items and type(items[0]) in (int, float, complex):
        return items
    if (table := library_table(items, check)) is not None:
        if table.modulus is not None:
            raise InputError("a stack takes no residues: call permanent on each matrix")
        require_memory(40 * table.grid.rows * table.grid.columns, "this stack")
        return table.grid.table()
    if hasattr(items, "__array__"):
        return plain_array(items)[()]
    if not is_listing(items):
        return items if depth < _MOST_DIMENSIONS else None
    if depth == 0:
        raise InputError("the lists of this stack are nested too deeply")
    return [_opened(item, depth - 1, check) for item in watched(items, check)]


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


def _by_kernel(stack: Any, work: Work) -> tuple[Any, Any]:
    import numpy as np

    seconds = len(stack) * small.seconds_each(stack)
    require_time(
        seconds / work.workers + waiting_seconds([small.kernels_for(stack)]), work, "these permanents"
    )
    jobs = [(part,) for part in np.array_split(stack, min(len(stack), job_count(seconds)))]
    parts = []
    for part in run_jobs(small.small_permanents, jobs, work, seconds=seconds, releases_gil=True):
        parts.append(part)
        work.reached(len(parts) / len(jobs))
    values, is_sure = zip(*parts)
    return np.concatenate(values), np.concatenate(is_sure)


def _merged(values: Any, places: list[int], results: list[Any]) -> Any:
    if values.dtype.kind == "i" and not all(isinstance(x, int) and abs(x) < 2**63 for x in results):
        is_inexact = all(type(x) in (float, complex) for x in results) and len(results) == len(values)
        values = values.astype(
            (complex if complex in map(type, results) else float) if is_inexact else object
        )
    for place, result in zip(places, results):
        values[place] = result
    return values
