"""The rows of the asymptotic series and of the crossover."""

import math
from dataclasses import replace

from bandperm._analytic.asymptotic_series import Quotients, expansion, expansion_cost, substituted
from bandperm._base.errors import UnsupportedError
from bandperm._base.printable import brief
from bandperm._costs.machine import multiplication_seconds
from bandperm._runtime.work import Work
from bandperm._tasks.indexed import Expansion, LogRate, Transition, asked
from bandperm._tasks.route import Cost, Reduction, Route, Routes, Solver
from bandperm._tasks.task import Estimate, Task


def expansion_routes(task: Task, _: float) -> Routes:
    band, question = asked(task, Expansion)
    ring, pattern, step, shift, order = band.ring, band.pattern, band.step, band.shift, question.order
    period = pattern.period
    # A periodic circulant exists at one remainder only.
    classes = 1 if pattern.cyclic else period // math.gcd(step, period)
    remainders = [0] if pattern.cyclic else [(step * n + shift) % period for n in range(classes)]
    seconds, memory = expansion_cost(ring, pattern, order)
    terms = min(order, 10**9)
    index_bits = terms * (step * (1 + abs(shift + pattern.spare)) - 1).bit_length()
    substituting = terms**2 * multiplication_seconds(index_bits) if index_bits else 0

    def run(work: Work) -> Quotients:
        found = (
            expansion(ring, pattern, order, remainder, work.part(k / classes, (k + 1) / classes))
            for k, remainder in enumerate(remainders)
        )
        first = next(found)
        if any(other != first for other in found):
            raise UnsupportedError(
                f"the expansion depends on the remainder of n mod {classes}, since the matrix ends at another place"
                f" of the period; take one remainder r with reindexed(step={classes}, shift=r) (--size)"
            )
        exponent, *series = first
        return [exponent, *substituted(series, step, shift + pattern.spare, work)]

    reason = f"an expansion of order {brief(order)} for this band"
    yield Route(Cost(classes * seconds + substituting, memory + terms * index_bits / 8, reason), run)


def crossover_routes(task: Task, _: float) -> Routes:
    from bandperm._analytic.crossover import EndlessBand

    band, question = asked(task, Transition)
    pattern, log_betas, subtasks = band.pattern, sorted(question.log_betas), []
    endless = EndlessBand(pattern, band.scale)
    # Without a background the ends count, and only a whole cycle takes the best sector.
    if -math.inf in log_betas and not (
        pattern.cyclic and not pattern.defects and band.step == pattern.period
    ):
        stride = math.gcd(*pattern.diagonals)
        if pattern.is_plain and band.step == 1 and stride > 1:  # interleaved copies of a narrower band
            pattern = replace(pattern, diagonals={k // stride: x for k, x in pattern.diagonals.items()})
        subtasks.append(Task(replace(band, pattern=pattern), LogRate(), Estimate(53)))

    def run(solver: Solver) -> tuple[float, dict[float, tuple[float, float]]]:
        endless.build(solver.work)
        found = {}
        for index, log_beta in enumerate(log_betas):
            solver.work.reached(index / len(log_betas))
            found[log_beta] = endless.at(log_beta)
        for (log_rate,) in solver.planned():
            found[-math.inf] = log_rate, 0.0
        return endless.log_critical, found

    yield Reduction(endless.cost(len(log_betas)), run, subtasks)
