"""Minors from those of the Dulmage–Mendelsohn blocks.

Marginals between blocks are 0, but minors are not. Order the blocks so that a row has entries only in its own block
and in earlier ones. Without a row, its block has a column to spare. That is the column left out, or a row of a later
block takes it, which leaves that block with a column to spare, and so on. Blocks off this path give their permanents.
"""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from graphlib import TopologicalSorter
from itertools import accumulate
from operator import mul
from typing import Any

from flint import acb, arb

from bandperm._arithmetic.balls import GUARD_BITS, Balls, precision
from bandperm._arithmetic.extended import NOTHING, Extended
from bandperm._arithmetic.rings import Element
from bandperm._base.arrays import np
from bandperm._base.watching import watched
from bandperm._costs.kernels import ENTRY_BYTES, SCIPY_SECONDS
from bandperm._costs.machine import PLANNING_SECONDS, multiplication_seconds
from bandperm._matchings.dulmage_mendelsohn import Block, blocks_of, may_split
from bandperm._matchings.hopcroft_karp import row_matching
from bandperm._runtime.work import Work
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.minors import Minors, asked_rows, from_balls
from bandperm._tasks.route import Cost, Reduction, Route, Routes, Solver, in_turn
from bandperm._tasks.task import EXACT, Estimate, Task

Lines = list[list[Element]]

_SPARE_BITS = 5  # for what the sums along a path lose


def looking_seconds(task: Task) -> float:
    """Each block is planned, and there may be one for every few rows."""
    return (2 + task.largest / 4) * PLANNING_SECONDS + SCIPY_SECONDS * (
        "scipy.sparse.csgraph" not in sys.modules
    )


def routes(task: Task, _: float) -> Routes:
    if task.spare or not may_split(task.matrix):
        return
    bare = task.matrix.on_zero
    n, rows = bare.height, asked_rows(task)
    if (blocks := _ordered_blocks(bare)) is None:
        reason = "no matching of all rows but one, so each minor is 0"
        yield Route(Cost(reason=reason), lambda work: [[task.ring.zero] * n for _ in rows])
        return
    if len(blocks) == 1:
        return
    planned = [block.matrix.on_best_background() for block in reversed(blocks) if len(block.rows) > 1]
    products = len(rows) * (bare.entry_count + sum(len(block.rows) ** 2 for block in blocks) + 3 * n) / 2
    reason = f"{len(blocks)} blocks; {{}}" if planned else f"{len(blocks)} blocks of one entry"

    def cost(bits: float) -> Cost:
        each = task.step_seconds(n, bits) + multiplication_seconds(bits / 2) * task.monomials(n // 2) ** 1.5
        return Cost(products * each, len(rows) * n * (ENTRY_BYTES + task.monomials(n) * bits / 8), reason)

    def exactly(solver: Solver) -> Lines:
        def convert(x: Element) -> Element:
            return x if task.modulus is None else task.working_ring(int(x))

        tables = ([list(map(convert, line)) for line in lines] for lines in in_turn(solver))
        return _along_paths(bare, blocks, partial(next, tables), convert, rows, solver.work)

    def in_balls(bits: int, solver: Solver) -> Any:
        ring, results = Balls(task.ring.is_complex), list(in_turn(solver))
        with precision(bits + GUARD_BITS):
            tables = (_as_balls(found, ring, bits) for found in results)
            return from_balls(
                task, _along_paths(bare, blocks, partial(next, tables), ring, rows, solver.work)
            )

    accuracy = EXACT if task.bits else task.accuracy
    bits = bare.result_bits if task.modulus is None else task.modulus.bit_length()
    yield Reduction(cost(bits), exactly, (Task(block, Minors(), accuracy) for block in planned))
    if task.bits:
        finer = Estimate(task.bits + _SPARE_BITS + len(planned).bit_length())
        subtasks = (Task(block, Minors(), finer) for block in planned)
        yield Reduction(cost(finer.bits), partial(in_balls, finer.bits), subtasks)


def _ordered_blocks(bare: Matrix) -> list[Block] | None:
    """Where one row is left over by every matching, a listed 0 gives it a column. None where two are."""
    n = bare.height
    if (found := blocks_of(bare)) is None:
        if (matching := row_matching([*({*row, n} for row in watched(bare.lines)), range(n)])) is None:
            return None
        places = np.append(bare.rows, matching.index(n)), np.append(bare.columns, matching[n])
        found = blocks_of(bare.with_entries(bare.entries + bare.fill, *places))
        assert found is not None
    blocks = [Block(x.matrix.trimmed(), x.rows.tolist(), x.columns.tolist()) for x in found.each()]
    owner = {j: index for index, block in enumerate(blocks) for j in block.columns}
    needs = {
        k: {owner[j] for i in x.rows for j in bare.lines[i]} - {k} for k, x in enumerate(watched(blocks))
    }
    return [blocks[index] for index in TopologicalSorter(needs).static_order()]


def _as_balls(found: Any, ring: Balls, bits: int) -> Lines:
    """An estimate is good to so many bits of the largest minor in its row."""
    if not isinstance(found, Extended):
        return [list(map(ring, line)) for line in found]
    lines, sizes = [], found.sizes().max(1)
    for line, size in zip(found.floats(sizes[:, None]).tolist(), sizes.tolist()):
        radius, scale = arb(0, (1, -bits)), arb((size != NOTHING, size))
        lines.append([((acb(radius, radius) if ring.is_complex else radius) + x) * scale for x in line])
    return lines


def _along_paths(
    bare: Matrix,
    blocks: Sequence[Block],
    next_table: Callable[[], Lines],
    convert: Callable[[Element], Element],
    rows: range,
    work: Work,
) -> Lines:
    """With no division, since a block's permanent may be 0."""
    zero, one = convert(bare.ring.zero), convert(bare.ring.one)
    tables = [next_table() if len(block.rows) > 1 else [[one]] for block in blocks]
    permanents = [
        sum((convert(x) * table[0][j] for j, x in block.matrix.lines[0].items()), zero)
        for block, table in zip(blocks, tables)
    ]
    before = list(accumulate(permanents, mul, initial=one))
    after = list(accumulate(reversed(permanents), mul, initial=one))[-2::-1]
    owner = {j: index for index, block in enumerate(blocks) for j in block.columns}
    # An entry in an earlier block's column, times the permanents of the blocks that it passes over.
    links: dict[int, list[tuple[int, Element]]] = {}
    for index, block in enumerate(watched(blocks)):
        first = min((owner[j] for i in block.rows for j in bare.lines[i]), default=index)
        passed = list(accumulate(reversed(permanents[first + 1 : index]), mul, initial=one))
        for i in block.rows:
            outside = ((j, x) for j, x in bare.lines[i].items() if owner[j] < index)
            links[i] = [(j, convert(x) * passed[index - 1 - owner[j]]) for j, x in outside]
    lines = []
    for done, row in enumerate(rows):
        work.reached(done / len(rows))
        line = [zero] * bare.width
        spare: dict[int, Element] = {}  # the minor without this column, within the blocks up to its own
        for index, (block, table) in enumerate(zip(watched(blocks), tables)):
            leaving = []
            for i, minors in zip(block.rows, table):
                ways = [before[index]] if i == row else [x * spare[j] for j, x in links[i] if j in spare]
                leaving += [(sum(ways, zero), minors)] if ways else []
            for place, j in enumerate(block.columns if leaving else ()):
                spare[j] = sum((weight * minors[place] for weight, minors in leaving), zero)
                line[j] = spare[j] * after[index]
        lines.append(line)
    return lines
