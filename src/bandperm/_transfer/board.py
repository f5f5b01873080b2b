"""From the sums of a band's strips to the results of a task. Every transfer engine ends here."""

from collections.abc import Callable, Iterator
from functools import cache, cached_property
from typing import Any

from bandperm._arithmetic.modular import vanishing_degree
from bandperm._arithmetic.rings import INTEGERS, coefficients
from bandperm._arithmetic.rooks import permanent_from_skips
from bandperm._costs.machine import OPERATION_SECONDS, WORD_SECONDS, multiplication_seconds
from bandperm._runtime.work import Work
from bandperm._tasks.task import Task
from bandperm._transfer.path_sums import Sum, Tally
from bandperm._transfer.strips import Ends, Part, parts_of, strip_of

ByLength = Callable[[int], Sum]

# In a sequence, the strips with given ends get longer, but for a step or two back.
_RECENT = 4


class Board:
    def __init__(self, task: Task) -> None:
        self.task = task
        self.pattern = task.pattern
        self.strip = strip_of(self.pattern, task.ring, rooks=task.rooks)
        keep = None
        if task.modulus is not None and not task.rooks and not self.strip.full:
            # L[t^a] = b^a a! vanishes mod m from some a on.
            keep = vanishing_degree(task.modulus, int(self.pattern.background))
        if keep is not None and keep > task.largest:
            keep = None
        self.tally = Tally(task.working_ring, self.strip.full, keep)

    def parts(self, n: int) -> list[Part]:
        return parts_of(self.strip, self.pattern.cyclic, n)

    @cached_property
    def longest(self) -> dict[Ends, int]:
        """For the ends that occur near the largest size, about the greatest length."""
        lengths: dict[Ends, int] = {}
        for n in self.task.sizes[-_RECENT:]:
            for part in self.parts(n):
                lengths[part.ends] = max(part.length, lengths.get(part.ends, 0))
        return lengths

    def stepped(self, sums: Callable[[], Iterator[Sum]], work: Work) -> ByLength:
        """Look sums up in a stream of them by rising length, holding on to few."""
        task = self.task
        # A circulant that splits at some sizes only returns to the lengths up to half the largest.
        returns = self.pattern.cyclic and self.strip.stride > 1 and task.count > 1
        held_up_to = task.largest // 2 if returns else -1
        longest = max(self.longest.values(), default=1)
        held: dict[int, Sum] = {}
        stream = enumerate(sums())

        def look_up(length: int) -> Sum:
            nonlocal stream
            if held and length < max(held) and length not in held:
                stream = enumerate(sums())
                held.clear()
            while length not in held:
                reached, held[reached] = next(stream)
                if reached - _RECENT > held_up_to:
                    held.pop(reached - _RECENT)
                work.reached(min(1.0, reached / longest) ** (2 if self.tally.full else 3))
            return held[length]

        return look_up

    def results(self, source: Callable[[Ends], ByLength], work: Work) -> Iterator[Any]:
        task, tally = self.task, self.tally
        source = cache(source)
        background = task.to_working(self.pattern.background)
        for n in task.sizes:
            work.check()
            parts = self.parts(n)
            total = tally.marked(tally.make([tally.ring.one]), n - sum(p.length * p.copies for p in parts))
            for part in parts:
                if total != 0:
                    total = tally.times(total, tally.power(source(part.ends)(part.length), part.copies))
            if task.rooks:
                yield coefficients(tally.ring, total, n + 1)[::-1]
            else:
                yield permanent_from_skips(tally.listed(total), background)

    # The sizes and times below are those of one sum of a strip of the given length.

    def terms(self, length: int) -> int:
        return 1 if self.tally.full else min(length + 1, self.tally.keep or length + 1)

    def coefficient_bits(self, length: int) -> float:
        if self.task.modulus is not None:
            return self.task.modulus.bit_length()
        return length * (self.task.row_bits if self.tally.full else 0.7 * self.task.row_bits + 0.3) + 1

    def sum_bytes(self, length: int) -> float:
        terms = self.terms(length) * self.task.monomials(length) * (2 if self.task.ring.is_complex else 1)
        bits = self.coefficient_bits(length)
        return 64 + terms * (8 if bits <= 64 else 40 + bits / 8)

    def addition_seconds(self, length: int) -> float:
        task, bits = self.task, self.coefficient_bits(length)
        if self.tally.full or task.ring.variables:
            return self.terms(length) * task.step_seconds(length, bits) / (1 if self.tally.full else 3)
        words = bits / 64 * (1 + task.row_bits / 64)
        each = 2e-9 if bits <= 64 else 2e-8 + 2 * words * WORD_SECONDS
        parts = 1 if task.ring is INTEGERS else 4
        return 4 * OPERATION_SECONDS * task.ring.slowness + parts * self.terms(length) * each

    def product_seconds(self, length: int) -> float:
        task, terms = self.task, self.terms(length)
        bits = self.coefficient_bits(length)
        if task.ring.variables:
            return terms * task.monomials(length) * self.addition_seconds(length)
        packed = multiplication_seconds(bits if terms == 1 else terms * (2 * bits + 16))
        if terms > 1:  # measured; FLINT's polynomials mod more than a word are slow
            packed *= 0.35 if task.modulus is None else 0.55 if task.modulus < 2**64 else 2.5
        return packed * (4 if task.ring.is_complex else 1) + 4 * OPERATION_SECONDS * task.ring.slowness

    def finishing_seconds(self) -> float:
        """The time of `results` itself."""
        task, n = self.task, self.task.largest
        share = task.count if task.count == 1 or self.tally.keep else task.count / 2
        parts = self.parts(n)
        products = sum(part.copies.bit_length() for part in parts) - 1 if parts else 0
        horner = self.terms(n) * ((2e-6 if task.rooks else 2e-7) + task.step_seconds(n) / 2)
        return task.count * 1e-5 + share * (horner + 2 * products * self.product_seconds(n))

    def finishing_bytes(self, is_stepped: bool = True) -> float:
        n = self.task.largest
        held = (
            n / 20
            if is_stepped and self.pattern.cyclic and self.strip.stride > 1 and self.task.count > 1
            else 0
        )
        return (held + 8) * self.sum_bytes(n) + 3 * self.task.result_bytes(n)

    def describe(self, states: float) -> str:
        parts = sum(part.copies for part in self.parts(self.task.largest))
        text = f"a transfer matrix of {states:.6g} state{'s' * (states != 1)}"
        return f"{text}, on a board that falls into {parts} parts" if parts > 1 else text
