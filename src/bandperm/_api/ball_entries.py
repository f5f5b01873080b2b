"""Entries that are balls, and exact numbers that only balls can hold, such as √2.

Let |x − m| ≤ r and |m| ≤ s in each entry. Multiplied out, Π x − Π m is a sum of products of m's and at least one
x − m, so its size is at most Π (s + r) − Π s. Summed over the permutations, |per X − per M| ≤ per(S + R) − per S.
Equal entries stay equal in M, S and S + R, so all three keep their structure.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Any

import flint
from flint import acb, arb

from bandperm._api.intake import Given
from bandperm._api.problem import Problem, bits_for
from bandperm._arithmetic.balls import Ball, Balls, precision
from bandperm._arithmetic.turns import callers_bits
from bandperm._base.errors import UndecidedError, UnsupportedError
from bandperm._base.frozen import FrozenBall, dyadic_fraction
from bandperm._base.gaussian import GaussianRational
from bandperm._base.kinds import Kind, Value, checked_entry, is_instance_of, kind_of
from bandperm._base.multiprecision import exactly
from bandperm._base.printable import brief
from bandperm._base.watching import watched
from bandperm._planning.planner import Plan
from bandperm._runtime.work import Work
from bandperm._tasks.route import Cost
from bandperm._tasks.task import PERMANENT, Enclosure

_GUARD_BITS = 8
_RETRY_BITS = (0, 2**10, 2**14)  # for a number that divides by what nearly cancels
_SIZE_BITS = 32  # of s; a band's rows add their own, so that rounding s up changes per S by little

Build = Callable[[Given], Problem]


@dataclass(frozen=True)
class BallProblem(Problem):
    """That of the midpoints M, with those of S and S + R, unless every radius is 0."""

    sizes: tuple[Problem, ...] = ()

    def asking(self, **changes: Any) -> Problem:
        sizes = tuple(problem.asking(**changes) for problem in self.sizes)
        return replace(self, task=replace(self.task, **changes), sizes=sizes)

    def plan(self, work: Work, may_refuse: bool = True) -> Plan:
        others = [problem.plan(work, may_refuse) for problem in self.sizes]
        seconds, memory = sum(x.running_seconds for x in others), sum(x.cost.bytes for x in others)
        return (
            super().plan(work, may_refuse).followed_by(Cost(seconds, memory, "two permanents for the radius"))
        )

    def results(self, work: Work, plan: Plan | None = None) -> Iterator[Any]:
        shares = 1 + len(self.sizes)
        streams = [super().results(work.part(0, 1 / shares), plan)]
        streams += [x.results(work.part(k / shares, (k + 1) / shares)) for k, x in enumerate(self.sizes, 1)]
        return self._joined(streams)

    def _joined(self, streams: list[Iterator[Any]]) -> Iterator[Any]:
        try:
            for n, *found in zip(self.task.sizes, *streams, strict=True):
                yield self._widened(n, *found)
        except UndecidedError:  # its enclosure is that of the midpoints alone
            raise UndecidedError("the permanent of the entries' midpoints may be 0", arb("nan")) from None

    def _widened(self, n: int, middle: Any, *ends: Any) -> Any:
        if not ends:
            return middle
        bits = self.task.bits or 0
        inner, outer = (problem.ball(end, n, bits) for problem, end in zip(self.sizes, ends))
        with precision(bits + 2 * n.bit_length() + 32):
            radius = (outer - inner) * arb(self.lowering().denominator) ** n
            error = arb(0, radius.abs_upper())
            is_complex = self.task.ring.is_complex
            middle = middle if isinstance(middle, arb | acb) else Balls(is_complex)(middle)
            return middle + (acb(error, error) if is_complex else error)

    def over_true_background(self, ball: Ball, background: Value) -> Ball:
        """From a ball that was divided by the power of the background's midpoint."""
        bits = self.task.bits or 0
        middle, radius = _middle_and_radius(background, bits - _GUARD_BITS)
        with precision(bits + 32):
            error = arb(0, (_arb(radius) / abs(acb(_arb(middle.real), _arb(middle.imag)))).abs_upper())
            ratio = 1 + (acb(error, error) if self.task.ring.is_complex else error)
            return ball / ratio**self.task.largest

    def _value(self, result: Any, n: int, work: Work) -> Ball:
        bits = (self.task.bits or 0) - _GUARD_BITS
        ball = self.ball(result, n, bits)
        with precision(bits):
            return +ball


