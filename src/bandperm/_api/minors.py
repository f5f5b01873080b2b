"""`minors`."""

import sys
from typing import Any

from flint import arb

from bandperm._api.problem import Problem, problem_of
from bandperm._arithmetic.balls import precision
from bandperm._arithmetic.extended import NOTHING, Extended, extended
from bandperm._base.errors import InputError, LimitError
from bandperm._base.kinds import Kind, checked_integer
from bandperm._base.memory import require_memory
from bandperm._base.printable import brief
from bandperm._base.watching import watched
from bandperm._dense.glynn.minors.small_arrays import at_once
from bandperm._runtime.work import DEFAULT_TIME_LIMIT, Executor, Progress, Work
from bandperm._tasks.minors import Minors
from bandperm._tasks.task import Estimate

CELL_BYTES = 48


def minors(
    source: Any,
    n: int | None = None,
    *,
    row: int | None = None,
    method: str | None = None,
    mod: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Any:
    """The array whose entry (i, j) is the permanent without row i and column j: the gradient of the permanent.

    With `row`, that one row of it. A float's error is below 10^−10 of the largest minor in its row.

    >>> import bandperm as bp
    >>> bp.minors([[1, 2, 3], [4, 5, 6], [7, 8, 9]], row=0)
    array([93, 78, 67])
    """
    import numpy as np

    is_plain = all(x is None for x in (n, method, mod, workers, executor, progress))
    if is_plain and time_limit == DEFAULT_TIME_LIMIT and (quick := at_once(source, row)) is not None:
        return quick
    work = Work(workers, executor, progress, time_limit)
    problem = problem_of(source, n, work, method, mod)
    height, width, is_turned = (
        problem.task.largest,
        problem.task.largest + problem.task.spare,
        problem.is_turned,
    )
    if row is not None:
        count = width if is_turned else height
        if not -count <= checked_integer(row, "row") < count:
            raise InputError(f"row {brief(row)} is outside the matrix, which has {count} rows")
        row = int(row) % count
    question = Minors(None if is_turned else row, is_turned)
    require_memory(CELL_BYTES * width * (height if question.row is None else 1), "so many minors")
    lines: Any = np.zeros((0, width), object)
    if height:
        accuracy = Estimate() if problem.kind.is_inexact else problem.task.accuracy
        (lines,) = problem.asking(question=question, accuracy=accuracy).results(work)

    def as_asked(table: Any) -> Any:
        return table if not is_turned else table.T if row is None else table.T[row : row + 1]

    with work.looking():
        if problem.kind.is_inexact:
            found = (
                lines
                if isinstance(lines, Extended)
                else extended([x for y in lines for x in y], (len(lines), width))
            )
            table = _float_minors(problem, Extended(*map(as_asked, found)))
        else:
            table = _exact_minors(problem, as_asked(_objects(lines, width)))
    work.finish()
    return table if row is None else table[0]


def _objects(lines: Any, width: int) -> Any:
    import numpy as np

    return np.fromiter((x for line in lines for x in line), object, len(lines) * width).reshape(
        len(lines), width
    )


def _exact_minors(problem: Problem, elements: Any) -> Any:
    import numpy as np

    distinct = {id(x): x for x in elements.flat}  # a circulant's rows share theirs
    known = {key: problem.exact(x, problem.task.largest - 1) for key, x in watched(distinct.items())}
    is_short = all(isinstance(x, int) and abs(x) < 2**63 for x in known.values())
    values = (known[id(x)] for x in elements.flat)
    return np.fromiter(values, np.int64 if is_short else object, elements.size).reshape(elements.shape)


def _float_minors(problem: Problem, found: Extended) -> Any:
    """From those of the elements, which are the entries times a common denominator."""
    with precision(128):
        scale = extended([arb(problem.lowering().denominator) ** (1 - problem.task.largest)])
    found = found.times(scale)
    largest = found.sizes().max(1, initial=NOTHING)
    for size in largest[largest != NOTHING].tolist():
        if not sys.float_info.min_exp <= size <= sys.float_info.max_exp:
            raise LimitError(
                f"a minor is about 1e{size * 30103 // 10**5}, which {'over' if size > 0 else 'under'}flows a float;"
                " use marginals, scale the matrix, or give fractions in place of floats"
            )
    return found.floats().astype(complex if problem.kind is Kind.COMPLEX else float)
