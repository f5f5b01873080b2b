"""A permanent against that of the background alone: background^n · n! for n rows and columns."""

import math
from typing import Any

from flint import fmpz

from bandperm._analytic.asymptotic_series import expansion, expansion_cost, substituted
from bandperm._analytic.rook_series import leading_factor
from bandperm._arithmetic.balls import Ball, Balls, precision
from bandperm._arithmetic.lowering import Lowered
from bandperm._base.errors import UnsupportedError
from bandperm._base.printable import brief
from bandperm._costs.machine import multiplication_seconds
from bandperm._runtime.work import Work
from bandperm._tasks.pattern import Pattern
from bandperm._tasks.task import Task


def normalized_ball(permanent: Ball, task: Task, scale: Any, bits: int) -> Ball:
    """For the band that is the task's over `scale`. The power n of a ball loses as many bits as n has."""
    with precision(bits + 2 * (task.largest + task.spare).bit_length() + 32):
        background = Balls(task.ring.is_complex)(task.background) / scale
        return permanent / leading_factor(background, task.largest, task.spare)


def normalized_series(
    lowered: Lowered, pattern: Pattern, step: int, shift: int, order: int, work: Work
) -> list[Any]:
    """For step·n + shift rows: the exponent, and then the coefficients in 1/n, in the caller's kind."""
    ring, period = lowered.ring, pattern.period
    # A periodic circulant exists at one remainder only.
    classes = 1 if pattern.cyclic else period // math.gcd(step, period)
    remainders = [0] if pattern.cyclic else [(step * n + shift) % period for n in range(classes)]
    seconds, memory = expansion_cost(ring, pattern, order)
    terms = min(order, 10**9)
    index_bits = terms * (step * (1 + abs(shift + pattern.spare)) - 1).bit_length()
    substituting = terms**2 * multiplication_seconds(index_bits) if index_bits else 0
    what = f"an expansion of order {brief(order)} for this band"
    work.require(classes * seconds + substituting, what, memory + terms * index_bits / 8)
    found = (
        expansion(ring, pattern, order, remainder, work.part(k / classes, (k + 1) / classes))
        for k, remainder in enumerate(remainders)
    )
    first = next(found)
    if any(other != first for other in found):
        raise UnsupportedError(
            f"the expansion depends on the remainder of n mod {classes}, since the matrix ends at another place of"
            f" the period; take one remainder r with reindexed(step={classes}, shift=r) (--size)"
        )
    exponent, *series = first
    quotients = [exponent, *substituted(series, step, shift + pattern.spare, work)]
    return [lowered.value(x, fmpz(divisor)) for x, divisor in quotients]
