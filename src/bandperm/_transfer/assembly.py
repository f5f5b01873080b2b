"""From the sums of boards to the results of a task. Each transfer row gives only a board's cost and its sums."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

from bandperm._arithmetic.modular import vanishing_degree
from bandperm._arithmetic.rings import INTEGERS, coefficients
from bandperm._arithmetic.rooks import permanent_from_skips
from bandperm._base.caching import cached_property
from bandperm._costs import transfer as costs
from bandperm._costs.machine import COPIES, OPERATION_SECONDS, WORD_SECONDS, multiplication_seconds
from bandperm._runtime.compiled import Kernels
from bandperm._runtime.work import Work
from bandperm._tasks.route import Cost, Route
from bandperm._tasks.task import Task
from bandperm._transfer.board import Board
from bandperm._transfer.path_sums import Sum, Tally
from bandperm._transfer.strips import layout_of

ByPeriods = Callable[[int], Sum]

# In a sequence, the boards get longer, but for a step or two back.
_RECENT = 4


class Assembly:
    def __init__(self, task: Task) -> None:
        self.task, self.strips = task, layout_of(task.ring, task.family, rooks=task.rooks)
        keep = None
        if task.modulus is not None and not task.rooks and not self.strips.full:
            # L[t^a] is a multiple of b^a a!, which vanishes mod m from some a on.
            keep = vanishing_degree(task.modulus, int(task.background))
        if keep is not None and keep > task.largest:
            keep = None
        self.tally = Tally(task.working_ring, self.strips.full, keep)
        self._held_up_to = task.largest // 2 if self.strips.returns and task.count > 1 else -1
        self._longest: dict[Board, int] = {}  # about the most periods of those near the largest size
        for part in (part for n in task.sizes[-_RECENT:] for part in self.strips.parts(n)):
            self._longest[part.board] = max(part.periods, self._longest.get(part.board, 0))

    @cached_property
    def lengths(self) -> dict[Board, set[int]]:
        """Every board of the task, with its numbers of periods."""
        lengths: dict[Board, set[int]] = {}
        for part in (part for n in self.task.sizes for part in self.strips.parts(n)):
            lengths.setdefault(part.board, set()).add(part.periods)
        return lengths

    def route(
        self,
        cost: Callable[["Assembly", Board, int], tuple[float, float]],
        source: Callable[["Assembly", Board, Work], ByPeriods],
        how: str,
        kernels: tuple[Kernels, ...] = (),
        is_stepped: bool = True,
    ) -> Route:
        """`cost` gives seconds and bytes for a board of up to so many periods. `how` ends the reason."""
        task, n = self.task, self.task.largest
        parts = self.strips.parts(n)
        share = task.count if task.count == 1 or self.tally.keep else task.count / 2
        products = max(0, sum(part.copies.bit_length() for part in parts) - 1)
        term = (costs.ROOK_SECONDS if task.rooks else costs.HORNER_SECONDS) + task.step_seconds(n) / 2
        seconds = task.count * costs.CALL_SECONDS
        seconds += share * (self.terms(n) * term + (products and 2 * products * self.product_seconds(n)))
        held = max(0, self._held_up_to) / 10 if is_stepped else 0
        memory, states = (held + COPIES) * self.sum_bytes(n) + 3 * task.result_bytes(n), 1.0
        for board, periods in self._longest.items():
            own = cost(self, board, periods)
            seconds, memory, states = seconds + own[0], memory + own[1], board.states
        copies = sum(part.copies for part in parts)
        reason = f"a transfer matrix of {states:.6g} state{'s' * (states != 1)}"
        reason += f", on a board that falls into {copies} parts" if copies > 1 else ""
        total = Cost(seconds, memory, f"{reason}, {how}", parallel=bool(kernels), kernels=kernels)
        return Route(total, partial(self._results, source))

    def stepped(self, sums: Callable[[], Iterator[Sum]], work: Work) -> ByPeriods:
        """Look sums up in a stream of them by rising length, holding on to few."""
        longest = max([1, *self._longest.values()])
        held: dict[int, Sum] = {}
        stream = enumerate(sums())

        def look_up(length: int) -> Sum:
            nonlocal stream
            if held and length < max(held) and length not in held:
                stream = enumerate(sums())
                held.clear()
            while length not in held:
                reached, held[reached] = next(stream)
                if reached - _RECENT > self._held_up_to:
                    held.pop(reached - _RECENT)
                work.reached(min(1.0, reached / longest) ** (2 if self.tally.full else 3))
            return held[length]

        return look_up

    def _results(self, source: Callable[["Assembly", Board, Work], ByPeriods], work: Work) -> Iterator[Any]:
        task, tally = self.task, self.tally
        sums = cache(lambda board: source(self, board, work))
        background = task.to_working(task.background)
        for n in task.sizes:
            work.check()
            parts = self.strips.parts(n)
            total = tally.marked(tally.make([tally.ring.one]), n - sum(p.rows * p.copies for p in parts))
            for part in parts:
                if total != 0:
                    total = tally.times(total, tally.power(sums(part.board)(part.periods), part.copies))
            if task.rooks:
                yield coefficients(tally.ring, total, n + 1)[::-1]
            else:
                yield permanent_from_skips(tally.listed(total), background, self.strips.spare_columns)

    # The sizes and times below are those of one sum of a board of `length` rows.

    def terms(self, length: int) -> int:
        return 1 if self.tally.full else min(length + 1, self.tally.keep or length + 1)

    def coefficient_bits(self, length: int) -> float:
        if self.task.modulus is not None:
            return self.task.modulus.bit_length()
        return length * (self.task.row_bits if self.tally.full else 0.7 * self.task.row_bits + 0.3) + 1

    def sum_bytes(self, length: int) -> float:
        terms = self.terms(length) * self.task.monomials(length) * (2 if self.task.ring.is_complex else 1)
        bits = self.coefficient_bits(length)
        return costs.OBJECT_BYTES + terms * (8 if bits <= 64 else costs.LONG_TERM_BYTES + bits / 8)

    def addition_seconds(self, length: int) -> float:
        task, bits = self.task, self.coefficient_bits(length)
        if self.tally.full or task.ring.variables:
            return self.terms(length) * task.step_seconds(length, bits) / (1 if self.tally.full else 3)
        words = bits / 64 * (1 + task.row_bits / 64)
        each = costs.SHORT_TERM_SECONDS if bits <= 64 else costs.LONG_TERM_SECONDS + 2 * words * WORD_SECONDS
        parts = 1 if task.ring is INTEGERS else 4
        return 4 * OPERATION_SECONDS * task.ring.slowness + parts * self.terms(length) * each

    def product_seconds(self, length: int) -> float:
        task, terms = self.task, self.terms(length)
        bits = self.coefficient_bits(length)
        if task.ring.variables:
            return terms * task.monomials(length) * self.addition_seconds(length)
        packed = multiplication_seconds(bits if terms == 1 else terms * (2 * bits + 16))
        if terms > 1 and task.modulus is not None:
            packed *= costs.PACKED_WORD_RESIDUES if task.modulus < 2**64 else costs.PACKED_LONG_RESIDUES
        elif terms > 1:
            packed *= costs.PACKED_INTEGERS
        return packed * (4 if task.ring.is_complex else 1) + 4 * OPERATION_SECONDS * task.ring.slowness
