"""A band as the subject of a question about its whole sequence."""

from typing import Any

from bandperm._api.problem import lowered_band
from bandperm._arithmetic.lowering import Lowered
from bandperm._base.band import Band
from bandperm._base.errors import Declined, LimitError
from bandperm._planning.planner import plan_or_decline
from bandperm._planning.running import run
from bandperm._planning.table import ROWS
from bandperm._runtime.work import Work
from bandperm._tasks.indexed import IndexedBand
from bandperm._tasks.task import Task


def indexed_band(band: Band, work: Work) -> tuple[Lowered, IndexedBand]:
    """The band in a ring without division, after the way back to the caller's numbers."""
    with work.looking():
        lowered, listed = lowered_band(band)
    step, shift = band.width * band.step, band.rows(0)
    return lowered, IndexedBand(lowered.ring, listed.trimmed(), lowered.denominator, step, shift)


def answer(task: Task, work: Work) -> Any:
    """The result of the cheapest route, whose reason names the work in a refusal."""
    try:
        plan = plan_or_decline(task, ROWS, work)
    except Declined as reason:
        raise LimitError(f"this band is out of reach: {reason}") from None
    work.require(plan.seconds, plan.reason, plan.bytes)
    (found,) = run(plan, work)
    work.finish()
    return found
