"""The method "defects": the paper's own systems, stepped one size at a time."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from bandperm._arithmetic.rings import Element
from bandperm._base.errors import Declined
from bandperm._reference.definition import permanent
from bandperm._runtime.work import Work
from bandperm._tasks.pattern import Pattern
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task
from bandperm.paper import _one_diagonal, _three_diagonals, _two_diagonals
from bandperm.paper._permanents import Permanents


class System(NamedTuple):
    steps: Callable[[Permanents], Iterator[int]]
    # Measured: one step takes as long as this many of `Task.step_seconds`, on short values and on long ones.
    short_operations: float
    long_operations: float
    live_values: int


SYSTEMS = {
    1: System(_one_diagonal.steps, 14, 3, 8),
    2: System(_two_diagonals.steps, 26, 7, 18),
    3: System(_three_diagonals.steps, 130, 56, 42),
}
_READ: dict[tuple[str, int], Callable[[Permanents, int], Element]] = {
    ("C", 1): lambda t, n: t.C[n],
    ("C", 2): _two_diagonals.C_n,
    ("C", 3): _three_diagonals.C_n,
    ("A", 1): lambda t, n: t.C[n],
    ("A", 2): lambda t, n: t.A[n],
    ("A", 3): lambda t, n: t.A[n],
    ("B", 3): lambda t, n: t.B[n],
}
_OUT_OF_REACH = 10**30  # larger sizes cost as much as this one: it keeps the estimate within floats
_SAMPLES = 8
# Measured too: a factor with names has several terms, and residues past one word are slower objects.
_NAMES_SLOWDOWN = 2.3
_WIDE_MODULUS_SLOWDOWN = 1.8
_START_SECONDS = 5e-5  # times k²


def _as_in_paper(pattern: Pattern) -> tuple[str, list[Element]]:
    """The letter and the values c_0..c_{k−1} of one of the paper's matrices with the same permanent."""
    low, high = min(pattern.diagonals, default=0), max(pattern.diagonals, default=0)
    if high - low > 2:
        raise Declined("it takes a band whose diagonals lie within three adjacent offsets")
    if pattern.cyclic:  # rotating the columns keeps the permanent
        letter, offsets = "C", range(low, high + 1)
    elif low >= 0 and high <= 2:
        letter, offsets = "A", range(high + 1)
    elif low >= -2 and high <= 0:  # and so does transposing
        letter, offsets = "A", range(0, low - 1, -1)
    elif (low, high) == (-1, 1):
        letter, offsets = "B", range(-1, 2)
    else:
        raise Declined("it takes a Toeplitz band only on offsets 0 to 2, -1 to 1 or -2 to 0")
    return letter, [pattern.diagonals.get(offset, pattern.background) for offset in offsets]


def stepping_cost(task: Task, k: int, unit_columns: bool = False) -> Cost:
    """Of stepping up to the task's largest size. Unit columns add values in proportion to the size."""
    system = SYSTEMS[k]
    n = min(task.largest, _OUT_OF_REACH)
    short = task.step_seconds(0, 0)
    seconds = 0.0
    for sample in range(_SAMPLES):
        size = n * (2 * sample + 1) // (2 * _SAMPLES)
        step = system.short_operations * short + system.long_operations * (task.step_seconds(size) - short)
        seconds += step * (1 + size / 3 if unit_columns else 1) * n / _SAMPLES
    if task.ring.variables:
        seconds *= _NAMES_SLOWDOWN
    if task.modulus is not None and task.modulus >= 2**64:
        seconds *= _WIDE_MODULUS_SLOWDOWN
    values = system.live_values + (12 * n if unit_columns else 0)
    reason = f"the paper's system for {k} diagonal{'s' * (k > 1)}, one size at a time"
    return Cost(seconds + k * k * _START_SECONDS, values * task.result_bytes(n), reason)


def share_done(task: Task, n: int) -> float:
    """The share of the time that the steps up to n take: values grow in length and in terms."""
    return float((n / task.largest) ** (1 if task.modulus is not None else 2 + task.ring.variables))


def routes(task: Task, _: float) -> Routes:
    yield Route(stepping_cost(task, len(_as_in_paper(task.pattern)[1])), partial(results, task))


def results(task: Task, work: Work) -> Iterator[Element]:
    letter, values = _as_in_paper(task.terms.pattern)
    k = len(values)
    t = Permanents(
        [task.to_working(value) for value in values],
        task.to_working(task.background),
        task.working_ring.one,
    )
    steps, reached = SYSTEMS[k].steps(t), 0
    for n in task.sizes:
        if n < k:
            value = permanent(task.matrix_at(n).table(), task.ring.one)
        else:
            while reached < n:
                reached = next(steps)
                work.reached(share_done(task, reached))
            value = _READ[letter, k](t, n)
        yield value if task.modulus is None else int(value)
