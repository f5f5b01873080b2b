"""`marginals`."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from flint import fmpq, fmpz

from bandperm._api.intake import is_listing, opened
from bandperm._api.minors import CELL_BYTES
from bandperm._api.problem import Problem, problem_of
from bandperm._arithmetic.balls import Balls, precision
from bandperm._arithmetic.rings import Element
from bandperm._base.band import Band, Position
from bandperm._base.errors import InputError, UnsupportedError
from bandperm._base.gaussian import GaussianRational
from bandperm._base.kinds import Kind, checked_list, checked_value, is_instance_of
from bandperm._base.memory import require_memory
from bandperm._base.printable import brief, to_fraction
from bandperm._base.sparse import SparseMatrix
from bandperm._base.watching import watched
from bandperm._reductions import screening
from bandperm._runtime.work import DEFAULT_TIME_LIMIT, Executor, Progress, Work
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.minors import Marginals, Shares
from bandperm._tasks.task import Estimate

_ENTRY_BYTES = 500


def marginals(
    source: Any,
    n: int | None = None,
    *,
    unmatched: Any = None,
    method: str | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Any:
    """a_ij · minor_ij / per: the chance that row i takes column j, if each permutation weighs as its product.

    With `unmatched`, row i may also take no column, with the weight unmatched[i]; one number serves all rows.
    Exact entries give fractions, and a sparse matrix a sparse result.

    >>> import bandperm as bp
    >>> bp.marginals([[1.0, 1.0], [1.0, 3.0]])
    array([[0.75, 0.25],
           [0.25, 0.75]])
    """
    work = Work(workers, executor, progress, time_limit)
    if unmatched is not None and is_listing(source) and not hasattr(source, "shape"):
        source = [list(row) if isinstance(row, Iterator) else row for row in source]  # it is read twice
    problem = problem_of(source, n, work, method)
    shape = problem.task.largest, problem.task.largest + problem.task.spare
    shape = shape[::-1] if problem.is_turned else shape
    is_scipy = any(is_instance_of(source, "scipy.sparse", name) for name in ("sparray", "spmatrix"))
    is_sparse = is_scipy or isinstance(source, SparseMatrix)
    require_memory(CELL_BYTES * shape[0] * shape[1] * (not is_sparse), "an array of so many marginals")
    if problem.modulus is not None:
        raise UnsupportedError("residues have no marginals; minors takes them")
    # What is hopeless at sight stays so with more columns, and would take long to widen.
    is_hopeless = isinstance(problem.task.subject, Matrix) and any(screening.routes(problem.task, math.inf))
    if unmatched is not None and not is_hopeless:
        with work.looking():
            widened = _with_own_columns(
                source.matrix(n or 0) if isinstance(source, Band) else source, shape, unmatched
            )
        problem = problem_of(widened, None, work, method)
    if problem.kind is Kind.NAME:
        raise UnsupportedError("marginals are quotients, which names cannot hold: give SymPy's symbols")
    found: list[Shares] = []
    if problem.task.largest:
        accuracy = Estimate() if problem.kind.is_inexact else problem.task.accuracy
        (found,) = problem.asking(
            question=Marginals(by_columns=problem.is_turned), accuracy=accuracy
        ).results(work)
    if any(shares.whole == 0 for shares in found):
        hint = "; with unmatched=, rows may take no column" * (unmatched is None)
        raise InputError(f"the permanent is 0, so there are no marginals{hint}")
    with work.looking():
        rows, columns, values = _listed(problem, found)
    work.finish()
    inside = columns < shape[1]
    listed, zero = (
        (values[inside], (rows[inside], columns[inside])),
        _divider(problem)(problem.task.ring.zero, problem.task.ring.one),
    )
    if is_scipy and problem.kind.is_inexact:
        scipy = sys.modules["scipy.sparse"]
        kind = scipy.coo_matrix if isinstance(source, scipy.spmatrix) else scipy.coo_array
        return kind(listed, shape).asformat(source.format)
    if is_sparse:
        places = zip(*(x.tolist() for x in listed[1]))
        return SparseMatrix(*shape, {p: x for p, x in zip(places, listed[0].tolist()) if x != 0}, zero)
    import numpy as np

    table = np.full(shape, zero, values.dtype)
    table[listed[1]] = listed[0]
    return table


def _with_own_columns(source: Any, shape: tuple[int, int], unmatched: Any) -> SparseMatrix:
    """A row that takes no column takes one that is there for it alone."""
    height, width = shape
    unmatched = unmatched.tolist() if hasattr(unmatched, "tolist") else unmatched
    listed = checked_list(unmatched, "unmatched") if isinstance(unmatched, Iterable) else [unmatched] * height
    weights = [checked_value(x, "a weight of unmatched") for x in watched(listed)]
    if len(weights) != height:
        raise InputError(f"unmatched has {len(weights)} weights, but the matrix has {height} rows")
    for row, weight in enumerate(weights):
        if isinstance(weight, str | complex | GaussianRational) or _is_negative(weight):
            raise InputError(
                f"the weight of row {row} in unmatched is {brief(weight)}, but must be a number ≥ 0"
            )
    entries, zero = _nonzero(opened(source)[0])
    return SparseMatrix(
        height, width + height, entries | {(i, width + i): x for i, x in enumerate(weights)}, zero
    )


def _is_negative(weight: Any) -> bool:
    """A symbol's sign is the caller's affair."""
    return bool(weight.is_negative if hasattr(weight, "is_negative") else weight < 0)


def _nonzero(held: Any) -> tuple[dict[Position, Any], Any]:
    """Those entries, and a 0 of the matrix's kind. Lists keep their zeros, whose kind may be the widest."""
    if isinstance(held, SparseMatrix):
        return held.entries, held.zero
    if getattr(held, "dtype", None) is not None and held.dtype.kind in "biufc":
        rows, columns = held.nonzero()
        require_memory(_ENTRY_BYTES * len(rows), "this matrix")
        places = zip(rows.tolist(), columns.tolist())
        return dict(zip(places, held[rows, columns].tolist())), checked_value(held.dtype.type(0))
    return {(i, j): x for i, line in enumerate(watched(held)) for j, x in enumerate(line)}, 0


