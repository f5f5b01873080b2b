"""Matchings of a sparse matrix, drawn by walking the frontier's tables backward. They never subtract.

On a background, vertices may stay free, and each state has a sum for each level: the number of entries picked.
A table has a cell for each state and level. The tables of a run of steps share their arrays.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from flint import arb

from bandperm._arithmetic.balls import precision
from bandperm._arithmetic.extended import Extended, extended
from bandperm._base.caching import cached_property
from bandperm._base.errors import Declined
from bandperm._base.watching import checkpoint, watched
from bandperm._costs.permutations import CHOICE_SECONDS, ENTRY_SECONDS, TERM_SECONDS, VERTEX_SECONDS
from bandperm._runtime.work import Work
from bandperm._sampling.drawing import CELL_BYTES, asked, halves, loops, sampler, stretches
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.permutations import LEFT_OUT
from bandperm._tasks.route import Routes
from bandperm._tasks.task import Task
from bandperm._trellis.checkpoints import Checkpoints
from bandperm._trellis.ordering import HOPELESS, Graph, good_orders, steps
from bandperm._trellis.sums import Frontier

_WIDEST = 26
_RUN_CELLS = 2**19  # a run of steps ends once its tables hold so many
_TAIL_BITS = 96  # the levels that are left out have a chance below 2^−96
_STEP_BYTES = 200


class _Layout(NamedTuple):
    steps: Any  # open bits, fresh bits, first move, end of moves
    moves: (
        Any  # the bit that it takes, the vertex's own if that was taken, levels gained, exponent, row, column
    )
    weights: Any
    sizes: Any  # of the table before each step, and after the last
    cuts: list[int]  # between the runs


def routes(task: Task, _: float) -> Routes:
    if not task.matrix.is_bare:
        return
    tables = tables_of(task.matrix)

    def run(is_compiled: bool, work: Work) -> Any:
        return tables.draw(asked(task).size, asked(task).generator(), is_compiled, work)

    yield sampler(
        task,
        tables.reason,
        run,
        layout=tables.layout_seconds,
        tables=tables.seconds,
        each=tables.walk_seconds,
        memory=tables.bytes,
    )


def tables_of(matrix: Matrix) -> "Tables":
    """For a matrix whose background and W are ≥ 0."""
    too_wide = Declined(f"more than {_WIDEST} rows and columns are open at once")
    if matrix.entry_count > _WIDEST * (matrix.height + matrix.width):
        raise too_wide
    frontier = Frontier(Task(matrix))
    graph = {vertex: ends for vertex, ends in frontier.graph.items() if ends}
    levels = 1 if matrix.is_bare else min(frontier.kept_terms(_TAIL_BITS)[0], matrix.entry_count + 1)
    orders = good_orders(graph, False, levels * TERM_SECONDS, math.inf)
    if any(shape is HOPELESS or shape.width > _WIDEST for _, shape in orders):
        raise too_wide
    width, masks = max(x.width for _, x in orders), sum(x.masks for _, x in orders)
    return Tables(matrix, graph, [vertex for order, _ in orders for vertex in order], levels, width, masks)


@dataclass(frozen=True)
class Tables:
    matrix: Matrix
    graph: Graph
    order: list[int]
    levels: int
    width: int
    masks: float

    @property
    def reason(self) -> str:
        return f"the frontier's tables, with at most {self.width} rows and columns open at once"

    @property
    def layout_seconds(self) -> float:
        return len(self.order) * VERTEX_SECONDS + self.matrix.entry_count * ENTRY_SECONDS

    @property
    def _cell_seconds(self) -> float:
        return (2 + self.matrix.entry_count / len(self.order)) * TERM_SECONDS

    @property
    def seconds(self) -> float:
        """Most runs are computed again for the walk."""
        cells = self.masks * self.levels
        return cells * self._cell_seconds * (1 if cells < _RUN_CELLS else 2.5)

    @property
    def walk_seconds(self) -> float:
        return len(self.order) * (CHOICE_SECONDS / 2 + self._cell_seconds)

    @property
    def _table_bytes(self) -> float:
        return float(CELL_BYTES * self.levels << self.width)

    @property
    def bytes(self) -> float:
        """With as few checkpoints as will do: more are kept only where there is room."""
        runs = min(len(self.order), 2 * self.masks * self.levels / _RUN_CELLS + 1)
        run = CELL_BYTES * min(_RUN_CELLS, 2 * self.masks * self.levels) + 2 * self._table_bytes
        kept = min(runs, max(2**28 / self._table_bytes, 2 * math.sqrt(runs) + 3)) * self._table_bytes
        return 2 * run + kept + _STEP_BYTES * (len(self.order) + self.matrix.entry_count)

    @cached_property
    def _layout(self) -> _Layout:
        import numpy as np

        matrix, one = self.matrix, self.matrix.ring.one
        table, moves, entries, cuts, held = [], list[tuple[int, ...]](), [], [0], 0
        named = {vertex: dict(zip(ends, ends)) for vertex, ends in self.graph.items()}
        for step in watched(steps(named, self.order)):
            vertex, first = step.vertex, len(moves)
            may_stay_free = not matrix.is_bare or (vertex < 0 and matrix.spare > 0)
            for own in [step.own] * bool(step.own) + [0] * may_stay_free:
                moves.append((0, own, 0, 0, 0, 0))
                entries.append(one)
            for bit, end in step.edges:
                moves.append((bit, 0, not matrix.is_bare, 0, max(vertex, end), ~min(vertex, end)))
                entries.append(self.graph[vertex][end])
            table.append((step.open, step.fresh, first, len(moves)))
            held += (step.open + 1) * self.levels
            if held > _RUN_CELLS or len(table) == len(self.order):
                cuts.append(len(table))
                held = 0
        listed, moved, weights = np.array(table, np.int64), np.array(moves, np.int64), extended(entries)
        moved[:, 3] = weights.exponents
        return _Layout(listed, moved, weights.mantissas, np.append(1, listed[:, 0] + 1) * self.levels, cuts)

    def _runs_backward(self, is_compiled: bool) -> Iterator[tuple[Any, ...]]:
        """The loops' arguments for each, with its tables filled."""
        import numpy as np

        layout = self._layout

        def filled(index: int, first: Extended) -> tuple[Any, ...]:
            checkpoint()
            low, high = layout.cuts[index : index + 2]
            starts = np.append(0, layout.sizes[low : high + 1].cumsum())
            values, exponents = np.zeros(starts[-1]), np.zeros(starts[-1], np.int64)
            values[: starts[1]], exponents[: starts[1]] = first
            run = layout.steps[low:high], layout.moves, layout.weights, starts, self.levels, halves()
            loops(is_compiled).sum_frontier(*run, values, exponents)
            return *run, values, exponents

        def advance(index: int, first: Extended) -> Extended:
            run = filled(index, first)
            return Extended(*(array[run[3][-2] :].copy() for array in run[-2:]))

        start = Extended(np.eye(1, self.levels)[0], np.zeros(self.levels, np.int64))
        for index, first in Checkpoints(len(layout.cuts) - 2, self._table_bytes).backward(start, advance):
            yield filled(index, first)

    def draw(self, size: int, generator: Any, is_compiled: bool, work: Work) -> Any:
        """A row that picks no entry is left out, for the background."""
        import numpy as np

        samples, cells, done = np.full((size, self.matrix.height), LEFT_OUT, np.int64), None, 0
        for run in self._runs_backward(is_compiled):
            if cells is None:
                cells = self._levels(
                    Extended(*(array[-self.levels :] for array in run[-2:])), size, generator
                )
            share = len(run[0]) / len(self.order)
            for part in stretches(size, share * self.walk_seconds):
                loops(is_compiled).walk_frontier(*run, cells[part], samples[part], generator)
                work.reached(done / len(self.order) + share * part.stop / size)
            done += len(run[0])
        return samples

    def _levels(self, rooks: Extended, size: int, generator: Any) -> Any:
        """Level j weighs r_j · b^(m−j) · (n−j)!; see `rooks.py`."""
        with precision(96):
            factors = [arb(1)]
            for level in range(1, self.levels):
                factors.append(factors[-1] / (self.matrix.background * (self.matrix.width - level + 1)))
            mantissas, exponents = extended(factors)
        weights = Extended(rooks.mantissas * mantissas, rooks.exponents + exponents).relative(0)
        return generator.choice(self.levels, size, p=weights / weights.sum())
