"""A system as one matrix, for people to read and to run elsewhere."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq_mpoly_ctx, fmpz

from bandperm._arithmetic.rings import Element, ExactRing
from bandperm._base.errors import Declined, UnsupportedError
from bandperm._costs.proofs import TERM_PRODUCT_SECONDS
from bandperm._holonomic.sources import sources
from bandperm._holonomic.system import Formula, Stepper, System
from bandperm._runtime.work import Work
from bandperm._tasks.pattern import Pattern
from bandperm._transfer.strips import band_board


@dataclass(frozen=True)
class LinearSystem:
    """For n > start, divisors[r] · X_r(n) = Σ_c matrix[r][c] · X_c(n − 1), and X(start) = initial.

    From n = start on, the permanent is Σ_c output[c] · X_c(n) / output_divisor. All entries are `fmpq_mpoly`
    in n and the band's names. The divisors are free of n; values at which one vanishes need a system of their
    own. `state` says what each X_c is, and `equations` has the rows that do more than shift, as text.
    """

    state: tuple[str, ...]
    matrix: tuple[tuple[Any, ...], ...]
    divisors: tuple[Any, ...]
    output: tuple[Any, ...]
    output_divisor: Any
    start: int
    initial: tuple[Any, ...]
    equations: tuple[str, ...]

    def __str__(self) -> str:
        labels = (re.sub(r"n(-\d+)?", lambda m: str(self.start + int(m[1] or 0)), x) for x in self.state)
        known = (f"{label} = {value}" for label, value in zip(labels, self.initial))
        *steps, result = self.equations
        return "\n".join(
            [f"For n > {self.start}:", *steps, f"For n >= {self.start}:", result, "Initial values:", *known]
        )


def linear_system(
    ring: ExactRing, listed: Pattern, names: Sequence[str], scale: Any, work: Work
) -> LinearSystem:
    """Of the band that is `listed` over `scale`, from the first source that gives one."""
    pattern, regular, failure = listed.trimmed(), listed.span + 1 if listed.cyclic else 0, None
    try:
        found = sources(ring, pattern)
    except Declined as reason:
        found, failure = [], reason
    for source in found:
        work.require(source.seconds + _initial_seconds(ring, pattern), "deriving this system")
        try:
            return _first_order(source.build(work), names, scale, regular, work)
        except Declined as reason:
            failure = reason
    raise UnsupportedError(f"system does not cover this band: {failure}")


def _initial_seconds(ring: ExactRing, pattern: Pattern) -> float:
    """Each row that a narrow band misses adds steps, and degrees in the names, before its system starts."""
    board, missed = band_board(ring, pattern)
    if board.full or board.width > 3:
        return 0
    degree = missed * (board.width - 1)
    return TERM_PRODUCT_SECONDS * (degree * math.comb(degree + min(ring.variables, board.width), degree)) ** 2


def _first_order(
    system: System, names: Sequence[str], scale: Any, least_start: int, work: Work
) -> LinearSystem:
    """`system` is that of `scale` times the band, so each unknown is divided by scale^n."""
    context = fmpq_mpoly_ctx.get(("n", *names), "lex")
    step = context.gen(0) + system.lead
    zero, one = context.constant(0), context.constant(1)

    def lifted(element: Element) -> Any:
        work.check()
        if isinstance(element, int | fmpz):
            return context.constant(element)
        return context.from_dict({(0, *powers): c for powers, c in element.terms()})

    def combination(source: Formula) -> dict[tuple[int, int], Any]:
        return {
            (term.unknown, term.lag): sum(
                lifted(c) * step**degree for degree, c in enumerate(term.coefficient)
            )
            / scale**term.lag
            for term in source.terms
        }

    depths = list(system.order)
    for unknown, lag in combination(system.outputs[0]):
        depths[unknown] = max(depths[unknown], lag + 1)
    slots = [(unknown, lag) for unknown, depth in enumerate(depths) for lag in range(depth)]
    newest: list[list[Any]] = []
    for equation in system.equations:
        factors = combination(equation)
        row = [factors.get((unknown, lag + 1), zero) for unknown, lag in slots]
        for unknown, earlier in enumerate(newest):  # only systems without divisors look at the same step
            row = [a + factors.get((unknown, 0), zero) * b for a, b in zip(row, earlier)]
        newest.append(row)

    def row_of(unknown: int, lag: int) -> tuple[Any, ...]:
        shifting = [one if slot == (unknown, lag - 1) else zero for slot in slots]
        return tuple(shifting if lag else newest[unknown])

    stepper = Stepper(system)
    while stepper.step - system.lead < least_start:
        work.check()
        stepper.advance()
    start = stepper.step - system.lead
    targets = [f"u{unknown}(n)" for unknown in range(len(depths))] + ["per(n)"]
    formulas = system.equations + system.outputs
    output = combination(system.outputs[0])
    return LinearSystem(
        state=tuple(_label(*slot) for slot in slots),
        matrix=tuple(row_of(*slot) for slot in slots),
        divisors=tuple(one if lag else lifted(system.equations[unknown].divisor) for unknown, lag in slots),
        output=tuple(output.get(slot, zero) for slot in slots),
        output_divisor=lifted(system.outputs[0].divisor),
        start=start,
        initial=tuple(lifted(stepper.values[u][lag]) * scale**lag / scale**start for u, lag in slots),
        equations=tuple(_equation(lifted(f.divisor), x, combination(f)) for x, f in zip(targets, formulas)),
    )


def _label(unknown: int, lag: int) -> str:
    return f"u{unknown}(n-{lag})" if lag else f"u{unknown}(n)"


def _equation(divisor: Any, target: str, factors: Mapping[tuple[int, int], Any]) -> str:
    def product(factor: Any, label: str) -> str:
        return label if factor == 1 else f"({factor})*{label}" if len(factor) > 1 else f"{factor}*{label}"

    right = " + ".join(product(factor, _label(*slot)) for slot, factor in factors.items()) or "0"
    text = f"{product(divisor, target)} = {right}".replace("+ -", "- ")
    return text.replace(" 1*u", " u").replace("-1*u", "-u")
