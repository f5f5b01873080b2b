"""The caller's band or matrix as a task for the planner, and an engine's results as the caller's numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, gcd, log2
from typing import Any

from flint import acb, arb, fmpz

from bandperm._api.tables import table_of
from bandperm._arithmetic.balls import Ball, Balls, binary_exponent, is_accurate, precision, to_float
from bandperm._arithmetic.finishing import counting_hits, dividing
from bandperm._arithmetic.lowering import Lowered, lower
from bandperm._arithmetic.modular import symmetric
from bandperm._arithmetic.rings import INTEGERS
from bandperm._arithmetic.rooks import hit_count
from bandperm._arithmetic.task import ESTIMATED_BITS, Grid, Pattern, Task
from bandperm._arithmetic.watching import Check, unlimited, watched
from bandperm._arithmetic.work import Work
from bandperm._base.band import Band, checked_band
from bandperm._base.errors import InputError, UndecidedError, UnsupportedError
from bandperm._base.kinds import Kind, checked_integer
from bandperm._base.printable import brief, to_int
from bandperm._planning.limits import affordable_plan, require_time
from bandperm._planning.methods import Method, methods_named
from bandperm._planning.plan import Plan

# A ball this accurate rounds to within one unit in the last place.
FLOAT_BITS = 64
MAX_DIGITS = 100_000
_SYMPY_TERM_SECONDS = 1.5e-4
_SMALLEST_FLOAT_EXPONENT = -1074


@dataclass(frozen=True)
class Problem:
    lowered: Lowered
    task: Task
    methods: Sequence[Method]
    hits: int | None = None

    def results(self, work: Work, plan: Plan | None = None) -> Iterator[Any]:
        """The engines' own results. Work that cannot finish is refused now, not at the first result."""
        return self._rescaling_errors((plan or affordable_plan(self.task, self.methods, work)).run(work))

    def _rescaling_errors(self, results: Iterator[Any]) -> Iterator[Any]:
        for n in self.task.sizes:
            try:
                yield next(results)
            except UndecidedError as error:
                enclosure = self.ball(error.enclosure, n, FLOAT_BITS)
                raise UndecidedError(f"{error}; it lies in {enclosure.str(5)}", enclosure) from None
        next(results, None)  # lets the engine shut its workers down

    def values(self, work: Work, plan: Plan | None = None) -> Iterator[Any]:
        results = self.results(work, plan)
        return (self._value(result, n, work) for n, result in zip(self.task.sizes, results, strict=True))

    def to_digits(self, digits: Any) -> "Problem":
        """The same, for a certified ball."""
        if self.task.modulus is not None or self.hits is not None:
            raise InputError("digits go with neither a modulus nor hits")
        if self.task.ring.variables:
            raise UnsupportedError("a ball needs numbers, not names or symbols; sweep gives values to names")
        guard = 4 if isinstance(self.task.source, Grid) else 12  # the dense kernels have few bits to spare
        return replace(self, task=replace(self.task, bits=bits_for(digits) + guard, certified=True))

    def _value(self, result: Any, n: int, work: Work) -> Any:
        if self.hits is not None:
            result = hit_count(result, self.hits, self.task.working_ring)
        if self.task.modulus is None and self.lowered.kind.is_inexact:
            return self._float(result, n, work)
        if self.lowered.kind is Kind.SYMPY and self.task.ring.variables:
            terms = len(result.real) + len(result.imag) if self.task.ring.is_complex else len(result)
            require_time(
                terms * _SYMPY_TERM_SECONDS, work, f"handing {terms} terms to SymPy (names are faster)"
            )
        return self.exact(result, n)

    def exact(self, element: Any, degree: int) -> Any:
        modulus = self.task.modulus
        if modulus is None:
            return self.lowered.exact(element, degree)
        return to_int(int(element) * pow(int(self.lowered.denominator), -degree, modulus) % modulus)

    def ball(self, result: Any, n: int, bits: int) -> Ball:
        with precision(bits + 2 * n.bit_length() + 32):
            scaled = result if isinstance(result, arb | acb) else Balls(self.task.ring.is_complex)(result)
            return scaled / arb(self.lowered.denominator) ** fmpz(n)

    def _float(self, result: Any, n: int, work: Work) -> Any:
        ball = self.ball(result, n, FLOAT_BITS)
        value = to_float(ball)
        if self.task.certified and not all(is_accurate(part, 56) for part in (ball.real, ball.imag)):
            # One part is far smaller than the other, or 0: resolve it down to the smallest float.
            bits = binary_exponent(ball) - _SMALLEST_FLOAT_EXPONENT + 8
            finer = replace(self, task=replace(self.task, sizes=[n], bits=bits))
            value = to_float(self.ball(next(finer.results(work)), n, bits))
        return value


