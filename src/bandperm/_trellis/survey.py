"""What the routes over one frontier share: the order, what it costs, and the cost of one sum."""

import math
from dataclasses import dataclass, replace

from bandperm._base.caching import cached_property
from bandperm._costs import explicit as costs
from bandperm._costs.kernels import ENTRY_BYTES, NUMBER_BYTES
from bandperm._costs.machine import OPERATION_SECONDS, WORD_SECONDS
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.task import Task
from bandperm._trellis.ordering import HOPELESS, WIDEST, Profile, columns_first, good_orders
from bandperm._trellis.sums import Frontier, Orders

_THIN = 5
_MOST_CELLS = 10**6


@dataclass(frozen=True)
class Survey:
    frontier: Frontier
    rival_seconds: float

    @cached_property
    def orders(self) -> Orders:
        frontier, task = self.frontier, self.frontier.task
        if self._is_crowded:
            return [(sorted(frontier.graph), self.profile)]
        quickest = sum_cost(frontier, None)[0]
        if task.bits is not None and frontier.is_full:
            quickest = min(quickest, costs.EXTENDED_SECONDS)
        elif not task.ring.variables:
            quickest = min(quickest, costs.LEAST_TERM_SECONDS * terms(frontier, None))
        return good_orders(frontier.graph, frontier.is_perfect, quickest, self.rival_seconds)

    @property
    def order(self) -> list[int]:
        return [vertex for order, _ in self.orders for vertex in order]

    @property
    def _is_crowded(self) -> bool:
        """No order helps a matrix this full: all columns come first."""
        block = self.frontier.block
        return block.entry_count > 0.9 * block.height * block.width and block.height > 8

    @cached_property
    def profile(self) -> Profile:
        block, is_perfect = self.frontier.block, self.frontier.is_perfect
        # Before all of them are open, some vertex of a graph with so many edges has as many open neighbours.
        # That is hopeless unless it starts thin and nearly all of them must be taken, as in a Hessenberg matrix.
        may_narrow = is_perfect and min(map(len, block.rows)) <= _THIN
        if block.entry_count > WIDEST * (block.height + block.width) and not may_narrow:
            return HOPELESS
        if self._is_crowded:
            return columns_first(block.height, block.width, block.entry_count, is_perfect)
        profiles = [profile for _, profile in self.orders]
        if HOPELESS in profiles:
            return HOPELESS
        widths, peaks, operations, masks_by_part, all_states = zip(*profiles)
        return Profile(max(widths), max(peaks), sum(operations), sum(masks_by_part), sum(all_states))

    @property
    def reason(self) -> str:
        entries = off_background(self.frontier.block)
        if self.profile is HOPELESS:
            return f"{entries}, with more than {WIDEST} rows and columns open at once"
        return f"{entries}, ordered so that at most {self.profile.width} rows and columns are open at once"

    def of(self, block: Matrix) -> "Survey":
        return replace(self, frontier=Frontier(replace(self.frontier.task, subject=block)))

    def on_zero(self) -> "Survey | None":
        """The same matrix with its background written out; None where that is hopeless."""
        block = self.frontier.block
        if block.is_bare:
            return self
        is_small = block.height <= WIDEST and block.height * block.width <= _MOST_CELLS
        return self.of(block.on(block.ring.zero)) if is_small and block.scaling is None else None


def off_background(block: Matrix) -> str:
    background = "a rank-one background" if block.scaling else "a constant background"
    return f"{block.entry_count} entries" + ("" if block.is_bare else f" off {background}")


def background_seconds(task: Task) -> float:
    """Horner's rule puts the background back, in one step for each row."""
    block = task.matrix
    if block.is_bare or task.rooks:
        return 0
    bits = block.result_bits if task.modulus is None else task.modulus.bit_length()
    return block.height * task.step_seconds(block.height, bits) / 2


def terms(frontier: Frontier, ball_bits: int | None) -> float:
    """In a partial sum, on average."""
    if frontier.is_full:
        return 1
    half = frontier.block.height / 2 + 1
    return half if ball_bits is None else min(half, frontier.kept_terms(ball_bits)[0])


def sum_cost(frontier: Frontier, ball_bits: int | None) -> tuple[float, float]:
    """The seconds of one product and sum, and the bytes of one partial sum."""
    block, ring, count = frontier.block, frontier.block.ring, terms(frontier, ball_bits)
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
        count *= min(frontier.task.monomials(block.height // 2), most_terms(block))
    return overhead + parts * count * each, 2 * (ENTRY_BYTES + parts * count * (NUMBER_BYTES + digit_bytes))


def most_terms(block: Matrix) -> float:
    """About the number of monomials in a partial sum, if each entry had a name of its own."""
    if not block.ring.variables:
        return 1
    choices = (len(row) + (not block.is_bare) for row in block.rows)
    return math.exp(min(300, sum(math.lgamma(k + 1) / k for k in choices if k) * 0.75))
