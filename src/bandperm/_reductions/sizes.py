"""Rows that cut a task into others, whatever methods then take those."""

from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any

from bandperm._arithmetic import modular
from bandperm._base.errors import BandpermError
from bandperm._costs.machine import PLANNING_SECONDS
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.minors import Shares
from bandperm._tasks.route import Cost, Reduction, Route, Routes, Solver, in_turn
from bandperm._tasks.task import EXACT, Batch, Residue, Task


def empty(task: Task, _: float) -> Routes:
    subject, ring = task.subject, task.ring
    if task.largest == 0:
        one = [ring.one] if task.rooks else ring.one
        yield Route(
            Cost(reason="an empty matrix"), lambda work: one if isinstance(subject, Matrix) else [one]
        )
    elif (
        isinstance(subject, Matrix)
        and not task.rooks
        and subject.is_bare
        and subject.entry_count < subject.height
    ):
        yield Route(Cost(reason="an empty row or column, so the permanent is 0"), lambda work: ring.zero)


def no_marginals(task: Task, _: float) -> Routes:
    if task.matrix.is_bare and task.matrix.entry_count < task.largest:
        nothing = [Shares([], [], task.ring.zero)]
        yield Route(Cost(reason="an empty row or column, so the permanent is 0"), lambda work: nothing)


def small_sizes_apart(task: Task, _: float) -> Routes:
    """Those at which a circulant's diagonals wrap onto each other each need a form of their own."""
    sizes, regular = task.sizes, task.terms.pattern.regular_from
    if task.count > 1 and sizes[0] < regular:
        # A range may be too long to search.
        count = (
            -((sizes.start - regular) // sizes.step)
            if isinstance(sizes, range)
            else bisect_left(sizes, regular)
        )
        shared = [task.at(sizes[count:])] if sizes[count:] else []
        yield Reduction(Cost(), in_turn, chain(shared, (task.at([n]) for n in reversed(sizes[:count]))))


def size_by_size(task: Task, _: float) -> Routes:
    """Each size may have reductions of its own."""
    if task.count > 1:
        yield Reduction(Cost(), in_turn, (task.at([n]) for n in reversed(task.sizes)))


def exact_value(task: Task, _: float) -> Routes:
    """It has the right residue too."""
    yield Reduction(Cost(), in_turn, [replace(task, accuracy=EXACT)])


def coprime_parts(task: Task, _: float) -> Routes:
    """Each has a shorter period. The values are reduced anew: one that a part divides drops out, with its divisor."""
    pattern, moduli = task.family, modular.coprime_parts(task.modulus or 1, task.largest)

    def run(solver: Solver) -> Iterator[Any]:
        return modular.combined(dict(zip(moduli, solver.planned())))

    if len(moduli) > 1:
        parts = (replace(task, accuracy=Residue(part)).of(pattern.mod(part)) for part in reversed(moduli))
        cost = Cost(reason=f"{{}}, for one of {len(moduli)} coprime parts of the modulus")
        yield Reduction(cost, run, parts, among=("giant steps", "bostan mori"))


def one_by_one(task: Task, _: float) -> Routes:
    """It leaves them all to the caller, who will find whatever is wrong with the sample."""
    batch, samples = task.subject, []
    assert isinstance(batch, Batch)
    with suppress(BandpermError):
        samples.append(batch.sample())
    cost = Cost(batch.count * PLANNING_SECONDS, reason=f"{{}}, for each of {batch.count}")
    yield Reduction(cost, lambda solver: None, samples, lambda costs: (batch.count, 1))
