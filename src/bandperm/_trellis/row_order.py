"""Ranks from the frontier's tables, with the rows closed from the last to the first.

Walking the tables backward then meets row 0 first, and each holds the ways to match the rows that are left.
"""

from itertools import accumulate
from typing import Any

from bandperm._base.errors import Declined
from bandperm._base.watching import watched
from bandperm._costs.kernels import ENTRY_BYTES
from bandperm._costs.machine import WORD_SECONDS
from bandperm._costs.permutations import COUNT_SECONDS, LISTING_BYTES, VERTEX_SECONDS
from bandperm._runtime.work import Work
from bandperm._tasks.permutations import LEFT_OUT, Descent, Ordered
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task
from bandperm._transfer.path_sums import Tally
from bandperm._trellis.checkpoints import Checkpoints
from bandperm._trellis.ordering import HOPELESS, WIDEST, Graph, profile, steps
from bandperm._trellis.sums import closed

Table = dict[int, Any]


def routes(task: Task, _: float) -> Routes:
    matrix, question = task.matrix, task.question
    assert isinstance(question, Ordered)
    if matrix.height * matrix.width * (not matrix.is_bare) > WIDEST * (matrix.height + matrix.width):
        raise Declined("too many columns are open at once")
    lines, width = question.lines(matrix.on(task.ring.zero))
    graph: Graph = {i: {~j: 1 for j in sorted(line)} for i, line in enumerate(watched(lines))}
    for i, line in enumerate(watched(lines)):
        for j in line:
            graph.setdefault(~j, {})[i] = 1
    order = sorted(graph, key=lambda vertex: -vertex if vertex >= 0 else 0.5 - min(graph[vertex]))
    shape = profile(graph, order, not matrix.spare)
    if shape is HOPELESS:
        raise Declined("too many columns are open at once")
    checkpoints = Checkpoints(len(order), shape.states * (ENTRY_BYTES + matrix.result_bits / 16))
    each = COUNT_SECONDS + matrix.result_bits / 64 * WORD_SECONDS
    seconds = (checkpoints.forward_passes + 1) * (shape.operations * each + len(order) * VERTEX_SECONDS)

    def run(work: Work) -> Any:
        listed, tally = list(watched(steps(graph, order))), Tally(task.ring, True)

        def may_stay_free(vertex: int) -> bool:
            return len(lines) > width if vertex >= 0 else len(lines) < width

        def advance(index: int, table: Table) -> Table:
            work.check()
            return closed(table, listed[index], int(may_stay_free(order[index])), tally, int, work)

        # The states that go with the choices so far: several, where a column may stay free.
        descent, states = Descent(question), [0]
        tables = checkpoints.backward({0: task.ring.one}, advance)
        _, last = next(tables)
        descent.check_range(lambda: last[0])
        for index, table in tables:
            work.reached(1 - index / len(order))
            step = listed[index]
            free = states if may_stay_free(step.vertex) else []
            if step.vertex < 0:
                states = [x for x in [state | step.own for state in states] + free if x in table]
                continue
            earlier = {LEFT_OUT: free}
            for column, (bit, _) in zip(graph[step.vertex], step.edges, strict=True):
                earlier[~column] = [state ^ bit for state in states if state & bit]
            sums = [0, *accumulate(sum(table.get(x, 0) for x in found) for found in earlier.values())]
            descent.choose(list(earlier), sums.__getitem__)
            states = [x for x in earlier[descent.chosen[-1]] if x in table]
        return descent.answer

    reason = f"tables in the order of the rows, with at most {shape.width} columns open at once"
    yield Route(Cost(seconds, checkpoints.bytes + LISTING_BYTES * len(order), reason), run)
