"""A permanent against background^n · n!, which is that of the background alone."""

from typing import Any

from flint import fmpz

from bandperm._analytic.asymptotic_series import expansion, expansion_cost
from bandperm._analytic.rook_series import leading_factor
from bandperm._arithmetic.balls import Ball, Balls, precision
from bandperm._arithmetic.lowering import Lowered
from bandperm._base.printable import brief
from bandperm._runtime.work import Work
from bandperm._tasks.pattern import Pattern
from bandperm._tasks.task import Task


def normalized_ball(permanent: Ball, task: Task, scale: Any, bits: int) -> Ball:
    """For the band that is the task's over `scale`. The power n of a ball loses as many bits as n has."""
    with precision(bits + 2 * task.largest.bit_length() + 32):
        return permanent / leading_factor(Balls(task.ring.is_complex)(task.background) / scale, task.largest)


def normalized_series(lowered: Lowered, pattern: Pattern, order: int, work: Work) -> list[Any]:
    """The exponent, and then the coefficients in 1/n, in the caller's kind."""
    seconds, memory = expansion_cost(lowered.ring, pattern, order)
    work.require(seconds, f"an expansion of order {brief(order)} for this band", memory)
    return [lowered.value(x, fmpz(divisor)) for x, divisor in expansion(lowered.ring, pattern, order, work)]
