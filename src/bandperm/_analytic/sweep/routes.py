"""The row that runs a sweep's points through one recorded program."""

from typing import Any

from bandperm._analytic.sweep.tape import KERNELS
from bandperm._runtime.work import Work
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Points, Task

# Recording a tape costs as much as this many points do in balls.
FEWEST_POINTS = 12
_POINT_SECONDS = 5e-6


def routes(task: Task, _: float) -> Routes:
    points = task.subject
    assert isinstance(points, Points)

    def run(work: Work) -> tuple[Any, Any]:
        from bandperm._analytic.sweep.recording import Sweep

        sweep = Sweep(points.band, points.n, points.values, points.count, points.normalized)
        sweep.run(work)
        return sweep.results(points.form)

    if points.count >= FEWEST_POINTS:
        reason = "a recorded program, compiled, in double-doubles"
        yield Route(Cost(points.count * _POINT_SECONDS, 0, reason, parallel=True, kernels=(KERNELS,)), run)
