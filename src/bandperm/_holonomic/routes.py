"""The ways to run a band's system. Steps suit sequences, splitting one large size, the rest residues."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise
from typing import Any

from bandperm._arithmetic.modular import combined, split_modulus
from bandperm._base.errors import Declined
from bandperm._costs import holonomic as costs
from bandperm._costs.kernels import (
    CALL_SECONDS,
    ENTRY_BYTES,
    MONTGOMERY_COMPILING,
    SETUP_SECONDS,
    TABLE_BYTES,
)
from bandperm._costs.machine import OPERATION_SECONDS, multiplication_seconds
from bandperm._holonomic import periods
from bandperm._holonomic.binary_splitting import compiled_tree, flint_tree
from bandperm._holonomic.giant_steps import DIRECT_STEPS, Shape
from bandperm._holonomic.leaves import state_slots
from bandperm._holonomic.remainders import by_remainder, count_below, rows_of
from bandperm._holonomic.sizing import sources_for
from bandperm._holonomic.sources import Source
from bandperm._holonomic.system import Stepper, System, over_integers
from bandperm._runtime.compiled import Kernels
from bandperm._runtime.work import Work
from bandperm._tasks.route import Cost, Reduction, Routes, Solver, in_turn
from bandperm._tasks.task import Residue, Task
from bandperm._transfer.generating_function import function_start

_WORD_KERNELS = Kernels("bandperm._holonomic.montgomery", seconds=MONTGOMERY_COMPILING)

# The rows for what a system leaves over.
_HELPERS = ("empty", "power series", "bostan mori")

# Its task gives the modulus, and as sizes the numbers of periods.
Results = Callable[[Task, System, Work, float], Iterator[Any]]


def _row(
    cost_of: Callable[[Task, Source], Cost], results: Results, also_divides_by: int = 1
) -> Callable[[Task, float], Routes]:
    """One route for each source of a system. `cost_of` leaves out the building of it."""

    def of_remainder(
        task: Task,
        source: Source,
        shift: int,
        counts: Sequence[int],
        seconds: float,
        solver: Solver,
        work: Work,
    ) -> Iterator[Any]:
        """Where a divisor is no unit, that part of the modulus goes to the transfer matrix.

        Its primes are nearly always small, so that a short factorial vanishes and the part costs O(log n).
        """
        system = source.build(shift, work)
        divisor = also_divides_by * system.divisor if task.modulus else 1
        shared, rest = split_modulus(task.modulus or 1, divisor)
        in_periods = task if source.step == 1 else task.at(counts)
        if shared == 1:
            return results(in_periods, system, work, seconds)
        in_rows = replace(task.at(rows_of(counts, source.step, shift)), accuracy=Residue(shared))
        other = solver.solve(in_rows, work.part(0, rest == 1), 1 + 10 * seconds)
        if rest == 1:
            return other
        own = results(replace(in_periods, accuracy=Residue(rest)), system, work, seconds)
        return combined({shared: other, rest: own})

    def run(task: Task, source: Source, seconds: float, solver: Solver) -> Iterator[Any]:
        classes, work = by_remainder(task.sizes, source.step), solver.work
        streams = {}
        for shift, counts in classes.items():  # they advance together, so one tells the progress
            part = work if shift == task.largest % source.step else work.part(0, 0)
            streams[shift] = of_remainder(task, source, shift, counts, seconds / len(classes), solver, part)
        if len(streams) == 1:
            return streams.popitem()[1]
        return (next(streams[n % source.step]) for n in task.sizes)

    def after(early: Task, task: Task, source: Source, seconds: float, solver: Solver) -> Iterator[Any]:
        return chain(solver.solve(early, solver.work.part(0, 0)), run(task, source, seconds, solver))

    def routes(task: Task, _: float) -> Routes:
        found, pattern, runner = sources_for(task), task.family, run
        # Below its start, the defects of the two ends meet and no system holds.
        short = count_below(task.sizes, function_start(task.ring, pattern)) if pattern.defects else 0
        if short == task.count:
            yield Reduction(Cost(), in_turn, [task], among=_HELPERS)
            return
        if short:
            runner, task = partial(after, task.at(task.sizes[:short])), task.at(task.sizes[short:])
        for source in found:
            cost = cost_of(task, source) if source.step == 1 else _of_remainders(cost_of, task, source)
            seconds = cost.seconds + source.seconds
            cost = replace(cost, seconds=seconds, reason=f"{source.description}, {cost.reason}")
            yield Reduction(cost, partial(runner, task, source, seconds), among=_HELPERS)

    return routes


def _of_remainders(cost_of: Callable[[Task, Source], Cost], task: Task, source: Source) -> Cost:
    """Each costs about as much as that of the largest size. The others build their systems, and hold their states."""
    classes, shift = by_remainder(task.sizes, source.step), task.largest % source.step
    cost, others = cost_of(task.at(rows_of(classes[shift], source.step, shift)), source), len(classes) - 1
    held = others * (source.terms + 4) * task.result_bytes(min(task.largest, 10**30))
    return replace(
        cost, seconds=cost.seconds + others * (cost.seconds + source.seconds), bytes=cost.bytes + held
    )


def _stepped_to(stepper: Stepper, n: int, work: Work, largest: int) -> Any:
    system = stepper.system
    if n < len(system.early):
        return system.early[n]
    while stepper.step < n + system.lead:
        stepper.advance()
        work.reached((stepper.step / (largest + system.lead)) ** (1 if stepper.modulus else 2))
    return stepper.output()


def _stepping_cost(task: Task, source: Source) -> Cost:
    n = task.largest
    size = n // 2 if not task.ring.variables else int(0.7 * n)
    product = source.coefficient_words * task.step_seconds(size) + 2 * OPERATION_SECONDS
    seconds = n / source.step * (source.terms * product + 2 * CALL_SECONDS) + task.count * (
        4 * product + CALL_SECONDS
    )
    return Cost(seconds, (source.terms + 4) * task.result_bytes(n), "step by step")


def _stepping_results(task: Task, system: System, work: Work, seconds: float) -> Iterator[Any]:
    stepper = Stepper(system, task.modulus)
    return (_stepped_to(stepper, n, work, task.largest) for n in task.sizes)


def _splitting_cost(task: Task, source: Source) -> Cost:
    if task.ring.variables:
        raise Declined("binary splitting takes numbers")
    n = task.largest
    order = (source.order or math.sqrt(source.terms)) * (2 if task.ring.is_complex else 1)
    entries = order * (order + min(2 * order, 2 + order / 3))  # those of A and B
    setup = SETUP_SECONDS + flint_tree.LEAF_STEPS * source.terms * order * source.degree * CALL_SECONDS
    seconds = task.count * (setup + 2 * flint_tree.LEAF_STEPS * source.terms * task.step_seconds(n))
    leaves = n / source.step / flint_tree.LEAF_STEPS
    leaf = 4 * CALL_SECONDS + entries * costs.LEAF_ENTRY_SECONDS * (1 + order / 10) * (
        1 + source.step * task.row_bits / 30
    )
    seconds += (
        source.degree**2 * leaves * leaf * costs.LEAF_SLOWNESS["exact" if task.modulus is None else "residue"]
    )
    bits = task.result_bits(n)
    if task.modulus is None:
        pieces = max(3 * order, task.count)
        levels = [bits / pieces / 2**level for level in range(1, int(math.log2(1 + leaves / pieces)))]
        each_entry = sum(bits / 2 / size * multiplication_seconds(size) for size in levels)
        seconds += costs.MATRIX_SHARE * entries * order * each_entry
        seconds += order**2 * pieces**2 / 4 * multiplication_seconds(bits / pieces)
        if not source.order:  # constant coefficients: the power of a full matrix
            seconds += source.terms**3 * multiplication_seconds(bits / 2)
    memory = (
        bits / 8 * (costs.TREE_COPIES + 6 * entries / order + 4 * order)
        + costs.LEAF_ENTRY_BYTES * entries * source.degree**2
    )
    most = math.inf if task.modulus else costs.TREE_WORKERS
    return Cost(seconds, memory, "by binary splitting", parallel=True, most_workers=most)


def _leaping_results(
    leap: Callable[..., None], task: Task, system: System, work: Work, seconds: float
) -> Iterator[Any]:
    stepper = Stepper(over_integers(system), task.modulus)
    for n in task.sizes:
        largest = max(1, task.largest)
        start, end = max(0, stepper.step) / (largest + system.lead), n / largest
        leap(stepper, n + system.lead, work.part(start, end), seconds * (end - start))
        yield _stepped_to(stepper, n, work, task.largest)


def _compiled_cost(task: Task, source: Source) -> Cost:
    n, parts = task.largest, 2 if task.ring.is_complex else 1
    rows, bits = math.ceil((source.order or math.sqrt(source.terms)) * parts), task.result_bits(n)
    width = rows + min(2 * rows, 2 + rows // 3)
    if task.ring.variables or not source.order or source.step * task.row_bits * width > 2**16 or n > 2**32:
        raise Declined("its compiled tree takes exact numbers of moderate length, on a nonzero background")
    seconds, memory = compiled_tree.cost(bits, rows, width)
    setup = (
        10 * SETUP_SECONDS + 6 * flint_tree.LEAF_STEPS * source.terms * width * source.degree * CALL_SECONDS
    )
    seconds += task.count * (setup + costs.CONVERTING_SECONDS * bits * rows)
    reason, kernels = "by binary splitting, compiled", (compiled_tree.KERNELS,)
    return Cost(seconds, memory, reason, parallel=True, most_workers=costs.TREE_WORKERS, kernels=kernels)


def _montgomery_cost(task: Task, source: Source) -> Cost:
    if split_modulus(task.modulus or 1, 2)[1] >= 2**63:
        raise Declined("its compiled loop takes a modulus below 2^63")
    step = source.terms * costs.MONTGOMERY_SECONDS + OPERATION_SECONDS / 2
    seconds = 5 * SETUP_SECONDS + task.largest / source.step * step + task.count * CALL_SECONDS
    memory = 3 * TABLE_BYTES + ENTRY_BYTES * source.terms
    return Cost(seconds, memory, "in a compiled loop", kernels=(_WORD_KERNELS,))


def _montgomery_results(task: Task, system: System, work: Work, seconds: float) -> Iterator[Any]:
    from bandperm._holonomic.montgomery import residues

    return residues(system, task.modulus or 1, task.sizes, work)


def _far_sizes(task: Task) -> tuple[Sequence[int], int]:
    """The sizes that are worth a leap, and the number of plain steps that reach the others."""
    sizes, near = task.sizes, DIRECT_STEPS
    if isinstance(sizes, range):
        return (sizes, 0) if sizes.step > near else (sizes[:1], sizes[-1] - sizes[0])
    gaps = {after: after - before for before, after in pairwise(sizes)}
    return [n for n in sizes if gaps.get(n, math.inf) > near], sum(x for x in gaps.values() if x <= near)


def _giant_cost(task: Task, source: Source) -> Cost:
    if task.modulus == 1 or not source.order:
        raise Declined("its giant steps take a modulus above 1, and a nonzero background")
    shift = task.largest % source.step
    task = task if source.step == 1 else task.at(by_remainder(task.sizes, source.step)[shift])
    modulus, (far, steps) = task.modulus or 1, _far_sizes(task)
    rows, width = source.order, source.order + min(source.order, 2 + source.order / 4)
    if far[-1] > costs.MEASURED_FROM and source.seconds < costs.MEASURING_SECONDS:
        main, driving, _ = state_slots(source.build(shift, Work()))
        rows, width = len(main), len(main + driving)
    shape = Shape(rows * width, width, modulus.bit_length(), source.degree)
    seconds, memory = periods.cost(shape, modulus, max(1, far[-1]), task.at(far).count)
    seconds += 5 * SETUP_SECONDS + 10 * width**2 * CALL_SECONDS
    seconds += (steps + task.count) * (2 * CALL_SECONDS + source.terms * costs.TERM_SECONDS)
    return Cost(seconds, memory, "in giant steps", parallel=True, most_workers=costs.GIANT_WORKERS)


def _giant_results(task: Task, system: System, work: Work, seconds: float) -> Iterator[Any]:
    modulus, (far, steps) = task.modulus or 1, _far_sizes(task)
    short = system.start + max(system.depth) - system.lead
    leaps = {n: n - short for n in far if n > short}
    share = 1 - min(1.0, steps * sum(len(f.terms) for f in system.equations) * costs.TERM_SECONDS / seconds)
    steppers = periods.steppers_at(system, modulus, list(leaps.values()), work.part(0, share))
    stepper, unreported, count = Stepper(system, modulus), work.part(0, 0), task.count
    for index, n in enumerate(task.sizes):
        stepper = next(steppers) if n in leaps else stepper
        yield _stepped_to(stepper, n, unreported, task.largest)
        work.reached(share + (1 - share) * index / count)


stepping = _row(_stepping_cost, _stepping_results)
splitting = _row(_splitting_cost, partial(_leaping_results, flint_tree.leap))
compiled_splitting = _row(_compiled_cost, partial(_leaping_results, compiled_tree.leap))
montgomery = _row(_montgomery_cost, _montgomery_results, also_divides_by=2)
giant_steps = _row(_giant_cost, _giant_results)
