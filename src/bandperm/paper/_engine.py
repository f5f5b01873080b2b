"""The method "defects": the paper's own systems, stepped one size at a time."""

from collections.abc import Iterator
from functools import partial

from bandperm._arithmetic.lowering import Lowered
from bandperm._arithmetic.rings import Element
from bandperm._base.errors import Declined
from bandperm._costs import paper as costs
from bandperm._reference.definition import permanent
from bandperm._runtime.work import Work
from bandperm._tasks.dividing import dividing
from bandperm._tasks.pattern import Pattern
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task, Terms
from bandperm.paper import _one_diagonal, _three_diagonals, _two_diagonals
from bandperm.paper._permanents import Permanents

SYSTEMS = {1: _one_diagonal.steps, 2: _two_diagonals.steps, 3: _three_diagonals.steps}
_CIRCULANTS = {2: _two_diagonals.C_n, 3: _three_diagonals.C_n}  # the steps leave all others in their tables
_OUT_OF_REACH = 10**30  # larger sizes cost as much as this one: it keeps the estimate within floats
_SAMPLES = 8


def _as_in_paper(pattern: Pattern) -> tuple[str, list[Element]]:
    """The letter and the values c_0..c_{k−1} of one of the paper's matrices with the same permanent."""
    low, high = min(pattern.diagonals, default=0), max(pattern.diagonals, default=0)
    if high - low > 2:
        raise Declined("it takes a band whose diagonals lie within three adjacent offsets")
    if pattern.cyclic or low == high == 0:  # rotating the columns keeps the permanent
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
    system, n = costs.STEPS[k], min(task.largest, _OUT_OF_REACH)
    short = task.step_seconds(0, 0)
    seconds = 0.0
    for sample in range(_SAMPLES):
        size = n * (2 * sample + 1) // (2 * _SAMPLES)
        step = system.short_operations * short + system.long_operations * (task.step_seconds(size) - short)
        seconds += step * (1 + unit_columns * size * costs.UNIT_COLUMN_STEPS) * n / _SAMPLES
    if task.ring.variables:
        seconds *= costs.NAMES_SLOWDOWN
    if task.modulus is not None and task.modulus >= 2**64:
        seconds *= costs.WIDE_MODULUS_SLOWDOWN
    values = system.live_values + unit_columns * n * costs.UNIT_COLUMN_VALUES
    reason = f"the paper's system for {k} diagonal{'s' * (k > 1)}, one size at a time"
    return Cost(seconds + k * k * costs.START_SECONDS, values * task.result_bytes(n), reason)


def affordable_task(lowered: Lowered, n: int, work: Work, cyclic: bool = True) -> Task:
    """For lowered values c_0, ..., c_{k−1} and then the background, if their system can step up to n."""
    *values, background = lowered.elements
    task = Task(Terms(lowered.ring, Pattern(cyclic, dict(enumerate(values)), background), [n]))
    denominator = 1 if lowered.kind.is_inexact else int(lowered.denominator)
    for cost in (stepping_cost(task, len(values)), dividing(task, denominator)):
        work.require(cost.seconds, f"{cost.reason} (approximate reaches a larger n)", cost.bytes)
    return task


def share_done(task: Task, n: int) -> float:
    """The share of the time that the steps up to n take: values grow in length and in terms."""
    return float((n / task.largest) ** (1 if task.modulus is not None else 2 + task.ring.variables))


def routes(task: Task, _: float) -> Routes:
    yield Route(stepping_cost(task, len(_as_in_paper(task.pattern)[1])), partial(results, task))


def results(task: Task, work: Work) -> Iterator[Element]:
    letter, values = _as_in_paper(task.terms.pattern)
    k = len(values)
    t = Permanents([*map(task.to_working, values)], task.to_working(task.background), task.working_ring.one)
    steps, reached = SYSTEMS[k](t), 0
    for n in task.sizes:
        if n < k:
            value = permanent(task.matrix_at(n).table(), task.ring.one)
        else:
            while reached < n:
                reached = next(steps)
                work.reached(share_done(task, reached))
            value = _CIRCULANTS[k](t, n) if letter == "C" and k > 1 else getattr(t, letter)[n]
        yield value if task.modulus is None else int(value)