def bits_for(digits: Any) -> int:
    """A ball rounded to this precision prints with just so many digits."""
    if checked_integer(digits, "digits", 1) > MAX_DIGITS:
        raise InputError(f"digits go up to {MAX_DIGITS}, not {brief(digits)}")
    return ceil(int(digits) * log2(10)) + 7


def lowered_band(band: Band, check: Check = unlimited) -> tuple[Lowered, Pattern]:
    """The pattern lists every diagonal of the band, also those equal to the background."""
    lowered = lower(band.values, band.names, check)
    *elements, background = lowered.elements
    diagonals = dict(zip((offset for offset, _ in band.diagonals), elements))
    defects = tuple(zip((position for position, _ in band.defects), elements[len(diagonals) :]))
    return lowered, Pattern(band.shape == "circulant", diagonals, background, defects)


def band_problem(
    band: Any,
    sizes: Sequence[int],
    method: Any = None,
    mod: Any = None,
    hits: Any = None,
    check: Check = unlimited,
) -> Problem:
    """`sizes` are checked integers, rising."""
    band = checked_band(band)
    methods = methods_named(method)
    band.check_sizes(sizes)
    if hits is not None:
        hits = checked_integer(hits, "hits", 0)
        band = zeros_band(band)
    lowered, pattern = lowered_band(band, check)
    task = Task(lowered.ring, pattern, sizes, rooks=hits is not None)
    if hits is not None:
        task = replace(task, finishing=(partial(counting_hits, hits),))
    return Problem(lowered, _with_goal(task, lowered, mod), methods, hits)


def problem_of(
    source: Any, n: Any, method: Any = None, mod: Any = None, hits: Any = None, check: Check = unlimited
) -> Problem:
    """A band at one size, or a matrix."""
    if isinstance(source, Band):
        if n is None:
            raise InputError("a band needs a size: give n")
        return band_problem(source, [checked_integer(n, "n", 0)], method, mod, hits, check)
    methods, table = methods_named(method), table_of(source, check)
    if n is not None or hits is not None:
        raise InputError(f"{'hits go' if n is None else 'a size goes'} with a band, not with a matrix")
    if table.modulus is not None:
        if mod is not None and table.modulus % checked_integer(mod, "the modulus", 1):
            raise InputError(f"the matrix is known mod {brief(table.modulus)} only, not mod {brief(mod)}")
        mod = mod or table.modulus
    grid = table.grid
    names = list(dict.fromkeys(x for x in table.samples if isinstance(x, str)))
    distinct = dict.fromkeys(watched(grid.entries.values(), check))
    lowered = lower([*distinct, *table.samples, grid.background], names, check)
    element_of = dict(zip(watched(distinct, check), lowered.elements))
    entries = {position: element_of[value] for position, value in watched(grid.entries.items(), check)}
    grid = replace(grid, background=lowered.elements[-1], entries=entries)
    task = _with_goal(Task(lowered.ring, grid, [min(grid.rows, grid.columns)]), lowered, mod)
    return Problem(
        lowered, replace(task, bits=ESTIMATED_BITS, certified=False) if task.bits else task, methods
    )


def zeros_band(band: Band) -> Band:
    """The band with integer values, if hits can be counted on it."""
    if band.background != 1 or any(value not in (0, 1) for value in band.values):
        raise InputError("hits are counted on a band of zeros on background 1")
    diagonals = tuple((offset, int(value == 1)) for offset, value in band.diagonals)
    defects = tuple((position, int(value == 1)) for position, value in band.defects)
    return replace(band, diagonals=diagonals, defects=defects, background=1)


def _with_goal(task: Task, lowered: Lowered, mod: Any) -> Task:
    task = replace(task, denominator=int(lowered.denominator), finishing=(*task.finishing, dividing))
    if mod is None:
        return replace(task, bits=FLOAT_BITS) if lowered.kind.is_inexact else task
    modulus = checked_integer(mod, "the modulus", 1)
    if lowered.ring is not INTEGERS or lowered.kind.is_inexact:
        raise UnsupportedError(
            "a modulus applies to integers and fractions, not to floats, complex values or names"
        )
    shared = gcd(int(lowered.denominator), modulus)
    if shared > 1:
        raise InputError(
            f"a denominator has no inverse mod {brief(modulus)}: they share the factor {brief(shared)}"
        )

    def lifted(element: fmpz) -> fmpz:
        return fmpz(symmetric(int(element), modulus))

    source = task.source
    if isinstance(source, Pattern):  # a matrix stays as it is, since residues would hide its structure
        diagonals = {offset: lifted(value) for offset, value in source.diagonals.items()}
        defects = tuple((at, lifted(x)) for at, x in source.defects)
        source = Pattern(source.cyclic, diagonals, lifted(source.background), defects)
    return replace(task, source=source, modulus=modulus)
