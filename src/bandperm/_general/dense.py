"""The routes of the method `dense` for one block, with their costs."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from flint import fmpq_mat, fmpz

from bandperm._arithmetic.balls import is_accurate
from bandperm._arithmetic.images import image_count, recovery_seconds
from bandperm._arithmetic.rings import INTEGERS, Element, Pair
from bandperm._arithmetic.task import OPERATION_SECONDS, Cost, Task, multiplication_seconds
from bandperm._arithmetic.work import Work
from bandperm._general import dense_exact, dense_floats, glynn_arrays
from bandperm._general.block import Block, Route, run_cheapest
from bandperm._general.repeats import Repeats, plain_sum, repeats_of

_LARGEST_COMPILED = 2**20
_ARRAY_BYTES = 2**24


def routes(block: Block, task: Task) -> Iterator[Route]:
    if task.rooks:
        yield from _rook_routes(block, task)
        return
    repeats = repeats_of(block)
    exact = list(_exact_routes(block, repeats, task))
    yield from exact
    bits, n, is_complex = task.bits, repeats.size, block.ring.is_complex
    if bits is None or bits > dense_floats.WIDE_BITS or n > dense_floats.LARGEST:
        return

    def in_floats(work: Work) -> Any:
        matrix = dense_floats.ScaledMatrix(repeats)
        for attempt in (matrix.estimate, matrix.enclosure)[task.certified :]:
            if is_accurate(ball := attempt(work), bits):
                return ball
        return run_cheapest(exact, work)

    seconds = 3e-4 + 1e-6 * n * n + dense_floats.seconds_for(repeats.terms, n, is_complex, task.certified)
    reason = f"{_reason(repeats)}, compiled, in {'double-doubles' if task.certified else 'doubles'}"
    cost = Cost(seconds, 2**20, reason, parallel=True, kernels=(dense_floats.KERNELS,))
    compiled = Route("dense", cost, in_floats)
    yield compiled

    def in_arrays(work: Work) -> Any:
        ball = dense_floats.ScaledMatrix(repeats, balanced=False).plain_enclosure(work)
        return ball if is_accurate(ball, bits) else run_cheapest([*exact, compiled], work)

    if bits <= glynn_arrays.FLOAT_BITS and n <= glynn_arrays.LARGEST:
        seconds = glynn_arrays.seconds_for(n, None, is_complex)
        yield Route("dense", Cost(seconds, _ARRAY_BYTES, "Glynn's formula on arrays, in doubles"), in_arrays)


def _reason(repeats: Repeats) -> str:
    terms = f"{repeats.terms:.3g}" if repeats.terms < 1e200 else "more than 1e200"
    distinct = len(repeats.rows) - bool(repeats.spare)
    repeated = f"repeated rows or columns ({len(repeats.rows)} kinds), so " * (
        distinct < repeats.size - repeats.spare
    )
    return f"{repeated}Glynn's formula with {terms} terms"


def _exact_routes(block: Block, repeats: Repeats, task: Task) -> Iterator[Route]:
    ring, n, distinct = block.ring, repeats.size, len(repeats.columns)
    bits = block.result_bits + repeats.spare * n.bit_length()
    monomials, parts = task.monomials(n), 4 if ring.is_complex else 1
    product = parts * monomials**1.5 * multiplication_seconds(bits / 2)
    term = (
        distinct * 12 + len(repeats.rows) * distinct / 2 + 30
    ) * OPERATION_SECONDS * ring.slowness + 4 * product
    memory = 100 * len(repeats.rows) * distinct + (8 * monomials + repeats.rows[0][1]) * (bits / 8 + 30)
    cost = Cost(repeats.terms * term + 1e-10 * n * n, memory, _reason(repeats))
    yield Route("dense", cost, lambda work: plain_sum(repeats, work))
    if not ring.variables and n <= _LARGEST_COMPILED:
        seconds = dense_exact.seconds_for(repeats, block.result_bits, task.modulus)
        reason = f"{_reason(repeats)}, compiled, mod primes"
        cost = Cost(seconds, memory + 2**20, reason, parallel=True, kernels=(dense_exact.KERNELS,))
        yield Route("dense", cost, lambda work: dense_exact.result(repeats, task.modulus, seconds, work))
    if not ring.variables and n <= glynn_arrays.LARGEST:
        images = image_count(ring, block.result_bits, glynn_arrays.PRIME_BITS)
        plain = glynn_arrays.seconds_for(n, images) + recovery_seconds(images, 1)
        cost = Cost(plain, max(memory, _ARRAY_BYTES), "Glynn's formula on arrays, mod primes")
        yield Route("dense", cost, lambda work: dense_exact.plain_result(repeats, task.modulus, work))


def _rook_routes(block: Block, task: Task) -> Iterator[Route]:
    """per(x·J + W) = Σ_j r_j x^(m−j) (n−j)!/(n−m)!, so m + 1 permanents give the rook numbers."""
    if block.ring.variables:
        return
    height, plain = block.height, replace(task, rooks=False, modulus=None)

    def routes_at(x: int) -> list[Route]:
        return list(routes(replace(block, background=block.ring(x)), plain))

    def solved(values: list[fmpz]) -> list[fmpz]:
        points = range(height + 1)
        powers = [[fmpz(x) ** a * fmpz(block.spare + 1).rising(a) for a in reversed(points)] for x in points]
        return [x.p for x in fmpq_mat(powers).solve(fmpq_mat([[value] for value in values])).entries()]

    def run(way: int, work: Work) -> list[Element]:
        values = [
            routes_at(x)[way].run(work.part(x / (height + 1), (x + 1) / (height + 1)))
            for x in range(height + 1)
        ]
        if block.ring is INTEGERS:
            return solved(values)
        return list(map(Pair, solved([x.real for x in values]), solved([x.imag for x in values])))

    for way, last in enumerate(routes_at(height)):
        seconds = (height + 1) * (last.cost.seconds + 3e-4) + 2e-9 * height**4
        cost = replace(last.cost, seconds=seconds, reason=f"{last.cost.reason}, on {height + 1} backgrounds")
        yield Route("dense", cost, partial(run, way))
