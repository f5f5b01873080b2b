"""Questions whose answer shows at sight."""

from bandperm._matchings.listing import has_permutation
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.minors import Marginals, no_shares
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task


def no_rows(task: Task, _: float) -> Routes:
    one = [task.ring.one] if task.rooks else task.ring.one
    yield Route(
        Cost(reason="an empty matrix"), lambda work: one if isinstance(task.subject, Matrix) else [one]
    )


def empty_line(task: Task, _: float) -> Routes:
    matrix = task.matrix
    if matrix.is_bare and matrix.entry_count < matrix.shape[0]:
        nothing = [no_shares()] if isinstance(task.question, Marginals) else task.ring.zero
        yield Route(Cost(reason="an empty row or column, so the permanent is 0"), lambda work: nothing)


def no_permutation(task: Task, _: float) -> Routes:
    if not (task.matrix.is_prepared or has_permutation(task.matrix)):
        yield Route(Cost(reason="no perfect matching, so there is no permutation"), lambda work: None)
