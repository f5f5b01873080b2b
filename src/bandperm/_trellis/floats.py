"""The frontier of a matrix on background 0, compiled, in floats with exponents of their own.

Nothing overflows or underflows, and with entries ≥ 0 nothing is subtracted. Each term of a sum meets a known number
of roundings, so the error is a small multiple of the same sum over the entries' absolute values.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from flint import acb, arb

from bandperm._arithmetic.balls import Ball, is_accurate, precision
from bandperm._arithmetic.extended import NOTHING, Extended, extended
from bandperm._base.band import Position
from bandperm._base.caching import cached_property
from bandperm._base.errors import Declined
from bandperm._base.watching import watched
from bandperm._costs import explicit as costs
from bandperm._costs.kernels import EXTENDED_COMPILING, SETUP_SECONDS
from bandperm._runtime.compiled import Kernels
from bandperm._runtime.work import Work
from bandperm._tasks.route import Cost
from bandperm._tasks.task import Task
from bandperm._trellis.checkpoints import Checkpoints
from bandperm._trellis.ordering import Graph, state_counts, steps
from bandperm._trellis.sums import Frontier
from bandperm._trellis.survey import Survey

KERNELS = Kernels("bandperm._trellis.float_kernel", seconds=EXTENDED_COMPILING)
_MOST_BITS = 48  # no bound here is tighter
_RUN_STATES = 2**17  # a run of steps ends once its tables may hold so many
_STATE_BYTES = 32


class Run(NamedTuple):
    """The tables before and after each of some steps; see `float_kernel.py`."""

    steps: Any
    states: Any
    values: Any
    exponents: Any
    starts: Any

    @property
    def last(self) -> tuple[Any, Any, Any]:
        start = self.starts[-2]
        return self.states[start:], self.values[start:], self.exponents[start:]


@dataclass(frozen=True)
class Passes:
    """The steps and moves of one order, as the kernels take them."""

    order: list[int]
    steps: Any
    bits: Any
    weights: Extended
    places: list[Position | None]  # of each move's entry
    cuts: list[int]  # between the runs
    states: float  # the most in one table

    @cached_property
    def may_cancel(self) -> bool:
        return self.weights.mantissas.dtype.kind == "c" or bool((self.weights.mantissas < 0).any())

    @property
    def absolute(self) -> "Passes":
        return replace(self, weights=self.weights._replace(mantissas=abs(self.weights.mantissas)))

    def relative_error(self, summed: int = 0) -> float:
        """Of the total or of a slope, against that of `absolute`.

        At a step with d moves, a term meets at most d sums. If it takes an entry, it also meets one product and the
        entry's own rounding, which are below 3u and 2u, or u each if real; u = 2^−53. A slope adds a product and
        the two stages of its sum over `summed` states. The factor covers second order, dropped terms, and the
        rounding in `absolute`.
        """
        from bandperm._trellis.float_kernel import CHUNK

        product = 5 if self.weights.mantissas.dtype.kind == "c" else 2
        picks = sum(vertex >= 0 for vertex in self.order) + 1
        summing = min(summed, CHUNK) + summed / CHUNK
        return float(1.01 * 2.0**-53 * (len(self.bits) + picks * product + summing))

    def without_row(self, row: int) -> "Passes":
        """No column may have taken it, and it takes none."""
        table = self.steps.copy()
        table[self.order.index(row), [1, 3, 4]] = 0, 1, 2
        return replace(self, steps=table)

    def _first(self) -> Run:
        import numpy as np

        zero = np.zeros(1, np.int64)
        return Run(None, zero, np.ones(1, self.weights.mantissas.dtype), zero, (0, 1))

    def _advance(self, index: int, before: Run, work: Work) -> Run:
        from bandperm._trellis.float_kernel import forward

        work.check()
        table = self.steps[self.cuts[index] : self.cuts[index + 1]]
        starts, *arrays = forward(table, self.bits, *self.weights, *before.last)
        return Run(table, arrays[0], arrays[1], arrays[2], starts)

    def total(self, work: Work) -> Extended:
        run = self._first()
        for index in range(len(self.cuts) - 1):
            run = self._advance(index, run, work)
            work.reached(index / len(self.cuts))
        # After the last step nothing is open, so there is one state or none.
        _, values, exponents = run.last
        return Extended(values.sum(keepdims=True), exponents.max(keepdims=True, initial=NOTHING))

    def runs_backward(self, work: Work) -> Iterator[tuple[int, Run]]:
        """Each with the number of its first step."""
        count = len(self.cuts) - 1
        checkpoints = Checkpoints(count, _run_bytes(self.states))
        for index, run in checkpoints.backward(
            self._first(), lambda k, before: self._advance(k, before, work)
        ):
            if index:
                yield self.cuts[index - 1], run
                work.reached(1 - index / count)

    def slopes(self, work: Work) -> tuple[Extended, Extended]:
        """The values, and bounds on their errors, of the derivative by the weight of each move: its entry's minor.

        That of move 0 is replaced by the total.
        """
        values, summed = self._slopes(work.part(0, 0.5) if self.may_cancel else work)
        masses = self.absolute._slopes(work.part(0.5, 1))[0] if self.may_cancel else values
        return values, masses._replace(mantissas=masses.mantissas * self.relative_error(summed))

    def _slopes(self, work: Work) -> tuple[Extended, int]:
        import numpy as np

        from bandperm._trellis.float_kernel import backward

        slopes = Extended(np.zeros_like(self.weights.mantissas), np.full(len(self.bits), NOTHING))
        later, largest = self._first().last[1:], 1
        for _, run in self.runs_backward(work):
            later = backward(run.steps, self.bits, *self.weights, *run[1:], *later, *slopes)
            largest = max(largest, int(np.diff(run.starts).max()))
        slopes.mantissas[:1], slopes.exponents[:1] = later
        return slopes, largest


def passes_of(frontier: Frontier, order: list[int], graph: Graph | None = None) -> Passes:
    """`graph` is the frontier's own, or that with one more row."""
    import numpy as np

    graph, one = graph or frontier.graph, frontier.block.ring.one
    # Move 0 is that of a vertex that is taken, and move 1 that of a row that is left out.
    table, bits, entries, cuts, held, most = [], [0, 0], [one, one], [0], 0.0, 1.0
    places: list[Position | None] = [None, None]
    named = {vertex: dict(zip(ends, ends)) for vertex, ends in graph.items()}
    for step, states in watched(state_counts(steps(named, order), frontier.is_perfect)):
        vertex, first = step.vertex, len(bits)
        if vertex < 0 and frontier.block.spare:
            bits.append(0)
            entries.append(one)
            places.append(None)
        for bit, end in step.edges:
            bits.append(bit)
            entries.append(graph[vertex][end])
            places.append((vertex, ~end) if vertex >= 0 else (end, ~vertex))
        table.append((step.own, step.own != 0, step.open, first, len(bits)))
        held, most = held + states, max(most, states)
        if held > _RUN_STATES or len(table) == len(order):
            cuts.append(len(table))
            held = 0
    return Passes(
        order, np.array(table, np.int64), np.array(bits, np.int64), extended(entries), places, cuts, most
    )


