"""The rows for minors and marginals by Glynn's formula, with their costs."""

from collections.abc import Callable
from functools import cache

from bandperm._arithmetic.images import recovery_seconds
from bandperm._costs import minors as costs
from bandperm._costs.explicit import ARRAY_BYTES, ARRAY_SECONDS, BINOMIAL_SECONDS
from bandperm._costs.kernels import CALL_SECONDS, ENTRY_BYTES, NUMBER_BYTES, SETUP_SECONDS
from bandperm._costs.machine import COPIES, OPERATION_SECONDS, multiplication_seconds
from bandperm._dense.glynn import arrays
from bandperm._dense.glynn import floats as permanents
from bandperm._dense.glynn.minors import exact, floats
from bandperm._dense.glynn.minors.layout import Layout, layout_of
from bandperm._dense.glynn.routes import _LARGEST_COMPILED, _reason
from bandperm._runtime.work import Work
from bandperm._tasks.minors import Marginals, Minors, asked_rows, from_exact, from_floats
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task


def _layout(task: Task) -> Layout:
    assert isinstance(task.question, Minors | Marginals)
    return layout_of(task.matrix, task.question.row)


def _why(layout: Layout) -> str:
    return f"{_reason(layout.summed)} for {'one row of' if layout.is_one_row else 'all'} minors"


def _array_seconds(layout: Layout, kind: str, passes: int = 1) -> float:
    n = layout.summed.size
    further = (costs.ARRAY_PASSES - 1) * passes * 2.0 ** (n - 1) * n * ARRAY_SECONDS[kind]
    return arrays.seconds_for(n, kind, passes) + further


def exact_routes(task: Task, _: float) -> Routes:
    block, layout, modulus = task.matrix, _layout(task), task.modulus
    ring, square, n, columns = block.ring, layout.square, block.width, len(layout.square.columns)
    asked = len(asked_rows(task)) * n
    handing = asked * costs.HANDING_SECONDS

    def route(cost: Cost, minors: Callable[[Work], exact.Lines]) -> Route:
        return Route(cost, lambda work: from_exact(task, minors(work)))

    result_bits = (
        min(block.result_bits, block.height * (modulus * n).bit_length()) if modulus else block.result_bits
    )
    bits, monomials = result_bits + block.spare * n.bit_length(), task.monomials(n)
    product = (4 if ring.is_complex else 1) * monomials**1.5 * multiplication_seconds(bits / 2)
    operations = columns * costs.COLUMN_OPERATIONS + costs.TERM_OPERATIONS
    term = operations * OPERATION_SECONDS * ring.slowness + (columns + 2) * product
    held = ENTRY_BYTES * (len(square.rows) * columns + asked) + square.rows[0][1] * (n / 8 + NUMBER_BYTES)
    memory = held + monomials * (COPIES + 3 * len(square.rows) * columns) * (bits / 8 + NUMBER_BYTES)
    seconds = layout.summed.terms * term + BINOMIAL_SECONDS * n * n + handing
    yield route(Cost(seconds, memory, _why(layout)), lambda work: exact.in_the_ring(layout, modulus, work))
    if ring.variables:
        return
    images = exact.images_for(layout, block.result_bits, modulus, arrays.PRIME_BITS)
    memory = held + ENTRY_BYTES * layout.cells * images
    if n <= _LARGEST_COMPILED:
        seconds = exact.seconds_for(layout, block.result_bits, modulus)
        reason, tables = f"{_why(layout)}, compiled, mod primes", costs.TABLE_COPIES * layout.table_bytes(1)
        cost = Cost(seconds + handing, memory + tables, reason, parallel=True, kernels=(exact.KERNELS,))
        yield route(cost, lambda work: exact.compiled(layout, modulus, seconds, work))
    if n <= arrays.LARGEST:
        plain = _array_seconds(layout, "residue", images) + recovery_seconds(images, layout.cells)
        cost = Cost(
            plain + handing, memory + ARRAY_BYTES, "Glynn's formula for minors, on arrays, mod primes"
        )
        yield route(cost, lambda work: exact.on_arrays(layout, modulus, work))


def float_routes(task: Task, _: float) -> Routes:
    n = task.matrix.width
    if n > permanents.LARGEST:
        return
    layout = _layout(task)
    scaled = cache(lambda balanced: floats.ScaledMinors(layout, balanced))

    def compiled(is_wide: bool) -> Cost:
        seconds = (2 + is_wide) * (SETUP_SECONDS + n * n * CALL_SECONDS) + floats.seconds_for(layout, is_wide)
        reason = f"{_why(layout)}, compiled, in {'double-doubles' if is_wide else 'doubles'}"
        kernels = (permanents.KERNELS, floats.DOUBLES, floats.WIDE)[: 2 + is_wide]
        return Cost(
            seconds, costs.TABLE_COPIES * layout.table_bytes(5), reason, parallel=True, kernels=kernels
        )

    yield Route(compiled(False), lambda work: from_floats(task, *scaled(True).minors_in_doubles(work)))
    yield Route(compiled(True), lambda work: from_floats(task, *scaled(True).minors_in_double_doubles(work)))
    if n <= arrays.LARGEST:
        seconds = _array_seconds(layout, "complex" if task.ring.is_complex else "real")
        cost = Cost(seconds, ARRAY_BYTES, "Glynn's formula for minors, on arrays, in doubles")
        yield Route(cost, lambda work: from_floats(task, *scaled(False).minors_on_arrays(work)))
