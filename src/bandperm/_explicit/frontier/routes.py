"""The routes over the frontier, with their costs."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

from bandperm._costs import explicit as costs
from bandperm._costs.kernels import ENTRY_BYTES, NUMBER_BYTES
from bandperm._costs.machine import OPERATION_SECONDS, WORD_SECONDS
from bandperm._explicit.frontier import primes
from bandperm._explicit.frontier.ordering import HOPELESS, WIDEST, Profile, good_orders
from bandperm._explicit.frontier.sums import GUARD_BITS, Frontier, Orders, ball_result, exact_result
from bandperm._runtime.work import Work
from bandperm._simd.sampling import INTERPOLATION
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task

_THIN = 5


def routes(task: Task, rival_seconds: float) -> Routes:
    block, frontier = task.matrix, Frontier(task)
    operation, memory = _sum_cost(frontier, None)

    @cache
    def orders() -> Orders:
        least = costs.LEAST_TERM_SECONDS * _terms(frontier, None)
        quickest = operation if task.ring.variables else min(operation, least)
        return good_orders(frontier.graph, frontier.is_perfect, quickest, rival_seconds)

    profile = _profile(frontier, orders)
    reason = _reason(frontier, profile)
    # Horner's rule puts the background back, in one step for each row.
    is_summed = not (block.is_bare or task.rooks)
    bits = block.result_bits if task.modulus is None else task.modulus.bit_length()
    summing = block.height * task.step_seconds(block.height, bits) / 2 if is_summed else 0

    def interpreted(operation: float, memory: float, run: Callable[[Work], Any], more: float = 0) -> Route:
        seconds = profile.operations * operation + 2 * block.height * costs.STEP_SECONDS
        seconds += block.entry_count * costs.ORDERING_SECONDS
        return Route(Cost(seconds + more, 2 * profile.states * memory, reason), run)

    yield interpreted(operation, memory, lambda work: exact_result(frontier, orders(), work), summing)
    if not task.ring.variables and profile.width <= WIDEST:
        seconds, needed = primes.cost(frontier, profile)
        kernels, how = (primes.KERNELS, INTERPOLATION), f"{reason}, compiled, mod primes"
        cost = Cost(seconds + summing, needed, how, parallel=True, kernels=kernels)
        yield Route(cost, lambda work: primes.result(frontier, orders(), seconds, work))
    if task.bits is not None:
        in_balls = _sum_cost(frontier, task.bits + GUARD_BITS)
        yield interpreted(*in_balls, lambda work: ball_result(frontier, orders(), work))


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
        height, masks = block.height, 2.0**block.height
        states = math.comb(height, height // 2) if frontier.is_perfect else masks
        edges = height / 2 if frontier.is_perfect else block.entry_count / 3
        return Profile(height, states, masks * edges, masks * block.width)
    profiles = [profile for _, profile in orders()]
    if HOPELESS in profiles:
        return HOPELESS
    widest = max(profiles, key=lambda profile: profile.width)
    operations, masks = sum(x.operations for x in profiles), sum(x.masks for x in profiles)
    return Profile(widest.width, max(x.states for x in profiles), operations, masks)


def _reason(frontier: Frontier, profile: Profile) -> str:
    block = frontier.block
    background = "a rank-one background" if block.scaling else "a constant background"
    entries = f"{block.entry_count} entries" + ("" if block.is_bare else f" off {background}")
    if profile is HOPELESS:
        return f"{entries}, with more than {WIDEST} rows and columns open at once"
    return f"{entries}, ordered so that at most {profile.width} rows and columns are open at once"


def _terms(frontier: Frontier, ball_bits: int | None) -> float:
    """In a partial sum, on average."""
    if frontier.is_full:
        return 1
    half = frontier.block.height / 2 + 1
    return half if ball_bits is None else min(half, frontier.kept_terms(ball_bits)[0])


def _sum_cost(frontier: Frontier, ball_bits: int | None) -> tuple[float, float]:
    """The seconds of one product and sum, and the bytes of one partial sum."""
    block, ring, terms = frontier.block, frontier.block.ring, _terms(frontier, ball_bits)
    parts, modulus = 4 if ring.is_complex else 1, frontier.task.modulus
    overhead = costs.SUM_OPERATIONS["number" if frontier.is_full else "polynomial"] * OPERATION_SECONDS
    if ball_bits is not None:
        overhead, digit_bytes = 2 * overhead, ball_bits / 8
        each = OPERATION_SECONDS + 2 * WORD_SECONDS * (ball_bits / 64) ** 2
    else:
        bits = frontier.coefficient_bits / 2 if modulus is None else modulus.bit_length()
        overhead, digit_bytes = ring.slowness * overhead, bits / 4
        products = (1 + frontier.coefficient_bits / block.height / 64) * bits / 64
        is_word = bits <= 64 and not ring.variables
        each = 6 * WORD_SECONDS if is_word else OPERATION_SECONDS / 2 + 2 * WORD_SECONDS * products
        terms *= min(frontier.task.monomials(block.height // 2), most_terms(block))
    return overhead + parts * terms * each, 2 * (ENTRY_BYTES + parts * terms * (NUMBER_BYTES + digit_bytes))


def most_terms(block: Matrix) -> float:
    """About the number of monomials in a partial sum, if each entry had a name of its own."""
    if not block.ring.variables:
        return 1
    choices = (len(row) + (not block.is_bare) for row in block.rows)
    return math.exp(min(300, sum(math.lgamma(k + 1) / k for k in choices if k) * 0.75))