def _run_bytes(states: float) -> float:
    """A run holds its first table too."""
    return _STATE_BYTES * (_RUN_STATES + 2 * states)


def may_suffice(task: Task) -> bool:
    return task.bits is not None and task.bits <= _MOST_BITS


def cost(survey: Survey, backward_passes: float = 0) -> Cost:
    frontier, profile, block = survey.frontier, survey.profile, survey.frontier.block
    slowness = next(factor for size, factor in costs.CACHE_SLOWNESS if _STATE_BYTES * profile.states < size)
    each = slowness * profile.operations * costs.EXTENDED_SECONDS + len(frontier.graph) * costs.TABLE_SECONDS
    each = (each + SETUP_SECONDS / 4) * (2.5 if block.ring.is_complex else 1)
    seconds = SETUP_SECONDS + (block.entry_count + len(frontier.graph)) * costs.STEP_SECONDS / 2
    memory = 3 * _run_bytes(profile.states) + 16 * min(2.0**profile.width, 8 * profile.states)
    if backward_passes:
        runs = int(min(len(frontier.graph), profile.all_states / _RUN_STATES + 1))
        checkpoints = Checkpoints(runs, _run_bytes(profile.states))
        each, memory = backward_passes * each * (checkpoints.forward_passes + 2), memory + checkpoints.bytes
    reason = f"{survey.reason}, compiled, in floats with exponents of their own"
    return Cost(seconds + each, memory, reason, kernels=(KERNELS,))


def enclosure(survey: Survey, work: Work) -> Ball:
    frontier = survey.frontier
    passes = passes_of(frontier, survey.order)
    (value,), (exponent,) = total = passes.total(work)
    (mass,), (mass_exponent,) = passes.absolute.total(work) if passes.may_cancel else total
    with precision(64):
        error = arb(0, passes.relative_error()) * float(mass) * arb((1, int(mass_exponent)))
        if frontier.block.ring.is_complex:
            ball = acb(complex(value)) * arb((1, int(exponent))) + acb(error, error)
        else:
            ball = arb(float(value)) * arb((1, int(exponent))) + error
    if not is_accurate(ball, frontier.task.bits or 0):
        raise Declined("too many digits cancel")
    return ball
