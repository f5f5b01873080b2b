"""The routes over the frontier, with their costs."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

from bandperm._costs.machine import OPERATION_SECONDS, WORD_SECONDS
from bandperm._explicit.frontier import primes
from bandperm._explicit.frontier.ordering import HOPELESS, SECONDS_PER_ENTRY, WIDEST, Profile, good_orders
from bandperm._explicit.frontier.sums import GUARD_BITS, Frontier, Orders, ball_result, exact_result
from bandperm._runtime.work import Work
from bandperm._simd.sampling import INTERPOLATION
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task

_STEP_SECONDS = 6e-6
_THIN = 5


def routes(task: Task, rival_seconds: float) -> Routes:
    block, frontier = task.matrix, Frontier(task)
    operation, memory = sum_cost(frontier, None)

    @cache
    def orders() -> Orders:
        quickest = operation if task.ring.variables else min(operation, 1e-7 * _terms(frontier, None))
        return good_orders(frontier.graph, frontier.is_perfect, quickest, rival_seconds)

    profile = _profile(frontier, orders)
    reason = _reason(frontier, profile)
    # Horner's rule puts the background back, in one step for each row.
    is_summed = not (block.is_bare or task.rooks)
    bits = block.result_bits if frontier.task.modulus is None else frontier.task.modulus.bit_length()
    summing = block.height * task.step_seconds(block.height, bits) / 2 if is_summed else 0

    def interpreted(operation: float, memory: float, run: Callable[[Work], Any], more: float = 0) -> Route:
        seconds = (
            profile.operations * operation
            + 2 * block.height * _STEP_SECONDS
            + SECONDS_PER_ENTRY * block.entry_count
        )
        return Route(Cost(seconds + more, 2 * profile.states * memory, reason), run)

    yield interpreted(operation, memory, lambda work: exact_result(frontier, orders(), work), summing)
    if not task.ring.variables and profile.width <= WIDEST:
        seconds, needed = primes.cost(frontier, profile)
        kernels = primes.KERNELS, INTERPOLATION
        cost = Cost(
            seconds + summing, needed, f"{reason}, compiled, mod primes", parallel=True, kernels=kernels
        )
        yield Route(cost, lambda work: primes.result(frontier, orders(), seconds, work))
    if task.bits is not None:
        yield interpreted(
            *sum_cost(frontier, task.bits + GUARD_BITS), lambda work: ball_result(frontier, orders(), work)
        )


def _profile(frontier: Frontier, orders: Callable[[], Orders]) -> Profile:
    block = frontier.block
    # Before all of them are open, some vertex of a graph with so many edges has as many open neighbours.
    # That is hopeless unless it starts thin and nearly all of them must be taken, as in a Hessenberg matrix.
    may_narrow = frontier.is_perfect and min(map(len, block.rows)) <= _THIN
    if block.entry_count > WIDEST * (block.height + block.width) and not may_narrow:
        return HOPELESS
    if block.entry_count > 0.9 * block.height * block.width and block.height > 8:
        if block.height > WIDEST:
            return HOPELESS
        # No order helps a matrix this full, so it is not looked for yet.
        masks = 2.0**block.height
        if frontier.is_perfect:
            return Profile(
                block.height,
                math.comb(block.height, block.height // 2),
                masks * block.height / 2,
                masks * block.width,
            )
        return Profile(block.height, masks, masks * block.entry_count / 3, masks * block.width)
    profiles = [profile for _, profile in orders()]
    if HOPELESS in profiles:
        return HOPELESS
    widest = max(profiles, key=lambda profile: profile.width)
    operations, masks = sum(x.operations for x in profiles), sum(x.masks for x in profiles)
    return Profile(widest.width, max(x.states for x in profiles), operations, masks)


def _reason(frontier: Frontier, profile: Profile) -> str:
    background = "a rank-one background" if frontier.block.scaling else "a constant background"
    entries = f"{frontier.block.entry_count} entries" + (
        "" if frontier.block.is_bare else f" off {background}"
    )
    if profile is HOPELESS:
        return f"{entries}, with more than {WIDEST} rows and columns open at once"
    return f"{entries}, ordered so that at most {profile.width} rows and columns are open at once"


def _terms(frontier: Frontier, ball_bits: int | None) -> float:
    """In a partial sum, on average."""
    if frontier.is_full:
        return 1
    half = frontier.block.height / 2 + 1
    return half if ball_bits is None else min(half, frontier.kept_terms(ball_bits)[0])


def sum_cost(frontier: Frontier, ball_bits: int | None) -> tuple[float, float]:
    """The seconds of one product and sum, and the bytes of one partial sum."""
    block, ring, terms = frontier.block, frontier.block.ring, _terms(frontier, ball_bits)
    parts, overhead = (4 if ring.is_complex else 1), (3 if frontier.is_full else 8) * OPERATION_SECONDS
    if ball_bits is not None:
        return 2 * overhead + parts * terms * (
            6e-8 + 1e-9 * (ball_bits / 64) ** 2
        ), 200 + 2 * parts * terms * (48 + ball_bits / 8)
    bits = (
        frontier.coefficient_bits / 2 if frontier.task.modulus is None else frontier.task.modulus.bit_length()
    )
    short = 1 + frontier.coefficient_bits / block.height / 64
    each = 3e-9 if bits <= 64 and not ring.variables else 3e-8 + 2 * short * WORD_SECONDS * bits / 64
    terms *= min(frontier.task.monomials(block.height // 2), most_terms(block))
    return overhead * ring.slowness + parts * terms * each, 200 + 2 * parts * terms * (40 + bits / 4)


def most_terms(block: Matrix) -> float:
    """About the number of monomials in a partial sum, if each entry had a name of its own."""
    if not block.ring.variables:
        return 1
    choices = (len(row) + (not block.is_bare) for row in block.rows)
    return math.exp(min(300, sum(math.lgamma(k + 1) / k for k in choices if k) * 0.75))
