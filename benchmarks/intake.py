"""What it costs to take a matrix in: tiny arrays and stacks for every question, and large refusals."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import eye_array, random_array

import bandperm as bp
from benchmarks.measuring import Report, agree, duration, figure, in_fresh_process, one_core, seconds

_LOOP = 2000


def hopeless_sparse(n: int) -> Any:
    return (random_array((n, n), density=2.5 / n, rng=np.random.default_rng(0)) + eye_array(n)).tocsr()


def refuse(matrix: Any) -> None:
    with suppress(bp.LimitError):
        bp.permanent(matrix, workers=1)
        raise SystemExit("a hopeless matrix was not refused")


def _each(call: Any, *arguments: Any, **options: Any) -> float:
    return seconds(lambda: [call(*arguments, **options) for _ in range(_LOOP)], 0.5) / _LOOP


def intake(report: Report) -> None:
    chance = np.random.default_rng(0)
    stack = chance.random((200, 6, 6))
    sparse = chance.random((10**5, 4, 4)) * (chance.random((10**5, 4, 4)) < 0.5)
    report.table("One core", "Time", "Beside", "Ratio", "Goal")
    with one_core():
        one = _each(bp.permanent, stack[0])
        for name, options in (("`minors`, 6 × 6", {}), ("the same with `workers=1`", {"workers": 1})):
            own = _each(bp.minors, stack[0], **options)
            report.row(name, duration(own), f"`permanent`, {duration(one)}", *report.at_most(own / one, 10))
        own, base = (seconds(partial(call, stack)) for call in (bp.marginals, bp.permanents))
        agree(1200.0, bp.marginals(stack).sum())
        goal = report.goal("≤ 10 ×, or 1 ms", own <= max(10 * base, 1e-3))
        report.row(
            "`marginals` of 200 such",
            duration(own),
            f"`permanents`, {duration(base)}",
            f"{figure(own / base)} ×",
            goal,
        )
        own, base = (seconds(partial(call, sparse)) for call in (bp.log_permanent, bp.permanents))
        agree(bp.permanents(sparse).sum(), np.exp(bp.log_permanent(sparse)).sum())
        name = "`log_permanent` of 10^5 sparse 4 × 4"
        report.row(name, duration(own), f"`permanents`, {duration(base)}", *report.at_most(own / base, 3))
    print()
    report.table("A hopeless sparse matrix is refused", "Time", "Peak memory", "Goal")
    setup = "from benchmarks.intake import *\nfrom benchmarks.measuring import warm_up\nwarm_up()\n"
    code = setup + "matrix = hopeless_sparse(10**{})\nstarted = time.perf_counter()\nrefuse(matrix)"
    (short, small), (long, large) = (in_fresh_process(code.format(power)) for power in (5, 6))
    report.row("10^5 rows", duration(short), f"{figure(small)} MiB", report.goal("≤ 2 s", short <= 2))
    goal = report.goal("≤ 12 × each", long <= 12 * short and large <= 12 * small)
    report.row(
        "10^6 rows",
        f"{duration(long)}, {figure(long / short)} ×",
        f"{figure(large)} MiB, {figure(large / small)} ×",
        goal,
    )
