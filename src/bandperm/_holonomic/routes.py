"""The ways to run a band's system. Steps suit sequences, splitting one large size, the rest residues."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

from bandperm._arithmetic.modular import combined, split_modulus
from bandperm._base.errors import Declined
from bandperm._costs.machine import OPERATION_SECONDS, multiplication_seconds
from bandperm._holonomic import periods
from bandperm._holonomic.binary_splitting import compiled_tree, flint_tree
from bandperm._holonomic.giant_steps import DIRECT_STEPS, Shape
from bandperm._holonomic.leaves import state_slots
from bandperm._holonomic.sources import Source, sources
from bandperm._holonomic.system import Stepper, System, over_integers
from bandperm._runtime.compiled import Kernels
from bandperm._runtime.work import Work
from bandperm._tasks.route import Cost, Reduction, Routes, Solver
from bandperm._tasks.task import Residue, Task

_WORD_KERNELS = Kernels("bandperm._holonomic.montgomery", seconds=1)
_CONVERTING_SECONDS = 1e-9  # for one bit of the vector, to limbs and back
# The products with the long vector come one after another, and are about a third of an exact tree's work.
_TREE_WORKERS = 3
# Two workers speed giant steps up by √2, which is what the planner makes of this number.
_GIANT_WORKERS = 1.5
# For giant steps beyond this size, a system that is this quick to build is measured and not guessed.
_MEASURED_FROM, _MEASURING_SECONDS = 10**7, 2e-3


Results = Callable[[Task, System, Work, float], Iterator[Any]]


def _row(
    cost_of: Callable[[Task, Source], Cost], results: Results, also_divides_by: int = 1
) -> Callable[[Task, float], Routes]:
    """One route for each source of a system. `cost_of` leaves out the building of it."""

    def run(task: Task, source: Source, seconds: float, solver: Solver) -> Iterator[Any]:
        """Where a divisor is no unit, that part of the modulus goes to the transfer matrix.

        Its primes are nearly always small, so that a short factorial vanishes and the part costs O(log n).
        """
        work = solver.work
        system = source.build(work)
        shared, rest = split_modulus(
            task.modulus or 1, also_divides_by * system.divisor if task.modulus else 1
        )
        if shared == 1:
            return results(task, system, work, seconds)
        other = solver.solve(
            replace(task, accuracy=Residue(shared)), work.part(0, rest == 1), 1 + 10 * seconds
        )
        if rest == 1:
            return other
        return combined(
            {shared: other, rest: results(replace(task, accuracy=Residue(rest)), system, work, seconds)}
        )

    def routes(task: Task, _: float) -> Routes:
        for source in sources(task.ring, task.pattern):
            cost = cost_of(task, source)
            cost = replace(
                cost, seconds=cost.seconds + source.seconds, reason=f"{source.description}, {cost.reason}"
            )
            yield Reduction(
                cost, partial(run, task, source, cost.seconds), among=("bostan mori", "power series")
            )

    return routes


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
    seconds = n * (source.terms * product + 2e-6) + task.count * (4 * product + 1e-6)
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
    setup = 2e-4 + flint_tree.LEAF_STEPS * source.terms * order * 1e-6
    seconds = task.count * (setup + 2 * flint_tree.LEAF_STEPS * source.terms * task.step_seconds(n))
    leaves = n / flint_tree.LEAF_STEPS
    leaf = 4e-6 + entries * (3e-7 + order * 3e-8) * (1 + task.row_bits / 30)
    seconds += leaves * leaf * (1.5 if task.modulus is None else 3.5)
    bits = task.result_bits(n)
    if task.modulus is None:
        pieces = max(3 * order, task.count)
        levels = [bits / pieces / 2**level for level in range(1, int(math.log2(1 + leaves / pieces)))]
        seconds += (
            sum(bits / 2 / size * multiplication_seconds(size) for size in levels) * 0.55 * entries * order
        )
        seconds += order**2 * pieces**2 / 4 * multiplication_seconds(bits / pieces)
        if not source.order:  # constant coefficients: the power of a full matrix
            seconds += source.terms**3 * multiplication_seconds(bits / 2)
    memory = bits / 8 * (60 + 6 * entries / order + 4 * order) + 1e4 * entries
    reason, most = (
        "by binary splitting",
        math.inf if task.modulus else _TREE_WORKERS,
    )
    return Cost(seconds, memory, reason, parallel=True, most_workers=most)


def _leaping_results(
    leap: Callable[..., None], task: Task, system: System, work: Work, seconds: float
) -> Iterator[Any]:
    stepper = Stepper(over_integers(system), task.modulus)
    for n in task.sizes:
        start, end = max(0, stepper.step) / (task.largest + system.lead), n / task.largest
        leap(stepper, n + system.lead, work.part(start, end), seconds * (end - start))
        yield _stepped_to(stepper, n, work, task.largest)


def _compiled_cost(task: Task, source: Source) -> Cost:
    n, parts = task.largest, 2 if task.ring.is_complex else 1
    rows, bits = math.ceil((source.order or math.sqrt(source.terms)) * parts), task.result_bits(n)
    width = rows + min(2 * rows, 2 + rows // 3)
    if task.ring.variables or not source.order or task.row_bits * width > 2**16 or n > 2**32:
        raise Declined("its compiled tree takes exact numbers of moderate length, on a nonzero background")
    seconds, memory = compiled_tree.cost(bits, rows, width)
    setup = 2e-3 + flint_tree.LEAF_STEPS * source.terms * width * 6e-6
    reason = "by binary splitting, compiled"
    return Cost(
        seconds + task.count * (setup + _CONVERTING_SECONDS * bits * rows),
        memory,
        reason,
        parallel=True,
        most_workers=_TREE_WORKERS,
        kernels=(compiled_tree.KERNELS,),
    )


def _montgomery_cost(task: Task, source: Source) -> Cost:
    if split_modulus(task.modulus or 1, 2)[1] >= 2**63:
        raise Declined("its compiled loop takes a modulus below 2^63")
    seconds = 1e-3 + task.largest * (source.terms * 2.6e-9 + 3e-8) + task.count * 1e-6
    reason = "in a compiled loop"
    return Cost(seconds, 3e6 + 100 * source.terms, reason, kernels=(_WORD_KERNELS,))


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
    modulus, (far, steps) = task.modulus or 1, _far_sizes(task)
    rows, width = source.order, source.order + min(source.order, 2 + source.order / 4)
    if far[-1] > _MEASURED_FROM and source.seconds < _MEASURING_SECONDS:
        main, driving, _ = state_slots(source.build(Work()))
        rows, width = len(main), len(main + driving)
    shape = Shape(rows * width, width, modulus.bit_length())
    seconds, memory = periods.cost(shape, modulus, max(1, far[-1]), task.at(far).count)
    seconds += 1e-3 + width**2 * 1e-5 + (steps + task.count) * (2e-6 + source.terms * 2.5e-7)
    reason = "in giant steps"
    return Cost(seconds, memory, reason, parallel=True, most_workers=_GIANT_WORKERS)


def _giant_results(task: Task, system: System, work: Work, seconds: float) -> Iterator[Any]:
    modulus, (far, steps) = task.modulus or 1, _far_sizes(task)
    short = system.start + max(system.depth) - system.lead
    leaps = {n: n - short for n in far if n > short}
    share = 1 - min(1.0, steps * sum(len(f.terms) for f in system.equations) * 2.5e-7 / seconds)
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
