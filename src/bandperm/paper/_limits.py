"""Refusing work that cannot finish, before it starts."""

from bandperm._base.errors import LimitError
from bandperm._base.memory import require_memory
from bandperm._runtime.work import Work
from bandperm._tasks.route import Cost


def require_feasible(cost: Cost, work: Work, remedy: str = "take a smaller n") -> None:
    if cost.seconds > work.time_limit:
        raise LimitError(
            f"{cost.reason} would take about {cost.seconds:.2g} s, past the time limit of"
            f" {work.time_limit:g} s; {remedy}"
        )
    require_memory(cost.bytes, cost.reason)
