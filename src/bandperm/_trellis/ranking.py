"""Ranks from a trellis in which the caller's rows enter from the last to the first, each after its columns.

Walking it back then meets row 0 first, and each layer counts the ways to match the rows that are left.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any

from bandperm._arithmetic.rings import INTEGERS, Element
from bandperm._base.arrays import Array, Indices, np
from bandperm._base.errors import Declined
from bandperm._costs import trellis as costs
from bandperm._runtime.work import Work
from bandperm._tasks.permutations import LEFT_OUT, Descent, Ordered
from bandperm._tasks.route import Route, Routes
from bandperm._tasks.task import Task
from bandperm._trellis.arithmetic import InPython, ModPrimes
from bandperm._trellis.course import Course
from bandperm._trellis.engine import Engine, Tables
from bandperm._trellis.layout import FIRST_ENTRY
from bandperm._trellis.rules import Rules
from bandperm._trellis.structures.sparse import Graph, is_crowded

_MOST_WRITTEN = 50  # cells of a background, for each line
_STEP_SECONDS = 6e-5

Reader = Callable[[Sequence[Array]], list[Element]]


def routes(task: Task, _: float) -> Routes:
    matrix, question = task.matrix, task.question
    assert isinstance(question, Ordered)
    is_large = not matrix.is_bare and matrix.cell_count > _MOST_WRITTEN * (matrix.height + matrix.width)
    if is_large or is_crowded(matrix := matrix.on_zero):
        raise Declined("too many columns are open at once")
    rules, height = Rules(task, matrix), matrix.height
    rows, columns = matrix.rows, height + matrix.columns
    leaders, followers = (columns, rows) if question.is_turned else (rows, columns)
    places = np.arange(height + matrix.width, dtype=float)
    places[followers] = -1
    np.maximum.at(places, followers, leaders + 0.5)
    course = Course(rules, Graph(rules).sketch(np.argsort(-places, kind="stable")))
    plain, compiled = InPython(course, INTEGERS), ModPrimes(course, None)

    def route(arithmetic: InPython | ModPrimes, engines: Callable[[], list[Engine]], read: Reader) -> Route:
        cost, schedule = arithmetic.cost(), arithmetic.schedule
        seconds = cost.seconds * (0.3 + schedule.checkpoints.forward_passes) + len(places) * _STEP_SECONDS
        memory = cost.bytes + schedule.checkpoints.bytes * (
            compiled.job_count if arithmetic is compiled else 1
        )
        reason = f"{course.sketch.reason} in the order of the rows{cost.reason}"
        return Route(
            replace(cost, seconds=seconds, bytes=memory, reason=reason),
            partial(_descend, course, engines, read),
        )

    yield route(plain, lambda: [plain.engine()], lambda sums: list(sums[0]))
    if course.has_machine_keys and plain.cost().seconds < costs.HOPEFUL_SECONDS:
        yield route(compiled, lambda: [job.engine for job in compiled.jobs()], compiled.read)


def _descend(course: Course, make_engines: Callable[[], list[Engine]], read: Reader, work: Work) -> Any:
    matrix, question, engines = course.rules.matrix, course.rules.task.question, make_engines()
    assert isinstance(question, Ordered)
    lasts, runs = zip(*(engine.runs_backward(course.program.weight_of, work) for engine in engines))
    descent, targets = Descent(question), (matrix.rows if question.is_turned else matrix.columns).tolist()
    descent.check_range(lambda: read([last.values for last in lasts])[0])
    keys = [0]  # the states that go with the choices so far: several, where a column may stay free
    for (first, end, _, _, line), layer, sums in _layers(engines, runs):
        work.check()
        options = {}
        for change, mask, _, _, weight in course.trellis.moves[first:end].tolist():
            sources = [key - change for key in keys if not mask or (key - change) & mask]
            options[targets[weight - FIRST_ENTRY] if mask else LEFT_OUT - change] = _places(layer, sources)
        if (line >= matrix.height) == question.is_turned:
            columns, places = sorted(options), np.concatenate([options[x] for x in sorted(options)])
            counts = iter(read([x[places] for x in sums]) if len(places) else ())
            ends = [0, *accumulate(sum(next(counts) for _ in options[x]) for x in columns)]
            options = {0: options[columns[descent.choose(columns, ends.__getitem__)]]}
        keys = layer[np.concatenate(list(options.values()))].tolist()
    return descent.answer


def _layers(
    engines: list[Engine], runs: Sequence[Iterator[Any]]
) -> Iterator[tuple[list[int], Array, list[Array]]]:
    """Yield each step from the last, with the keys before it, and their sums by each engine."""
    for kept in zip(*runs):
        tables: list[Tables] = [engine.tables(x) for engine, x in zip(engines, kept)]
        steps, keys, _, starts = tables[0]
        for k in reversed(range(len(steps))):
            at = slice(starts[k], starts[k + 1])
            yield steps[k].tolist(), keys[at], [x.values[at] for x in tables]


def _places(layer: Array, keys: list[int]) -> Indices:
    """Return where those of these keys stand that the layer has."""
    wanted = np.array(keys, layer.dtype)
    places = np.minimum(layer.searchsorted(wanted), len(layer) - 1)
    return places[layer[places] == wanted]  # type: ignore[no-any-return]
