"""Systems of linear recurrences with polynomial coefficients, and the plain way to run one."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

from bandperm._arithmetic.rings import INTEGERS, Element, ExactRing, Gaussians, Pair
from bandperm._base.caching import cached_property
from bandperm._runtime.work import Work


@dataclass(frozen=True)
class Term:
    """coefficient(m) · unknown(m − lag); the coefficient is a polynomial, lowest degree first."""

    unknown: int
    lag: int
    coefficient: tuple[Element, ...]


@dataclass(frozen=True)
class Formula:
    """The sum of the terms, over a constant that divides it exactly."""

    terms: tuple[Term, ...]
    divisor: Element = 1


@dataclass(frozen=True)
class System:
    """Step m gives unknown j by `equations[j]`, from earlier steps and from the unknowns before j.

    The permanent of size n is `outputs` after step n + lead (one formula, or real and imaginary part).
    """

    ring: ExactRing
    equations: tuple[Formula, ...]
    outputs: tuple[Formula, ...]
    lead: int
    start: int  # the last step already taken
    history: tuple[tuple[Element, ...], ...]  # each unknown at the steps start, start − 1, …
    early: tuple[Element, ...]  # the permanents of the sizes up to start − lead

    @cached_property
    def order(self) -> list[int]:
        """For each unknown, how many of its values the equations carry from one step to the next."""
        return _depths(len(self.equations), self.equations, 0)

    @cached_property
    def depth(self) -> list[int]:
        """Like `order`, but enough for the outputs too, and for the newest value beside the oldest."""
        return _depths(len(self.equations), self.equations + self.outputs, 1)

    @property
    def divisor(self) -> int:
        """The least common multiple of the divisors, for a system over the integers."""
        return math.lcm(*(int(formula.divisor) for formula in self.equations + self.outputs))

    def result(self, parts: Sequence[Element]) -> Element:
        return parts[0] if len(parts) == 1 else Pair(*parts)


def _depths(unknowns: int, formulas: Sequence[Formula], extra: int) -> list[int]:
    depths = [extra] * unknowns
    for formula in formulas:
        for term in formula.terms:
            depths[term.unknown] = max(depths[term.unknown], term.lag + extra)
    return depths


def formula(*terms: tuple[int, int, Sequence[Element]], divisor: Element = 1) -> Formula:
    """From (unknown, lag, coefficient), without the zeros."""
    kept = []
    for unknown, lag, coefficient in terms:
        listed = list(coefficient)
        while listed and listed[-1] == 0:
            listed.pop()
        if listed:
            kept.append(Term(unknown, lag, tuple(listed)))
    return Formula(tuple(kept), divisor)


class Stepper:
    """The state of a system, moved on one step at a time. A modulus must be coprime to the divisors."""

    def __init__(self, system: System, modulus: int | None = None) -> None:
        self.system = system
        self.modulus = modulus
        self.step = system.start
        self._zero = system.ring.zero
        self.values = [deque(values[:depth], depth) for values, depth in zip(system.history, system.depth)]
        self._equations = [self._prepared(f, index) for index, f in enumerate(system.equations)]
        self._outputs = [self._prepared(f, len(system.equations)) for f in system.outputs]

    def _prepared(self, source: Formula, moved: int) -> tuple[list[Any], Any]:
        """The unknowns before `moved` have taken the current step already."""
        terms = [
            (self.values[t.unknown], t.lag - (t.unknown >= moved), t.coefficient[-1], t.coefficient[-2::-1])
            for t in source.terms
        ]
        if self.modulus is not None:
            return terms, pow(int(source.divisor), -1, self.modulus)
        return terms, None if source.divisor == 1 else source.divisor

    def _evaluate(self, terms: list[Any], divisor: Any, total: Element) -> Element:
        for values, place, factor, lower in terms:
            for coefficient in lower:
                factor = factor * self.step + coefficient
            total = total + factor * values[place]
        if self.modulus is not None:
            return total * divisor % self.modulus
        return total if divisor is None else total / divisor

    def advance(self, impulses: Sequence[Element] = ()) -> None:
        self.step += 1
        for index, equation in enumerate(self._equations):
            impulse = impulses[index] if impulses else self._zero
            self.values[index].appendleft(self._evaluate(*equation, impulse))

    def output(self) -> Element:
        return self.system.result([self._evaluate(*output, self._zero) for output in self._outputs])


def from_series(
    ring: ExactRing,
    equations: Sequence[Formula],
    impulses: Sequence[Sequence[Element]],
    output: Formula,
    work: Work,
    lead: int = 0,
) -> System:
    """The system for power series that start at step 0, where `impulses[j][m]` joins the terms of unknown j."""
    blank = System(ring, tuple(equations), (output,), lead, -1, (), ())
    stepper = Stepper(replace(blank, history=tuple((ring.zero,) * depth for depth in blank.depth)))
    outputs = []
    for step in range(max(lead + 1, *map(len, impulses))):
        work.check()
        stepper.advance([listed[step] if step < len(listed) else ring.zero for listed in impulses])
        outputs.append(stepper.output())
    history = tuple(map(tuple, stepper.values))
    return replace(blank, start=stepper.step, history=history, early=tuple(outputs[lead:]))


def over_integers(system: System) -> System:
    """A system over the Gaussian integers as one of twice the size, with each unknown's two parts."""
    if not isinstance(system.ring, Gaussians):
        return system

    def parts(source: Formula) -> Iterator[Formula]:
        real: list[Any] = []
        imag: list[Any] = []
        for term in source.terms:
            a, b = [c.real for c in term.coefficient], [c.imag for c in term.coefficient]
            real += [(2 * term.unknown, term.lag, a), (2 * term.unknown + 1, term.lag, [-c for c in b])]
            imag += [(2 * term.unknown, term.lag, b), (2 * term.unknown + 1, term.lag, a)]
        yield from (formula(*terms, divisor=source.divisor) for terms in (real, imag))

    equations = tuple(part for source in system.equations for part in parts(source))
    outputs = tuple(parts(system.outputs[0]))
    history = tuple(tuple(map(attrgetter(part), x)) for x in system.history for part in ("real", "imag"))
    return replace(system, ring=INTEGERS, equations=equations, outputs=outputs, history=history)
