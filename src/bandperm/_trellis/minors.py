"""Minors and marginals from the backward pass over the frontier.

One pass gives the minors of all listed entries, which is all that marginals on background 0 need. For the other cells
a row is replaced by ones and closed last, so they take one pass a row.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate
from operator import mul
from typing import Any

from bandperm._arithmetic.balls import Ball, Balls
from bandperm._arithmetic.extended import Extended, extended
from bandperm._arithmetic.rings import Element, Ring
from bandperm._base.band import Position
from bandperm._base.errors import Declined
from bandperm._costs import explicit as costs
from bandperm._costs.kernels import ENTRY_BYTES, NUMBER_BYTES
from bandperm._costs.machine import multiplication_seconds
from bandperm._runtime.work import Work
from bandperm._tasks.minors import Marginals, Shares, asked_rows, from_exact, from_floats
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task
from bandperm._trellis import backward, floats
from bandperm._trellis.checkpoints import Checkpoints
from bandperm._trellis.ordering import WIDEST
from bandperm._trellis.sums import GUARD_BITS, Frontier
from bandperm._trellis.survey import Survey, sum_cost, terms


def routes(task: Task, rival_seconds: float) -> Routes:
    survey = _filled(Survey(Frontier(task), rival_seconds))
    yield Route(_cost(survey, None), partial(_exactly, survey))
    if task.bits is not None:
        yield Route(_cost(survey, task.bits + GUARD_BITS), partial(_in_balls, survey))
    bare = survey.on_zero() if floats.may_suffice(task) else None
    if bare is not None and (bare := _filled(bare)).profile.width <= WIDEST:
        cost, cells = floats.cost(bare, _passes(bare.frontier)), _cells(bare.frontier)
        cost = replace(
            cost,
            seconds=cost.seconds + cells * costs.FLOAT_CELL_SECONDS,
            bytes=cost.bytes + cells * ENTRY_BYTES,
        )
        yield Route(cost, partial(_in_floats, bare))


def _filled(survey: Survey) -> Survey:
    """A few zeros are listed too, so that one pass gives all minors."""
    block = survey.frontier.block
    is_nearly_full = block.is_bare and 2 * block.entry_count > block.height * block.width
    if _is_one_pass(survey.frontier) or not is_nearly_full or block.height > WIDEST:
        return survey
    filled = survey.of(block.with_rows([dict(enumerate(line)) for line in block.table()]))
    return (
        filled if filled.profile.operations < _passes(survey.frontier) * survey.profile.operations else survey
    )


def _is_sparse(frontier: Frontier) -> bool:
    """Whether only the listed entries are asked about."""
    return frontier.block.is_bare and isinstance(frontier.task.question, Marginals)


def _is_one_pass(frontier: Frontier) -> bool:
    block = frontier.block
    return _is_sparse(frontier) or (block.is_bare and block.entry_count == block.height * block.width)


def _passes(frontier: Frontier) -> int:
    """The row of ones doubles the states."""
    return 1 if _is_one_pass(frontier) else 2 * len(asked_rows(frontier.task))


def _cells(frontier: Frontier) -> int:
    block = frontier.block
    return block.entry_count if _is_sparse(frontier) else len(asked_rows(frontier.task)) * block.width


def _checkpoints(survey: Survey, ball_bits: int | None) -> Checkpoints:
    states = min(2, _passes(survey.frontier)) * survey.profile.states
    block = survey.frontier.block
    return Checkpoints(block.height + block.width, states * sum_cost(survey.frontier, ball_bits)[1] / 2)


def _cost(survey: Survey, ball_bits: int | None) -> Cost:
    frontier, profile, task, block = (
        survey.frontier,
        survey.profile,
        survey.frontier.task,
        survey.frontier.block,
    )
    operation, checkpoints = sum_cost(frontier, ball_bits)[0], _checkpoints(survey, ball_bits)
    bits = ball_bits or (frontier.coefficient_bits if task.modulus is None else task.modulus.bit_length())
    count = terms(frontier, ball_bits)
    product = operation + count * task.monomials(block.height // 2) ** 1.5 * multiplication_seconds(bits / 2)
    each_cell = profile.all_states / checkpoints.steps * product / 2
    each_pass = profile.operations * operation * (checkpoints.forward_passes + 1.5)
    each_pass += (checkpoints.steps + block.entry_count) * costs.STEP_SECONDS
    cells = _cells(frontier)
    memory = checkpoints.bytes + cells * (
        2 * ENTRY_BYTES + task.monomials(block.height) * (NUMBER_BYTES + bits / 4)
    )
    how = "one backward pass" + " for each row" * (_passes(frontier) > 2)
    seconds = _passes(frontier) * each_pass + cells * (each_cell + costs.STEP_SECONDS)
    return Cost(seconds, memory, f"{survey.reason}, with {how}")


def _minors(
    survey: Survey, ring: Ring, convert: Callable[[Element], Element], bits: int | None, work: Work
) -> Iterator[tuple[Position, Element]]:
    """Of the listed entries if one pass suffices, and otherwise of the asked rows. With `bits`, in balls."""
    frontier, block, rows = survey.frontier, survey.frontier.block, asked_rows(survey.frontier.task)
    table_bytes = _checkpoints(survey, bits).table_bytes
    if _is_one_pass(frontier):
        tally, row = frontier.tally(ring, 1), rows[0] if len(rows) == 1 else None
        yield from backward.slopes(
            frontier, survey.order, row, [ring.one], tally, convert, table_bytes, work
        ).items()
        return
    ones, order = dict.fromkeys(range(block.width), block.ring.one), _with_all_columns(survey)
    # A matching of the other rows with j picks leaves the rest to the background; see `rooks.py`.
    factors = (convert(block.background) * (block.spare + k) for k in range(1, block.height))
    weights = [ring.one] if block.is_bare else [*accumulate(factors, mul, initial=ring.one)][::-1]
    for done, row in enumerate(rows):
        before, after = block.rows[:row], block.rows[row + 1 :]
        probed = survey.of(block.with_rows([*before, ones, *after])).frontier
        smaller = survey.of(block.with_rows(before + after, block.width - 1)).frontier
        kept, rest = (block.height, -math.inf) if bits is None else smaller.kept_terms(bits)
        tail = 0 if rest == -math.inf else smaller.tail(rest) * weights[0]
        tally, share = frontier.tally(ring, kept + 1), work.part(done / len(rows), (done + 1) / len(rows))
        ending = weights if block.is_bare else [ring.zero, *weights]  # the row of ones picks too
        last = [vertex for vertex in order if vertex != row] + [row]
        found = backward.slopes(probed, last, row, ending, tally, convert, table_bytes, share)
        yield from ((place, minor + tail) for place, minor in found.items())


def _with_all_columns(survey: Survey) -> list[int]:
    graph = survey.frontier.graph
    return survey.order + [~j for j in range(survey.frontier.block.width) if ~j not in graph]


def _as_lines(frontier: Frontier, minors: dict[Position, Element]) -> list[list[Element]]:
    return [[minors[i, j] for j in range(frontier.block.width)] for i in asked_rows(frontier.task)]


def _parts(
    frontier: Frontier, minors: dict[Position, Element], convert: Callable[[Element], Element]
) -> Shares:
    parts = [convert(frontier.block.rows[i][j]) * minor for (i, j), minor in minors.items()]
    first, zero = asked_rows(frontier.task)[0], convert(frontier.block.ring.zero)
    return Shares(list(minors), parts, sum((x for (i, _), x in zip(minors, parts) if i == first), zero))


def _exactly(survey: Survey, work: Work) -> Any:
    frontier, task = survey.frontier, survey.frontier.task
    minors = dict(_minors(survey, task.working_ring, task.to_working, None, work))
    if _is_sparse(frontier):
        return [_parts(frontier, minors, task.to_working)]
    return from_exact(task, _as_lines(frontier, minors))


def _in_balls(survey: Survey, work: Work) -> Any:
    frontier, ring = survey.frontier, Balls(survey.frontier.block.ring.is_complex)

    def attempt(bits: int) -> Any:
        minors = dict(_minors(survey, ring, ring, bits, work))
        if not _is_sparse(frontier):
            return from_balls(frontier.task, _as_lines(frontier, minors))
        places, parts, whole = _parts(frontier, minors, ring)
        return _shares(frontier.task, places, *_split([whole, *parts]))

    return frontier.in_balls(attempt)


def from_balls(task: Task, lines: list[list[Ball]]) -> Any:
    """The answer from the minors of the asked rows, if they are narrow enough."""
    return _table(task, *_split([x for line in lines for x in line]))


def _split(balls: list[Ball]) -> tuple[Extended, Extended]:
    """Midpoints as floats, and their errors with that rounding."""
    return extended(balls), extended([(x.rad() + abs(x.mid()) * 2.0**-51).upper() for x in balls])


def _table(task: Task, values: Extended, errors: Extended) -> Any:
    """From the minors of the asked rows, one after the other."""
    import numpy as np

    exponents = np.maximum(values.sizes(), errors.sizes())
    arrays = values.floats(exponents), errors.floats(exponents), exponents
    return from_floats(task, *(array.reshape(-1, task.matrix.width) for array in arrays))


def _shares(task: Task, places: list[Position], values: Extended, errors: Extended) -> list[Shares]:
    """From the permanent, followed by a_ij · minor_ij for each place."""
    import numpy as np

    assert isinstance(task.question, Marginals)
    if values.mantissas[0] == errors.mantissas[0] == 0:
        return [Shares([], [], task.ring.zero)]
    size = values.sizes()[0]
    parts, bounds = values.floats(size), errors.floats(size)
    whole, whole_error = parts[0], bounds[0]
    if not (whole_error < abs(whole) / 2 and np.isfinite(parts).all()):
        raise Declined("too many digits cancel")
    shares = parts[1:] / whole
    bounds = (bounds[1:] + abs(shares) * whole_error) / (abs(whole) - whole_error)
    lines = np.array([place[task.question.by_columns] for place in places], int)
    largest = np.zeros(task.matrix.width)
    np.maximum.at(largest, lines, abs(shares))
    # A line whose marginals all underflow is 0 as a float, whatever its errors.
    if not (bounds <= np.maximum(largest[lines] * 2.0 ** -(task.bits or 0), 2.0**-1060)).all():
        raise Declined("too many digits cancel")
    return [Shares(places, shares)]


def _in_floats(survey: Survey, work: Work) -> Any:
    import numpy as np

    frontier, block, rows = survey.frontier, survey.frontier.block, asked_rows(survey.frontier.task)
    if _is_one_pass(frontier):
        passes = floats.passes_of(frontier, survey.order)
        listed = {place: move for move, place in enumerate(passes.places) if place and place[0] in rows}
        values, errors = passes.slopes(work)
        if not _is_sparse(frontier):
            moves = [listed[i, j] for i in rows for j in range(block.width)]
            return _table(frontier.task, values.at(moves), errors.at(moves))
        moves, weights = [0, *listed.values()], passes.weights
        sizes = weights._replace(mantissas=abs(weights.mantissas))
        return _shares(
            frontier.task, list(listed), values.times(weights).at(moves), errors.times(sizes).at(moves)
        )
    # One further row of ones stands in for each row in turn, so the steps are laid out once.
    probe, one = block.height, block.ring.one
    columns = {~j: {**frontier.graph.get(~j, {}), probe: one} for j in range(block.width)}
    graph = frontier.graph | columns | {probe: dict.fromkeys(columns, one)}
    passes = floats.passes_of(frontier, [*_with_all_columns(survey), probe], graph)
    listed = {place: move for move, place in enumerate(passes.places) if place}
    picked, found = np.array([listed[probe, j] for j in range(block.width)]), []
    for done, row in enumerate(rows):
        share = work.part(done / len(rows), (done + 1) / len(rows))
        found.append([x.at(picked) for x in passes.without_row(row).slopes(share)])
    values, errors = (Extended(*map(np.concatenate, zip(*lines))) for lines in zip(*found))
    return _table(frontier.task, values, errors)
