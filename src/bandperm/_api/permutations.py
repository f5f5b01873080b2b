"""`sample`, `permutations`, `rank` and `unrank`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from bandperm._api.intake import intake, is_listing
from bandperm._api.problem import Problem, problem_of
from bandperm._arithmetic.lowering import lower
from bandperm._arithmetic.rings import INTEGERS, Element
from bandperm._base.errors import InputError, UnsupportedError
from bandperm._base.kinds import Kind, checked_integer, checked_list, random_generator
from bandperm._base.memory import require_memory
from bandperm._base.printable import brief, to_int
from bandperm._base.watching import watched, watching
from bandperm._costs.explicit import WRITING_BYTES, WRITING_SECONDS
from bandperm._costs.permutations import LISTING_BYTES
from bandperm._matchings.listing import has_permutation
from bandperm._runtime.work import DEFAULT_TIME_LIMIT, Executor, Progress, Work
from bandperm._sampling.drawing import CELL_BYTES
from bandperm._tasks.matrix import Entries, Matrix
from bandperm._tasks.permutations import LEFT_OUT, Listing, Rank, Samples, Unrank
from bandperm._tasks.task import Question, Task, Terms

_SEED_WORDS = 4


def sample(
    source: Any,
    n: int | None = None,
    *,
    size: int = 1,
    seed: Any = None,
    method: str | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Any:
    """Independent permutations, each drawn in proportion to its product, as an array of the shape (size, rows).

    Entries must be ≥ 0. A permutation lists the column of each row, and −1 for a row that is left out.
    `seed` is whatever `numpy.random.default_rng` takes.

    >>> import bandperm as bp
    >>> bp.sample([[0, 1, 0], [0, 0, 5], [2, 3, 0]], size=2, seed=1)
    array([[1, 2, 0],
           [1, 2, 0]])
    """
    import numpy as np

    work, size = Work(workers, executor, progress, time_limit), checked_integer(size, "size", 0)
    generator = random_generator(seed)
    problem = _written_out(source, n, work, method)
    height, width = problem.task.matrix.height, problem.task.matrix.width
    require_memory(CELL_BYTES * min(size, 10**30) * max(1, width), f"a sample of size {brief(size)}")
    with work.looking():
        matrix = _weights(problem)
        if height and not has_permutation(matrix):
            raise InputError("the permanent is 0, so there is no permutation to draw")
    samples = np.zeros((size, height), np.int64)
    if samples.size:
        key = tuple(generator.integers(2**32, size=_SEED_WORDS).tolist())
        samples = _answer(problem, matrix, Samples(size, key), work)
    work.finish()
    if not problem.is_turned:
        return samples
    turned = np.full((size, width), LEFT_OUT, np.int64)
    np.put_along_axis(turned, samples, np.arange(height), 1)
    return turned


def permutations(
    source: Any, n: int | None = None, *, method: str | None = None, time_limit: float = DEFAULT_TIME_LIMIT
) -> Iterator[tuple[int, ...]]:
    """Those whose product is not 0, lazily and in lexicographic order. `time_limit` holds for each.

    >>> import bandperm as bp
    >>> list(bp.permutations(bp.circulant([0, 0]), 4))
    [(2, 3, 0, 1), (3, 0, 1, 2)]
    """
    work = Work(1, time_limit=time_limit)
    problem, board = _board(source, n, work, method)
    if board is None or not board.height:
        return iter([] if board is None else [_nothing_taken(problem)])
    return _timed(_answer(problem, board, Listing(problem.is_turned), work), work)


def rank(
    permutation: Any,
    source: Any,
    n: int | None = None,
    *,
    method: str | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> int:
    """The place of a permutation in `permutations(source, n)`, from 0.

    >>> import bandperm as bp
    >>> bp.rank((3, 0, 1, 2), bp.circulant([0, 0]), 4)
    1
    """
    work = Work(workers, executor, progress, time_limit)
    problem, board = _board(source, n, work, method)
    with work.looking():
        columns = _checked_permutation(permutation, problem)
    assert board is not None
    found = _answer(problem, board, Rank(problem.is_turned, columns), work) if board.height else 0
    work.finish()
    return to_int(found)


def unrank(
    index: int,
    source: Any,
    n: int | None = None,
    *,
    method: str | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> tuple[int, ...]:
    """The permutation at this place of `permutations(source, n)`, from 0.

    >>> import bandperm as bp
    >>> bp.unrank(10**6, bp.circulant([0]), 10)
    (7, 6, 9, 5, 3, 1, 4, 8, 2, 0)
    """
    work, index = Work(workers, executor, progress, time_limit), checked_integer(index, "a rank", 0)
    problem, board = _board(source, n, work, method)
    if board is None or (index and not board.height):
        cause = "no permutation has a product other than 0" if board is None else "the only rank is 0"
        raise InputError(f"rank {brief(index)} is out of range: {cause}")
    question = Unrank(problem.is_turned, index)
    found: tuple[int, ...] = (
        _answer(problem, board, question, work) if board.height else _nothing_taken(problem)
    )
    work.finish()
    return found


def _written_out(source: Any, n: Any, work: Work, method: Any) -> Problem:
    """A permutation is as long as its matrix, so nothing is gained by keeping a band a band."""
    problem = problem_of(source, n, work, method)
    if problem.modulus is not None:
        raise UnsupportedError("residues are neither weights nor surely 0: give the matrix as integers")
    rows = problem.task.largest
    if isinstance(problem.task.subject, Terms):
        entries = min(rows, 10**30) * (len(problem.task.terms.pattern.diagonals) + 1)
        work.require(entries * WRITING_SECONDS, "writing this band out", entries * WRITING_BYTES)
    require_memory(LISTING_BYTES * min(rows + problem.task.spare, 10**30), "a permutation of this matrix")
    return replace(problem, task=Task(problem.task.matrix_at(rows)), band=None)


def _answer(problem: Problem, matrix: Matrix, question: Question, work: Work) -> Any:
    """A common denominator changes no chance and no order."""
    (found,) = Problem(Task(matrix, question), problem.rows, Kind.INTEGER, partial(lower, [1])).results(work)
    return found


def _nothing_taken(problem: Problem) -> tuple[int, ...]:
    return (LEFT_OUT,) * (problem.task.matrix.width * problem.is_turned)


def _weights(problem: Problem) -> Matrix:
    matrix = problem.task.matrix
    if matrix.ring is not INTEGERS:
        kind = "names" if matrix.ring.variables else "complex values"
        raise InputError(f"a sample needs real entries ≥ 0 as its weights, not {kind}")
    least = -matrix.background
    for i, row in enumerate(watched(matrix.rows)):
        for j in range(matrix.width) if least > 0 else row:
            if row.get(j, 0) < least:
                i, j = (j, i) if problem.is_turned else (i, j)
                raise InputError(f"a sample needs entries ≥ 0, but that in row {i}, column {j} is negative")
    return (matrix.on(INTEGERS.zero) if least > 0 else matrix).on_best_background()


def _board(source: Any, n: Any, work: Work, method: Any) -> tuple[Problem, Matrix | None]:
    """With 1 for each entry that is not 0; None if it has no permutation."""
    problem = _written_out(source, n, work, method)
    with work.looking():
        matrix = problem.task.matrix
        if matrix.array is not None:
            matrix = intake(matrix.array != 0).matrix
        zero, weight = -matrix.background, INTEGERS(1 if matrix.is_bare else -1)

        def differing(row: dict[int, Element]) -> list[int]:
            return [j for j, x in row.items() if matrix.is_bare or x == zero]

        lines = {i: dict.fromkeys(differing(row), weight) for i, row in watched(matrix.entries.lines.items())}
        entries = Entries(INTEGERS, lines, INTEGERS(int(not matrix.is_bare)))
        board = Matrix(matrix.height, matrix.width, lambda: entries).on_best_background()
        problem = replace(problem, task=Task(board))
        return problem, board if not board.height or has_permutation(board) else None


def _checked_permutation(permutation: Any, problem: Problem) -> tuple[int, ...]:
    board = problem.task.matrix
    height, width = (board.width, board.height) if problem.is_turned else (board.height, board.width)
    if not is_listing(permutation) or getattr(permutation, "ndim", 1) != 1:
        raise InputError(f"a permutation lists the column of each row, unlike {brief(permutation)}")
    listed = checked_list(permutation, "the permutation")
    columns = tuple(checked_integer(x, "a column of the permutation") for x in watched(listed))
    if len(columns) != height:
        raise InputError(f"the permutation has {len(columns)} items, but the matrix has {height} rows")
    owners: dict[int, int] = {}
    for i, j in enumerate(watched(columns)):
        if j == LEFT_OUT and height > width:
            continue
        if not 0 <= j < width:
            raise InputError(f"row {i} takes column {brief(j)}, but the columns go from 0 to {width - 1}")
        if owners.setdefault(j, i) != i:
            raise InputError(f"rows {owners[j]} and {i} both take column {j}")
        if board.entry(*((j, i) if problem.is_turned else (i, j))) == 0:
            raise InputError(f"the matrix forbids this permutation: the entry in row {i}, column {j} is 0")
    if len(owners) < board.height:
        raise InputError(f"the permutation takes {len(owners)} of the {width} columns, but must take all")
    return columns


def _timed(found: Iterator[tuple[int, ...]], work: Work) -> Iterator[tuple[int, ...]]:
    check = work.check
    while True:
        work.resume(work.time_limit)
        with watching(check):
            permutation = next(found, None)
        if permutation is None:
            return
        yield permutation
