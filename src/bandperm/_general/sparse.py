"""The routes of the method `sparse` for one block, with their costs."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from flint import arb

from bandperm._arithmetic.balls import is_accurate, precision
from bandperm._arithmetic.sampling import INTERPOLATION
from bandperm._arithmetic.task import OPERATION_SECONDS, WORD_SECONDS, Cost, Task
from bandperm._arithmetic.work import Work
from bandperm._base.errors import Declined
from bandperm._general import ferrers, frontier_primes
from bandperm._general.block import Block, Route, run_cheapest
from bandperm._general.frontier import GUARD_BITS, Frontier, Orders, ball_result, exact_result
from bandperm._general.ordering import HOPELESS, SECONDS_PER_ENTRY, WIDEST, Profile, good_orders
from bandperm._general.rank_one import SLACK_BITS, Scaled, rank_one_form

_STEP_SECONDS = 6e-6
_THIN = 5
_VOTING_SECONDS = 1e-6  # for each entry


def routes(block: Block, task: Task, rival_seconds: float) -> Iterator[Route]:
    """`rival_seconds` is the time of another method: no search for an order need take that long."""
    for route in ferrers.routes(block, task):
        rival_seconds = min(rival_seconds, route.cost.seconds)
        yield route
    yield from _routes(Frontier(block, task), rival_seconds)
    if not task.rooks and rival_seconds + 0.1 > block.entry_count * _VOTING_SECONDS * task.ring.slowness:
        may_round = task.bits is not None and task.bits + block.height.bit_length() + 2 <= SLACK_BITS
        scaled = rank_one_form(block, may_round)
        if scaled is not None:
            found = _routes(Frontier(scaled.block, task, scaled), rival_seconds)
            yield from (_widened(route, scaled, task) for route in found) if scaled.is_rounded else found


def _widened(route: Route, scaled: Scaled, task: Task) -> Route:
    """Each entry moved by a factor within 1 ± 2^−slack, and a term has m of them.

    So the permanent moved by at most (m + 1)·2^−slack times that of the entries' sizes.
    """
    sizes = scaled.of_sizes()

    def run(work: Work) -> Any:
        value = bound = route.run(work)
        if sizes is not None:
            bound = run_cheapest(list(_routes(Frontier(sizes.block, task, sizes), route.cost.seconds)), work)
        with precision(2 * GUARD_BITS):
            ball = arb(value) + arb(bound) * arb(0, (scaled.block.height + 1, -SLACK_BITS))
        if not is_accurate(ball, task.bits or 0):
            raise Declined("the matrix is of rank one only up to rounding, and too many digits cancel")
        return ball

    cost = replace(route.cost, seconds=route.cost.seconds * (1 if sizes is None else 2))
    return replace(route, cost=cost, run=run)


def _routes(frontier: Frontier, rival_seconds: float) -> Iterator[Route]:
    block, task = frontier.block, frontier.task
    operation, memory = sum_cost(frontier, None)

    @cache
    def orders() -> Orders:
        quickest = operation if task.ring.variables else min(operation, 1e-7 * _terms(frontier, None))
        return good_orders(frontier.graph, frontier.is_perfect, quickest, rival_seconds, block.check)

    profile = _profile(frontier, orders)
    reason = _reason(frontier, profile)
    # Horner's rule puts the background back, in one step for each row.
    is_summed = not (block.is_bare or task.rooks)
    bits = block.result_bits if frontier.modulus is None else frontier.modulus.bit_length()
    summing = block.height * task.step_seconds(block.height, bits) / 2 if is_summed else 0

    def interpreted(operation: float, memory: float, run: Callable[[Work], Any], more: float = 0) -> Route:
        seconds = (
            profile.operations * operation
            + 2 * block.height * _STEP_SECONDS
            + SECONDS_PER_ENTRY * block.entry_count
        )
        return Route("sparse", Cost(seconds + more, 2 * profile.states * memory, reason), run)

    exact = [interpreted(operation, memory, lambda work: exact_result(frontier, orders(), work), summing)]
    if not task.ring.variables and profile.width <= WIDEST:
        seconds, needed = frontier_primes.cost(frontier, profile)
        kernels = frontier_primes.KERNELS, INTERPOLATION
        cost = Cost(
            seconds + summing, needed, f"{reason}, compiled, mod primes", parallel=True, kernels=kernels
        )
        exact.append(
            Route("sparse", cost, lambda work: frontier_primes.result(frontier, orders(), seconds, work))
        )
    yield from exact

    def in_balls(work: Work) -> Any:
        ball = ball_result(frontier, orders(), work)
        return run_cheapest(exact, work) if ball is None else ball

    if task.bits is not None:
        yield interpreted(*sum_cost(frontier, task.bits + GUARD_BITS), in_balls)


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
    background = "a rank-one background" if frontier.scaled else "a constant background"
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
    bits = frontier.coefficient_bits / 2 if frontier.modulus is None else frontier.modulus.bit_length()
    short = 1 + frontier.coefficient_bits / block.height / 64
    each = 3e-9 if bits <= 64 and not ring.variables else 3e-8 + 2 * short * WORD_SECONDS * bits / 64
    terms *= min(frontier.task.monomials(block.height // 2), most_terms(block))
    return overhead * ring.slowness + parts * terms * each, 200 + 2 * parts * terms * (40 + bits / 4)


def most_terms(block: Block) -> float:
    """About the number of monomials in a partial sum, if each entry had a name of its own."""
    if not block.ring.variables:
        return 1
    choices = (len(row) + (not block.is_bare) for row in block.rows)
    return math.exp(min(300, sum(math.lgamma(k + 1) / k for k in choices if k) * 0.75))
