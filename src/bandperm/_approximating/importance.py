"""Sequential importance sampling: each row in turn takes a free column, and a sample weighs product / chance.

The mean weight is the permanent, whatever the chances. Here the odds of an entry are its share in the doubly
stochastic scaling, over the shares of its column in the rows still to come. So a column at its last row is taken.
"""

from typing import Any, NamedTuple

from bandperm._approximating.branches import Branches, branches_of
from bandperm._approximating.sinkhorn import FLOOR, Scaling
from bandperm._approximating.square import Square
from bandperm._approximating.tally import Tally, tally_of
from bandperm._base.watching import checkpoint
from bandperm._costs import bounds as costs
from bandperm._runtime.compiled import Kernels

KERNELS = Kernels("bandperm._approximating.kernel", seconds=costs.IMPORTANCE_COMPILING)
_UNLIKELY = 1 / 500  # smaller shares have no say in the order of the rows
_MOST_CELLS = 2**21  # of a job's arrays
_JOB_SECONDS = 0.02


class Proposal(NamedTuple):
    """Its rows are in the order in which they choose."""

    width: int
    starts: Any
    columns: Any
    odds: Any
    gains: Any  # ln(entry / odds)
    branches: Branches

    @property
    def seconds(self) -> float:
        """Of one sample."""
        return len(self.odds) * costs.CANDIDATE_SECONDS + len(self.starts) * costs.CHOICE_SECONDS

    @property
    def job_size(self) -> int:
        return max(1, min(_MOST_CELLS // self.width, max(16, int(_JOB_SECONDS / self.seconds))))


def proposal_for(square: Square, scaling: Scaling) -> Proposal:
    import numpy as np

    block, count = square.block, len(square.block.logs)
    order = _row_order(square, scaling)
    entries = np.argsort(np.argsort(order)[block.rows], kind="stable")
    starts = np.append(0, square.lengths[order].cumsum())
    shares, columns = scaling.shares[entries], block.columns[entries]
    later = scaling.shares[count:].copy() if square.spare else np.zeros(block.width)
    odds = np.empty(count)
    for row in reversed(range(block.height)):
        checkpoint()
        at = slice(starts[row], starts[row + 1])
        odds[at] = shares[at] / np.maximum(later[columns[at]], np.exp(2 * FLOOR))
        later[columns[at]] += shares[at]
    gains = block.logs[entries] - np.log(odds)
    branches = branches_of(np.arange(block.height).repeat(np.diff(starts)), shares)
    return Proposal(block.width, starts, columns.astype(np.uint32), odds, gains, branches)


def _row_order(square: Square, scaling: Scaling) -> Any:
    """Next comes the row whose columns the earlier rows have used most, before it runs out of them.

    Half its own shares count as used, so clear choices go first. On sparse and peaked matrices the samples are then
    worth 2 to 20 times those in Cuthill and McKee's order, and noise does not hide a band.
    """
    import numpy as np
    from scipy.sparse import csr_array

    block = square.block
    kept = np.flatnonzero(scaling.shares[: len(block.rows)] > _UNLIKELY)
    likely = csr_array(
        (scaling.shares[kept], (block.rows[kept], block.columns[kept])), (block.height, block.width)
    )
    turned, order = likely.tocsc(), np.empty(block.height, int)
    used = square.row_sums(scaling.shares**2)[: block.height] / 2
    for step in range(block.height):
        checkpoint()
        order[step] = row = used.argmax()
        used[row] = -np.inf
        own = slice(*likely.indptr[row : row + 2])
        firsts, lasts = turned.indptr[likely.indices[own]], turned.indptr[likely.indices[own] + 1]
        lengths = lasts - firsts
        # All entries of its columns.
        rivals = np.arange(lengths.sum()) + (lasts - lengths.cumsum()).repeat(lengths)
        np.add.at(used, turned.indices[rivals], turned.data[rivals] * likely.data[own].repeat(lengths))
    return order


def sampled(proposal: Proposal, size: int, seed: Any, is_compiled: bool) -> tuple[Tally, Any]:
    """The tally of so many samples, and the logarithms of their weight by branch."""
    import numpy as np

    draws = np.random.default_rng(seed).random((size, len(proposal.starts) - 1))
    picks = np.zeros(draws.shape, np.int64)
    if is_compiled:
        from bandperm._approximating.kernel import choose

        free, sums = np.empty((2, proposal.width))
        choose(proposal.starts, proposal.columns, proposal.odds, free, sums, draws, picks)
    else:
        _choose_together(proposal, draws, picks)
    alive = draws.all(1)  # the others met a row with no free column
    picks = picks[alive]
    logs = (np.log(draws[alive]) + proposal.gains[picks]).sum(1)
    return tally_of(logs, size), proposal.branches.log_sums(picks, logs)


def _choose_together(proposal: Proposal, draws: Any, picks: Any) -> None:
    import numpy as np

    free, samples = np.ones((len(draws), proposal.width), bool), np.arange(len(draws))
    for row, first in enumerate(proposal.starts[:-1]):
        checkpoint()
        at = slice(first, proposal.starts[row + 1])
        sums = (free.take(proposal.columns[at], 1) * proposal.odds[at]).cumsum(1)
        totals = sums[:, -1]
        picks[:, row] = first + (sums[:, :-1] <= (draws[:, row] * totals)[:, None]).sum(1)
        free[samples, proposal.columns[picks[:, row]]] = False
        draws[:, row] = totals
