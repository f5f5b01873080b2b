"""The questions about minors, and the forms of their answers.

A route that has the minors themselves hands them to one of the functions here, which answer either question.
A minor lacks one copy of its row and of its column.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from bandperm._arithmetic.balls import Ball
from bandperm._arithmetic.extended import Extended, extended
from bandperm._arithmetic.rings import Element
from bandperm._base.arrays import Array, Floats, Indices, Mask, np
from bandperm._base.errors import Declined
from bandperm._base.watching import watched
from bandperm._tasks.task import Question, Task

_UNDERFLOW = 2.0**-1060  # a marginal below this is 0 as a float, whatever its error


@dataclass(frozen=True)
class Minors(Question):
    """Entry (i, j) is the permanent without row i and column j. The answer is lists of elements, or `Extended`."""

    row: int | None = None  # only this one is asked for, and the answer has just that line
    by_columns: bool = False  # a float is measured against the largest of its column, not of its row
    shown: int | None = None  # the caller sees only so many columns, and a float is measured against those


@dataclass(frozen=True)
class Marginals(Question):
    """The expected number of pairs in each cell. The answer is a list of `Shares`, one for each block."""

    by_columns: bool = False
    shown: int | None = None
    row = None


class Shares(NamedTuple):
    """The marginals at these places are parts / whole; the others are 0."""

    rows: Indices
    columns: Indices
    parts: Array  # elements; or, with no whole, floats
    whole: Element | None = None  # 0 if the permanent is

    def keeping(self, is_kept: Mask) -> Shares:
        return Shares(self.rows[is_kept], self.columns[is_kept], self.parts[is_kept], self.whole)


def no_shares() -> Shares:
    """Return those of a permanent that is 0."""
    return Shares(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, object), 0)


def asked(task: Task) -> Minors | Marginals:
    assert isinstance(task.question, Minors | Marginals)
    return task.question


def asked_rows(task: Task) -> range:
    row = asked(task).row
    return range(task.lines) if row is None else range(row, row + 1)


def from_exact(task: Task, lines: list[list[Element]]) -> Any:
    """Return the answer from the minors of the asked rows, as elements or residues. No row may stay unmatched."""
    if isinstance(task.question, Minors):
        return lines
    matrix = task.matrix_at(task.largest)
    first = zip(matrix.cells[: matrix.shape[1]].elements, lines[0], matrix.copies(1).tolist())
    whole = sum((x * minor * copies for x, minor, copies in first), task.ring.zero)
    rows, columns = np.divmod(np.arange(matrix.cell_count), matrix.shape[1])
    return [exact_shares(Task(matrix), rows, columns, [x for line in lines for x in line], whole)]


def exact_shares(
    task: Task, rows: Indices, columns: Indices, minors: Sequence[Element], whole: Element
) -> Shares:
    entries = task.matrix.cells_at(rows, columns)
    kept = np.flatnonzero(entries.is_nonzero)
    parts = (x * minors[at] for x, at in zip(watched(entries[kept].elements), kept.tolist()))
    if (counts := task.matrix.counts) is not None:
        parts = (
            x * r * c
            for x, r, c in zip(parts, counts[0][rows[kept]].tolist(), counts[1][columns[kept]].tolist())
        )
    return Shares(rows[kept], columns[kept], np.fromiter(parts, object, len(kept)), whole)


def from_floats(task: Task, values: Array, errors: Floats, exponents: Indices) -> Any:
    """Return the answer from arrays [asked row, column]: a minor of the elements is (value ± error) · 2^exponent.

    It declines unless they are accurate enough. For marginals, no row may stay unmatched.
    """
    matrix, question = task.matrix, asked(task)
    exponents = np.broadcast_to(exponents, values.shape).astype(np.int64)
    if isinstance(question, Minors):
        both = Extended(np.stack([abs(values), errors]), exponents[None]).at(np.s_[..., : question.shown])
        sizes, errors = both.relative((0, 2 - question.by_columns))
        if not (errors <= sizes.max(1 - question.by_columns, keepdims=True) * 2.0 ** -(task.bits or 0)).all():
            raise Declined("too many digits cancel")
        return Extended(values, exponents)
    mantissas, entry_exponents = (x.reshape(values.shape) for x in matrix.cells.doubles)
    mantissas = mantissas * matrix.copies(1)
    parts, errors = Extended(
        np.stack([values * mantissas, errors * abs(mantissas)]), exponents + entry_exponents
    ).relative((0, 2))
    # Each row of parts adds up to the permanent.
    wholes = parts.sum(1)
    whole_errors = abs(errors).sum(1) + (matrix.shape[1] + 6) * 2.0**-53 * abs(parts).sum(1)
    rows, columns = mantissas.nonzero()
    copies = matrix.copies(0)[rows]
    found = parts[rows, columns] * copies, abs(errors[rows, columns]) * copies
    if not (whole_errors < abs(wholes) / 2).all():
        raise Declined("too many digits cancel")
    return [_quotients(task, rows, columns, *found, wholes[rows], whole_errors[rows])]


def float_shares(
    task: Task,
    rows: Indices,
    columns: Indices,
    minors: tuple[Extended, Extended],
    whole: tuple[Extended, Extended],
) -> Shares:
    """Return them from the minors of these cells and the permanent, each with its errors."""
    if not (whole[0].mantissas.any() or whole[1].mantissas.any()):
        return no_shares()
    matrix, size = task.matrix, whole[0].sizes()
    entries = matrix.entries.doubles if rows is matrix.rows else matrix.cells_at(rows, columns).doubles
    if matrix.counts is not None:
        entries = entries._replace(
            mantissas=entries.mantissas * matrix.counts[0][rows] * matrix.counts[1][columns]
        )
    parts, errors = minors[0].times(entries).floats(size), minors[1].times(entries.absolute()).floats(size)
    total, total_error = (x.floats(size) for x in whole)
    if not (total_error < abs(total) / 2 and np.isfinite(parts).all()):
        raise Declined("too many digits cancel")
    kept = np.flatnonzero(entries.mantissas)
    return _quotients(task, rows[kept], columns[kept], parts[kept], errors[kept], total, total_error)


def _quotients(
    task: Task,
    rows: Indices,
    columns: Indices,
    parts: Array,
    errors: Floats,
    wholes: Array,
    whole_errors: Floats,
) -> Shares:
    """Each error must be small beside the largest marginal that the caller sees in that row."""
    question, shares = asked(task), parts / wholes
    errors = (errors + abs(shares) * whole_errors) / (abs(wholes) - whole_errors) + 12 * 2.0**-53 * abs(
        shares
    )
    shown = slice(None) if question.shown is None else columns < question.shown
    lines, largest = (columns if question.by_columns else rows)[shown], np.zeros(max(task.matrix.shape))
    np.maximum.at(largest, lines, abs(shares[shown]))
    if not (errors[shown] <= np.maximum(largest[lines] * 2.0 ** -(task.bits or 0), _UNDERFLOW)).all():
        raise Declined("too many digits cancel")
    return Shares(rows, columns, shares)


def from_extended(task: Task, values: Extended, errors: Extended) -> Any:
    """Return the answer from the minors of the asked rows, one after the other."""
    exponents = np.maximum(values.sizes(), errors.sizes())
    arrays = values.floats(exponents), errors.floats(exponents), exponents
    return from_floats(task, *(array.reshape(-1, task.matrix.shape[1]) for array in arrays))


def rounded_balls(balls: list[Ball]) -> tuple[Extended, Extended]:
    """Return the midpoints as floats, and their errors with that rounding."""
    return extended(balls), extended([(x.rad() + abs(x.mid()) * 2.0**-51).upper() for x in watched(balls)])


def from_balls(task: Task, lines: list[list[Ball]]) -> Any:
    return from_extended(task, *rounded_balls([x for line in lines for x in line]))