def _listed(problem: Problem, found: list[Shares]) -> tuple[Any, Any, Any]:
    """The rows, the columns and the values, as the caller has them."""
    import numpy as np

    dtype, divide = {Kind.FLOAT: float, Kind.COMPLEX: complex}.get(problem.kind, object), _divider(problem)
    values: list[Any] = [np.zeros(0, dtype)]
    for _, parts, whole in watched(found):
        if whole is not None:
            distinct = {id(x): x for x in parts}  # a circulant's rows share theirs
            known = {key: divide(part, whole) for key, part in watched(distinct.items())}
            parts = np.fromiter((known[id(x)] for x in parts), dtype, len(parts))
        values.append(parts)
    places = np.array([place for shares in found for place in shares.places], int).reshape(-1, 2)
    rows, columns = places.T[::-1] if problem.is_turned else places.T
    return rows, columns, np.concatenate(values)


def _divider(problem: Problem) -> Callable[[Element, Element], Any]:
    """The quotient of two elements, in the caller's kind."""

    def rounded(part: Element, whole: Element) -> Any:
        with precision(128):
            share = Balls(problem.task.ring.is_complex)(part) / Balls(problem.task.ring.is_complex)(whole)
        return complex(share) if problem.kind is Kind.COMPLEX else float(share)

    def exact(part: Element, whole: Element) -> Any:
        return problem.lowering().quotient(part, fmpz(1)) / problem.lowering().quotient(whole, fmpz(1))

    if problem.kind in (Kind.INTEGER, Kind.FRACTION):
        return lambda part, whole: to_fraction(fmpq(part, whole))
    return rounded if problem.kind.is_inexact else exact
