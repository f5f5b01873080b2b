"""The row that runs a sweep's points through one recorded program."""

from typing import Any

from bandperm._analytic.sweep.tape import KERNELS
from bandperm._costs.analytic import FEWEST_POINTS, POINT_SECONDS
from bandperm._runtime.work import Work
from bandperm._tasks.batches import Points
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task


def routes(task: Task, _: float) -> Routes:
    points = task.subject
    assert isinstance(points, Points)
    if points.count < FEWEST_POINTS:
        return
    from bandperm._analytic.sweep.recording import Sweep

    sweep = Sweep(points.band, points.n, points.values, points.count, points.normalized)

    def run(work: Work) -> Any:
        sweep.run(work.part(0, 0.5))
        return points.completed(*sweep.results(points.form), work.part(0.5, 1))

    # On a background near 1/n no point gets a tape, and nothing need be compiled.
    kernels = (KERNELS,) if sweep.groups else ()
    reason = "a recorded program, compiled, in double-doubles"
    yield Route(Cost(points.count * POINT_SECONDS, 0, reason, parallel=True, kernels=kernels), run)
