"""Sampling the blocks in rounds, until the error is small enough and can be trusted.

The sizes of the rounds follow from the samples alone. The clock only decides whether to refuse.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bandperm._approximating.importance import KERNELS, Proposal, sampled
from bandperm._approximating.rounding import added
from bandperm._approximating.sinkhorn import FLOOR
from bandperm._approximating.tally import Tally
from bandperm._base.errors import LimitError, UndecidedError
from bandperm._costs import bounds as costs
from bandperm._runtime.parallel import run_jobs
from bandperm._runtime.twins import is_worth_compiling
from bandperm._runtime.work import Work, seconds_text
from bandperm._tasks.bounds import SLACK, Interval, LogMean, Mean, require_resolution, rounded_up
from bandperm._tasks.matrix import Matrix

_FIRST_ROUND, _MOST_GROWTH, _SURPLUS = 1000, 4, 1.1
_PATIENCE = 1 / 300  # the share of the time limit for which samples that are in doubt go on
_TIMED_SECONDS = 0.1  # a shorter round says little of the speed
_ROOM = 3  # an rtol that is advised leaves this factor of the time to spare


@dataclass
class Stream:
    """The samples of one block."""

    block: Matrix
    proposal: Proposal
    proved: Interval
    tally: Tally
    branch_logs: Any = -math.inf  # of the samples' weight by branch

    @property
    def spread(self) -> float:
        return self.tally.error * math.sqrt(self.tally.size)

    def doubt(self) -> str | None:
        """Why its samples cannot be trusted, if so."""
        if doubt := self.tally.doubt(self.proved):
            return doubt
        return self.proposal.branches.doubt(self.branch_logs - self.tally.log_sum)


def averaged(
    streams: list[Stream],
    known: Interval,
    asked: LogMean,
    computed: Callable[[Matrix], Interval | None],
    work: Work,
) -> Mean:
    """The estimate of ln per. `known` encloses the part that needs no samples.

    A block whose samples stay in doubt is `computed` after all, unless that gives None.
    """
    try:
        return _by_samples(streams, known, asked, work)
    except UndecidedError:
        trusted, parts = [], [known]
        for stream in streams:
            if not stream.doubt():
                trusted.append(stream)
            elif (part := computed(stream.block)) is not None:
                parts.append(part)
            else:
                raise
    return averaged(trusted, added(parts), asked, computed, work)


def _by_samples(streams: list[Stream], known: Interval, asked: LogMean, work: Work) -> Mean:
    proved = added([known, *(stream.proved for stream in streams)])
    # A sample's logarithm is a sum over the rows, each of which is rounded.
    fixed = (known.upper - known.lower) / 2
    fixed += SLACK * sum(abs(x.proved.upper) - FLOOR * x.proposal.width for x in streams)
    # An rtol past the floats is refused last, since the one to advise must also be met in time.
    rtol = max(asked.rtol, 2 * fixed)
    goal = rtol * math.sqrt(1 - (fixed / rtol) ** 2)
    sizes = [_FIRST_ROUND] * len(streams)
    outlook = _seconds(streams, sizes)
    work.require(outlook / work.workers, f"the first {_FIRST_ROUND} samples")
    while any(sizes):
        planned = _seconds(streams, sizes)
        is_compiled = _compiles(planned, outlook, work)
        started = time.monotonic()
        _draw(streams, sizes, asked, is_compiled, work)
        elapsed = time.monotonic() - started
        doubts = [x.doubt() for x in streams]
        wanted = _wanted(streams, goal)
        wanted = [max(n, x.tally.size) if doubt else n for n, x, doubt in zip(wanted, streams, doubts)]
        sizes = [math.ceil(min(n, (_MOST_GROWTH - 1) * x.tally.size)) for n, x in zip(wanted, streams)]
        spent, pace = _seconds(streams, [x.tally.size for x in streams]), elapsed / planned
        outlook = _seconds(streams, wanted)
        needed = pace * outlook
        # A refusal goes by the speed of the loop that would run.
        is_timed = elapsed > min(_TIMED_SECONDS, work.seconds_left / 20)
        is_timed = is_timed and is_compiled == _compiles(0.0, outlook, work)
        if doubt := next(filter(None, doubts), None):
            if spent > _PATIENCE * work.time_limit or pace * _seconds(streams, sizes) > work.seconds_left:
                raise UndecidedError(
                    f"no estimate can be trusted: {doubt}. It is proved that ln per lies between"
                    f" {proved.lower!r} and {proved.upper!r}; bounds (--bounds) may narrow that, and a higher"
                    " time_limit (--time-limit) allows more samples"
                )
        elif needed > work.seconds_left and is_timed:
            possible = rtol * math.sqrt(_ROOM * (needed + pace * spent) / max(work.seconds_left, 1e-3))
            raise LimitError(
                f"rtol={rtol:.2g} would take {seconds_text(needed)}, past the time limit of"
                f" {work.time_limit:g} s. Try rtol={rounded_up(possible)}, or a higher time_limit (--time-limit)"
            )
        elif needed <= work.seconds_left:
            require_resolution(fixed, asked.rtol)
        work.reached(spent / (spent + outlook))
    require_resolution(fixed, asked.rtol)
    log = math.fsum([(known.lower + known.upper) / 2, *(x.tally.log for x in streams)])
    return Mean(
        min(max(log, proved.lower), proved.upper),
        math.hypot(_error(streams), fixed),
        sum(x.tally.size for x in streams),
        min((x.tally.effective for x in streams), default=0.0),
    )


def _compiles(seconds: float, outlook: float, work: Work) -> bool:
    """Whether a round of these seconds runs compiled, with so many in sight. Both loops give the same floats."""
    saving = costs.PLAIN_SLOWNESS - 1
    if is_worthwhile := is_worth_compiling(
        [KERNELS], saving * min(outlook, work.time_limit), work.seconds_left, saving * seconds
    ):
        KERNELS.load()
    return is_worthwhile


def _error(streams: list[Stream]) -> float:
    return math.hypot(*(x.tally.error for x in streams))


def _seconds(streams: list[Stream], sizes: list[int] | list[float]) -> float:
    return sum(size * x.proposal.seconds for x, size in zip(streams, sizes))


def _wanted(streams: list[Stream], goal: float) -> list[float]:
    """The further samples that meet the goal in the least time: in all, in proportion to spread / √seconds."""
    if _error(streams) <= goal:
        return [0.0] * len(streams)
    scale = _SURPLUS * sum(x.spread * math.sqrt(x.proposal.seconds) for x in streams) / goal / goal
    return [max(0.0, scale * x.spread / math.sqrt(x.proposal.seconds) - x.tally.size) for x in streams]


def _draw(streams: list[Stream], sizes: list[int], asked: LogMean, is_compiled: bool, work: Work) -> None:
    """A job's seed is the number of its block and of its first sample."""
    import numpy as np

    for number, (stream, size) in enumerate(zip(streams, sizes)):
        proposal, end, step = stream.proposal, stream.tally.size + size, stream.proposal.job_size
        jobs = (
            (
                proposal,
                min(step, end - at),
                np.random.SeedSequence(asked.seed, spawn_key=(number, at)),
                is_compiled,
            )
            for at in range(stream.tally.size, end, step)
        )
        for tally, logs in run_jobs(sampled, jobs, work, seconds=size * proposal.seconds, releases_gil=True):
            stream.tally += tally
            stream.branch_logs = np.logaddexp(stream.branch_logs, logs)
