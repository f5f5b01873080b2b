"""A permanent against that of the background alone: background^n · n! for n rows and columns."""

from flint import arb, fmpz

from bandperm._arithmetic.balls import Ball, Balls, precision
from bandperm._tasks.task import Task


def leading_factor(background: Ball, n: int, spare: int) -> Ball:
    """The permanent of n rows and n + spare columns of the background: b^n · (n + spare)!/spare!.

    It loses about 2·log2(n + spare) bits of the precision in force.
    """
    factor = background ** fmpz(n) * arb(n + spare + 1).gamma()
    return factor / arb(spare + 1).gamma() if spare else factor


def normalized_ball(permanent: Ball, task: Task, scale: fmpz, bits: int) -> Ball:
    """For the band that is the task's over `scale`. The power n of a ball loses as many bits as n has."""
    with precision(bits + 2 * (task.largest + task.spare).bit_length() + 32):
        background = Balls(task.ring.is_complex)(task.background) / scale
        return permanent / leading_factor(background, task.largest, task.spare)
