"""The questions about minors, and the forms of their answers.

A route that has the minors themselves hands them to `from_exact` or `from_floats`, which answer either question.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from bandperm._arithmetic.extended import Extended, extended
from bandperm._arithmetic.rings import Element
from bandperm._base.band import Position
from bandperm._base.errors import Declined
from bandperm._base.watching import watched
from bandperm._tasks.task import Question, Task


@dataclass(frozen=True)
class Minors(Question):
    """Entry (i, j) is the permanent without row i and column j. The answer is lists of elements, or `Extended`."""

    row: int | None = None  # only this one is asked for, and the answer has just that line
    by_columns: bool = False  # a float is measured against the largest of its column, not of its row


@dataclass(frozen=True)
class Marginals(Question):
    """a_ij · minor_ij / per. The answer is a list of `Shares`, one for each block."""

    by_columns: bool = False
    row = None


class Shares(NamedTuple):
    """The marginals at these places are parts / whole; the others are 0."""

    places: list[Position]
    parts: Any  # elements; or, with no whole, an array of floats
    whole: Element | None = None  # 0 if the permanent is


def asked_rows(task: Task) -> range:
    assert isinstance(task.question, Minors | Marginals)
    row = task.question.row
    return range(task.largest) if row is None else range(row, row + 1)


def from_exact(task: Task, lines: list[list[Element]]) -> Any:
    """From the minors of the asked rows, as elements or residues."""
    if isinstance(task.question, Minors):
        return lines
    table, zero = task.matrix_at(task.largest).table(), task.ring.zero
    places = [(i, j) for i, line in enumerate(watched(table)) for j, x in enumerate(line) if x != 0]
    whole = sum((x * minor for x, minor in zip(table[0], lines[0])), zero)
    return [Shares(places, [table[i][j] * lines[i][j] for i, j in watched(places)], whole)]


def from_floats(task: Task, values: Any, errors: Any, exponents: Any) -> Any:
    """From arrays [asked row, column]: a minor of the elements is (value ± error) · 2^exponent.

    It declines unless they are accurate enough.
    """
    import numpy as np

    assert isinstance(task.question, Minors | Marginals)
    exponents = np.broadcast_to(exponents, values.shape).astype(np.int64)
    if isinstance(task.question, Minors):
        sizes, errors = Extended(np.stack([abs(values), errors]), exponents).relative(
            (0, 2 - task.question.by_columns)
        )
        require_accuracy(task, sizes, errors)
        return Extended(values, exponents)
    entries = extended([x for line in task.matrix.table() for x in line], values.shape)
    both = np.stack([values * entries.mantissas, errors * abs(entries.mantissas)])
    parts, errors = Extended(both, exponents + entries.exponents).relative((0, 2))
    # Each row of parts adds up to the permanent.
    wholes, whole_errors = parts.sum(1, keepdims=True), abs(errors).sum(1, keepdims=True)
    whole_errors += (task.matrix.width + 4) * 2.0**-53 * abs(parts).sum(1, keepdims=True)
    if not (whole_errors < abs(wholes) / 2).all():
        raise Declined("too many digits cancel")
    shares = parts / wholes
    errors = (abs(errors) + abs(shares) * whole_errors) / (abs(wholes) - whole_errors)
    require_accuracy(task, abs(shares), errors)
    rows, columns = entries.mantissas.nonzero()
    return [Shares(list(zip(rows.tolist(), columns.tolist())), shares[rows, columns])]


def require_accuracy(task: Task, sizes: Any, errors: Any) -> None:
    """Each error must be small beside the largest size in the caller's row."""
    assert isinstance(task.question, Minors | Marginals)
    largest = sizes.max(0 if task.question.by_columns else 1, keepdims=True)
    if not (errors <= largest * 2.0 ** -(task.bits or 0)).all():
        raise Declined("too many digits cancel")
