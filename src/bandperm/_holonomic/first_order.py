"""A system as one matrix, for people to read and to run elsewhere."""

import math
from collections.abc import Mapping, Sequence
from functools import partial, reduce
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx, fmpz, fmpz_poly

from bandperm._arithmetic.rings import Element, ExactRing
from bandperm._base.errors import Declined, UnsupportedError
from bandperm._costs.kernels import CALL_SECONDS, NUMBER_BYTES
from bandperm._costs.machine import WORD_SECONDS
from bandperm._costs.proofs import TERM_PRODUCT_SECONDS
from bandperm._holonomic.multisection import multisection
from bandperm._holonomic.sources import Source, irregular_rows, sources
from bandperm._holonomic.system import Formula, Stepper, System
from bandperm._runtime.work import Work
from bandperm._tasks.indexed import FirstOrder, LinearSystem, asked
from bandperm._tasks.pattern import Pattern
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task
from bandperm._transfer.generating_function import function_start


def routes(task: Task, _: float) -> Routes:
    band, question = asked(task, FirstOrder)
    ring, pattern, step, shift = band.ring, band.pattern, band.step, band.shift
    unit = math.gcd(step, pattern.period)
    stride, (offset, remainder) = step // unit, divmod(shift, unit)
    try:
        found = sources(ring, pattern, unit)
    except Declined as reason:
        raise UnsupportedError(f"system does not cover this band: {reason}") from None
    start = max(band.settled, function_start(ring, pattern, step, shift))

    def run(source: Source, work: Work) -> LinearSystem:
        system = multisection(source.build(remainder, work), stride, offset, work)
        return _first_order(system, question.names, band.scale, (step, shift), start, work)

    rows = step * (start + (stride > 1)) + shift
    seconds = 0.0  # it adds up, so that a larger system is taken only where the smaller ones decline
    for source in found:
        multiplying, memory = _matrix_cost(ring, source, stride)
        seconds += source.seconds + multiplying + _initial_seconds(ring, pattern, source, rows)
        yield Route(Cost(seconds, memory, "deriving this system"), partial(run, source))


def _matrix_cost(ring: ExactRing, source: Source, stride: int) -> tuple[float, float]:
    """The seconds and bytes to multiply out so many steps. Degrees and coefficients both grow with their number."""
    stride, variables = min(stride, 10**9), min(ring.variables, 8)
    terms = (stride if source.order else 1) * math.comb(stride + variables, variables)
    entries = stride * (source.order or source.terms)
    entry_bytes = terms * (NUMBER_BYTES + source.step * stride * math.log2(2 * stride) / 8)
    return entries * source.terms * entry_bytes * WORD_SECONDS / 4, entries * entry_bytes


def _initial_seconds(ring: ExactRing, pattern: Pattern, source: Source, rows: int) -> float:
    """Each row that a narrow band misses adds steps, and degrees in the names, before its system starts.

    So does each of the `rows` at the start, whose number an index may make large.
    """
    rows, variables = min(rows, 10**30), min(ring.variables, 8)
    stepping = (
        source.terms * rows * (CALL_SECONDS + rows * WORD_SECONDS * math.comb(rows + variables, variables))
    )
    if not source.order or pattern.span > 2:
        return stepping
    degree = irregular_rows(ring, pattern) * pattern.span
    terms = degree * math.comb(degree + min(ring.variables, pattern.span + 1), degree)
    return stepping + TERM_PRODUCT_SECONDS * terms**2


def _first_order(
    system: System, names: Sequence[str], scale: Any, index: tuple[int, int], least_start: int, work: Work
) -> LinearSystem:
    """`system` is that of `scale` times the band, so each unknown is divided by scale^rows."""
    context = fmpq_mpoly_ctx.get(("n", *names), "lex")
    step, (rows_per_step, shift) = context.gen(0) + system.lead, index
    zero, one = context.constant(0), context.constant(1)

    def lifted(element: Element) -> Any:
        work.check()
        if isinstance(element, int | fmpz):
            return context.constant(element)
        return context.from_dict({(0, *powers): c for powers, c in element.terms()})

    def combination(source: Formula) -> dict[tuple[int, int], Any]:
        factors: dict[tuple[int, int], Any] = {}
        for term in source.terms:
            factor = sum(lifted(c) * step**degree for degree, c in enumerate(term.coefficient))
            slot = term.unknown, term.lag
            factors[slot] = factors.get(slot, zero) + factor / scale ** (rows_per_step * term.lag)
        return {slot: factor for slot, factor in factors.items() if factor != 0}

    depths = list(system.order)
    for unknown, lag in combination(system.outputs[0]):
        depths[unknown] = max(depths[unknown], lag + 1)
    slots = [(unknown, lag) for unknown, depth in enumerate(depths) for lag in range(depth)]
    newest: list[list[Any]] = []
    divisors: list[Any] = []
    for equation in system.equations:
        factors = combination(equation)
        same_step = [unknown for unknown, lag in factors if lag == 0]
        common = reduce(_lcm, (divisors[unknown] for unknown in same_step), one)
        row = [common * factors.get((unknown, lag + 1), zero) for unknown, lag in slots]
        for unknown in same_step:
            work.check()
            factor = factors[unknown, 0] * (common / divisors[unknown])
            row = [a + factor * b for a, b in zip(row, newest[unknown])]
        newest.append(row)
        divisors.append(common * lifted(equation.divisor))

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
        divisors=tuple(one if lag else divisors[unknown] for unknown, lag in slots),
        output=tuple(output.get(slot, zero) for slot in slots),
        output_divisor=lifted(system.outputs[0].divisor),
        start=start,
        initial=tuple(
            lifted(stepper.values[u][lag]) / fmpq(scale) ** (rows_per_step * (start - lag) + shift)
            for u, lag in slots
        ),
        equations=tuple(_equation(lifted(f.divisor), x, combination(f)) for x, f in zip(targets, formulas)),
    )


def _lcm(a: Any, b: Any) -> Any:
    """With whole coefficients, as both have. A gcd over the rationals is monic, and ignores their contents."""
    contents = (fmpz_poly([c.p for c in x.coeffs()]).content() for x in (a, b))
    shared = a.gcd(b)
    whole = shared * reduce(fmpz.lcm, (c.q for c in shared.coeffs()))
    return a * b / (whole * fmpz.gcd(*contents))


def _label(unknown: int, lag: int) -> str:
    return f"u{unknown}(n-{lag})" if lag else f"u{unknown}(n)"


def _equation(divisor: Any, target: str, factors: Mapping[tuple[int, int], Any]) -> str:
    def product(factor: Any, label: str) -> str:
        return label if factor == 1 else f"({factor})*{label}" if len(factor) > 1 else f"{factor}*{label}"

    right = " + ".join(product(factor, _label(*slot)) for slot, factor in factors.items()) or "0"
    text = f"{product(divisor, target)} = {right}".replace("+ -", "- ")
    return text.replace(" 1*u", " u").replace("-1*u", "-u")
