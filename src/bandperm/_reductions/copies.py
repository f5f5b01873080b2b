"""The structure of a matrix with repeated lines: its blocks, and what the rows for a plain matrix can find."""

from itertools import accumulate
from typing import Any, cast

from bandperm._base.watching import watched
from bandperm._costs.machine import multiplication_seconds
from bandperm._costs.photons import COPY_SECONDS, MOST_COPIED
from bandperm._reductions.blocks import accuracy_of_factors, product_of
from bandperm._tasks.matrix import Entries, Matrix
from bandperm._tasks.repeated import Repeated, repeated
from bandperm._tasks.route import Cost, Reduction, Routes, Solver, in_turn
from bandperm._tasks.task import EXACT, Task

_SMALLEST = 5  # below this size, blocks do not pay for importing SciPy
_MOST_FLOW, _MOST_CELLS = 2**31 - 1, 10**6
_WIDEST_ARRAY = 22
_FEW_REPEATS = 16  # the entries of the matrix, for each that is held


def writing_routes(task: Task, _: float) -> Routes:
    """With few copies, a sparse order or a background may save more than the repeats do."""
    subject = cast(Repeated, task.subject)
    kinds, rows, columns = subject.kinds, subject.row_counts, subject.column_counts
    cells = subject.width + sum(count * sum(columns[j] for j in row) for count, row in zip(rows, kinds.rows))
    if cells > MOST_COPIED + _FEW_REPEATS * kinds.entry_count:
        return

    def read() -> Entries:
        starts = list(accumulate(columns, initial=0))
        wide = ({k: x for j, x in row.items() for k in range(starts[j], starts[j + 1])} for row in kinds.rows)
        lines = [line for line, count in zip(watched(wide), rows) for _ in range(count)]
        return Entries(kinds.ring, dict(enumerate(lines)), kinds.background)

    is_small = kinds.array is not None and subject.width <= _WIDEST_ARRAY
    array = kinds.array.repeat(rows, 0).repeat(columns, 1) if is_small else None
    written = task.as_of(Matrix(subject.height, subject.width, read, array))
    yield Reduction(Cost(cells * COPY_SECONDS), lambda solver: next(in_turn(solver)), [written])


def block_routes(task: Task, _: float) -> Routes:
    subject, ring = cast(Repeated, task.subject), task.ring
    kinds, cells = subject.kinds, subject.kinds.height * subject.kinds.width
    if (
        subject.height < _SMALLEST
        or subject.width > _MOST_FLOW
        or (cells > _MOST_CELLS and not kinds.is_bare)
    ):
        return
    bare = kinds.on(ring.zero)
    if bare.entry_count == cells:
        return
    blocks = _blocks(bare, subject)
    if blocks is None:
        yield Reduction(Cost(reason="no perfect matching, so the permanent is 0"), lambda solver: ring.zero)
        return
    if len(blocks) == 1 and blocks[0].width == subject.width:
        return
    accuracy = accuracy_of_factors(task, len(blocks))

    def run(solver: Solver) -> Any:
        return product_of(task, list(in_turn(solver)))

    bits = subject.result_bits * task.monomials(subject.height) if accuracy == EXACT else 0
    cost = Cost(
        4 * multiplication_seconds(bits / 2), bits, f"{len(blocks)} block{'s' * (len(blocks) > 1)}; {{}}"
    )
    yield Reduction(cost, run, (Task(block, accuracy=accuracy) for block in blocks))


def _blocks(bare: Matrix, subject: Repeated) -> list[Matrix | Repeated] | None:
    """As in `dulmage_mendelsohn.py`, with a flow of copies in place of the matching. None if there is none."""
    import numpy as np
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components, maximum_flow

    # The vertices: the rows, a row of ones that takes the spare columns, the columns, the source and the sink.
    height, first_column = bare.height, bare.height + 1
    source, sink = first_column + bare.width, first_column + bare.width + 1
    entries = [(i, first_column + j) for i, row in enumerate(watched(bare.rows)) for j in row]
    ones = [(height, j) for j in range(first_column, source)] if subject.spare else []
    supplies = [(source, i, count) for i, count in enumerate([*subject.row_counts, subject.spare])]
    demands = [(first_column + j, sink, count) for j, count in enumerate(subject.column_counts)]

    def graph(arcs: list[tuple[int, int, int]]) -> Any:
        tails, heads, capacities = np.array(arcs, np.int32).reshape(-1, 3).T
        return csr_array((capacities, (tails, heads)), (sink + 1, sink + 1))

    open_arcs = [(i, j, subject.width) for i, j in entries + ones]
    found = maximum_flow(graph(supplies + open_arcs + demands), source, sink)
    if found.flow_value < subject.width:
        return None
    back = [(j, i, 1) for i, j in np.transpose((found.flow > 0).nonzero()).tolist() if i <= height]
    strong = connected_components(graph(open_arcs + back), connection="strong")[1].tolist()
    kept = [(i, j, 1) for i, j in entries if strong[i] == strong[j]]
    labels = connected_components(graph(kept), connection="weak")[1].tolist()
    parts: dict[int, tuple[list[tuple[int, int]], list[tuple[int, int]]]] = {}
    for i, count in enumerate(subject.row_counts):
        parts.setdefault(labels[i], ([], []))[0].append((i, count))
    for j, count in enumerate(subject.column_counts):
        if labels[first_column + j] in parts:
            parts[labels[first_column + j]][1].append((j, count))
    return [repeated(bare, rows, columns) for rows, columns in watched(parts.values())]


def writing_seconds(task: Task) -> float:
    """The time to write the matrix out and plan it: measured at 200 rows of two kinds."""
    return 0.01 + 2.5e-6 * min(task.largest, 10**30) ** 2