def value_problem(given: Given, build: Build) -> Problem:
    """Return that of the permanent itself, which alone takes balls. Those and mpmath's numbers set the precision."""
    if not has_balls(given.objects):
        problem = build(given)
        if problem.kind is not Kind.MPMATH:
            return problem
        return problem.asking(accuracy=Enclosure(problem.lowering().context.prec + _GUARD_BITS))
    return ball_problem(given, build, callers_bits())


def digits_problem(given: Given, build: Build, digits: Any, extra_bits: int = 0) -> Problem:
    """For a certified ball. Only a `BallProblem` has use for `extra_bits`, which make up for what cancels."""
    if has_balls(entries := given.objects) or has_irrationals(entries):
        return ball_problem(given, build, bits_for(digits) + extra_bits)
    return build(given).to_digits(digits)


def has_balls(entries: list[Any]) -> bool:
    return not {arb, acb, FrozenBall}.isdisjoint(map(type, entries))


def has_irrationals(entries: list[Any]) -> bool:
    """Whether SymPy's entries are all numbers, and one of them is no Gaussian rational."""
    kinds = set(map(type, entries))
    if kinds <= {int, float, complex, Fraction} or str in kinds:
        return False
    expressions = {x for x in entries if is_instance_of(x, "sympy", "Expr")}
    return all(x.is_number for x in expressions) and any(_gaussian(x) is None for x in expressions)


def ball_problem(given: Given, build: Build, bits: int) -> Problem:
    """SymPy's numbers are enclosed to so many bits, and the three permanents are computed to as many."""
    halves = {(x, type(x)): _middle_and_radius(x, bits) for x in watched(_distinct(given.objects))}
    problem = build(given.mapped(lambda x: halves[x, type(x)][0]))
    if problem.modulus is not None or problem.task.question != PERMANENT:
        raise UnsupportedError("balls go with neither a modulus nor hits")

    def size(entry: Value) -> Fraction:
        middle = halves[entry, type(entry)][0]
        return dyadic_fraction(acb(_arb(middle.real), _arb(middle.imag)).abs_upper().man_exp())

    sizes: tuple[Problem, ...] = ()
    if any(radius for _, radius in halves.values()):
        with precision(_SIZE_BITS + problem.task.largest.bit_length()):
            inner = given.mapped(size)
            outer = given.mapped(lambda x: size(x) + halves[x, type(x)][1])
        sizes = tuple(replace(build(x), has_balls=True) for x in (inner, outer))
    own = {field.name: getattr(problem, field.name) for field in fields(problem)}
    own["has_balls"] = bool(sizes)
    return BallProblem(**own, sizes=sizes).asking(accuracy=Enclosure(bits + _GUARD_BITS))


def _distinct(values: list[Value]) -> list[Value]:
    """1 and 1.0 stay two."""
    return [value for value, _ in dict.fromkeys((x, type(x)) for x in values)]


def _middle_and_radius(value: Value, bits: int) -> tuple[Any, Fraction]:
    if kind_of(value) is Kind.NAME or (kind_of(value) is Kind.SYMPY and not value.is_number):
        raise UnsupportedError(f"a ball needs numbers, not names or symbols such as {brief(value)}")
    if kind_of(value) is Kind.SYMPY:
        value = exact if (exact := _gaussian(value)) is not None else _enclosed(value, bits)
    if not isinstance(value, FrozenBall):
        value = exactly(value)
        parts = Fraction(value.real), Fraction(value.imag)
        return GaussianRational(*parts) if isinstance(value, complex | GaussianRational) else parts[
            0
        ], Fraction()
    middles, radii = ([dyadic_fraction(part[k]) for part in value.parts] for k in range(2))
    return GaussianRational(*middles) if len(middles) == 2 else middles[0], sum(radii, Fraction())


def _arb(ratio: Fraction) -> Any:
    return arb(flint.fmpq(*ratio.as_integer_ratio()))


def _gaussian(number: Any) -> Any:
    from bandperm._arithmetic.sympy_values import gaussian_rational

    return gaussian_rational(number)


def _enclosed(number: Any, bits: int) -> Value:
    from bandperm._arithmetic.sympy_balls import ball_of

    for extra in _RETRY_BITS:
        with precision(bits + extra):
            if (ball := ball_of(number)).is_finite():
                return checked_entry(ball)
    raise UndecidedError(
        f"{brief(number)} has no finite enclosure here: it may be undefined, or not real", ball
    )
