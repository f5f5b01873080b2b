"""A recurrence in the languages that people paste it into."""

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from flint import fmpz

from bandperm._base.errors import InputError
from bandperm._base.printable import brief, fraction_text, integer_text

Coefficients = Sequence[Sequence[int]]
Initial = Mapping[int, int | Fraction]

_LONGEST_PYTHON_SUM = 500  # its compiler recurses once for each term


def signed_sum(terms: Sequence[tuple[int, str]]) -> str:
    """From (sign, text of the absolute value)."""
    text = " ".join(f"{'-' if sign < 0 else '+'} {body}" for sign, body in terms)
    return text[2:] if text.startswith("+") else text.replace("- ", "-", 1) or "0"


def monomials(coefficients: Sequence[int], variable: str, times: str, power: str) -> list[tuple[int, str]]:
    """The terms of a polynomial for `signed_sum`, lowest degree first."""
    terms = []
    for degree, c in enumerate(coefficients):
        if c:
            factors = [integer_text(abs(c))] if abs(c) != 1 or not degree else []
            factors += [variable + (power.format(degree) if degree > 1 else "")] if degree else []
            terms.append((c, times.join(factors)))
    return terms


def _polynomial(coefficients: Sequence[int], times: str = "*", power: str = "^{}") -> str:
    return signed_sum(monomials(coefficients, "n", times, power)[::-1]).replace(" ", "")


def _term(coefficient: Sequence[int], name: str, times: str, power: str) -> tuple[int, str]:
    content = math.gcd(*coefficient) * (1 if coefficient[-1] > 0 else -1)
    rest = [c // content for c in coefficient]
    factors = [integer_text(abs(content))] if abs(content) != 1 else []
    if len(rest) > 1:
        text = _polynomial(rest, times, power)
        factors.append(f"({text})" if any(rest[:-1]) else text)
    return content, times.join([*factors, name])


def _sides(
    coefficients: Coefficients, call: str = "a({})", times: str = "*", power: str = "^{}"
) -> tuple[str, str, str]:
    """(the term in a(n), its factor alone, the other terms moved to the right side)."""
    left = signed_sum([_term(coefficients[0], call.format("n"), times, power)])
    right = [
        _term([-c for c in coefficient], call.format(f"n-{lag}"), times, power)
        for lag, coefficient in enumerate(coefficients)
        if lag and any(coefficient)
    ]
    return left, _polynomial(coefficients[0], times, power), signed_sum(right)


def _solved(coefficients: Coefficients, call: str = "a({})", power: str = "^{}") -> str:
    _, leading, right = _sides(coefficients, call, power=power)
    return right if leading == "1" else f"({right})/({leading})"


def _values(initial: Initial) -> list[tuple[int, str]]:
    return [(n, fraction_text(Fraction(value))) for n, value in sorted(initial.items())]


def _text(coefficients: Coefficients, start: int, initial: Initial) -> str:
    left, _, right = _sides(coefficients)
    known = ", ".join(f"a({n}) = {value}" for n, value in _values(initial))
    return f"{left} = {right} for n >= {start}" + (f", with {known}." if known else ".")


def _latex(coefficients: Coefficients, start: int, initial: Initial) -> str:
    left, _, right = _sides(coefficients, "a_{{{}}}", r"\,", "^{{{}}}")
    known = r",\ ".join(f"a_{{{n}}} = {value}" for n, value in _values(initial))
    return rf"{left} = {right} \quad (n \ge {start})" + (rf", \qquad {known}" if known else "")


def python_sum(text: str, terms: int) -> str:
    """A `signed_sum` without spaces in its terms, such that Python can compile it."""
    return f"Add({text.replace(' + ', ', ').replace(' - ', ', -')})" if terms > _LONGEST_PYTHON_SUM else text


def python_integers(source: str) -> str:
    """Python refuses long decimal literals, but no hexadecimal ones."""
    return re.sub(r"(?<![0-9])[0-9]{4301,}", lambda digits: hex(fmpz(digits[0])), source)


def _sympy(coefficients: Coefficients, start: int, initial: Initial) -> str:
    left, _, right = _sides(coefficients, power="**{}")
    right = python_sum(right, len(coefficients))
    known = ", ".join(f"a({n}): Rational({value.replace('/', ', ')})" for n, value in _values(initial))
    return python_integers(
        "from sympy import Add, Eq, Function, Rational, Symbol\n\n"
        'n, a = Symbol("n", integer=True), Function("a")\n'
        f"recurrence = Eq({left}, {right})\nstart = {start}\ninitial = {{{known}}}"
    )


def _pari(coefficients: Coefficients, start: int, initial: Initial) -> str:
    """A loop, here and below, since a recursion meets the system's limit on depth."""
    known = "".join(f"mapput(v, {n}, {value}); " for n, value in _values(initial))
    step = _solved(coefficients, "mapget(v, {})")
    return (
        f"a(m) = my(v = Map()); {known}"
        f"for(n = {start}, m, if(!mapisdefined(v, n), mapput(v, n, {step}))); mapget(v, m);"
    )


def _maple(coefficients: Coefficients, start: int, initial: Initial) -> str:
    known = ", ".join(f"{n} = {value}" for n, value in _values(initial))
    return (
        f'a := proc(m) local n, v; if m < {min([start, *initial])} then error "n is too small" end if;'
        f" v := table([{known}]); for n from {start} to m do if not assigned(v[n]) then"
        f" v[n] := {_solved(coefficients, 'v[{}]')} end if end do; v[m] end proc:"
    )


def _mathematica(coefficients: Coefficients, start: int, initial: Initial) -> str:
    known = ", ".join(f"{n} -> {value}" for n, value in _values(initial))
    return (
        f"Clear[a]; a[m_Integer /; m >= {min([start, *initial])}] := Module[{{v = Association[{known}]}},"
        f" Do[If[!KeyExistsQ[v, n], v[n] = {_solved(coefficients, 'v[{}]')}], {{n, {start}, m}}]; v[m]]"
    )


def _json(coefficients: Coefficients, start: int, initial: Initial) -> str:
    listed = [[integer_text(c) for c in coefficient] for coefficient in coefficients]
    return json.dumps({"coefficients": listed, "start": start, "initial": dict(_values(initial))})


FORMATS: dict[str, Callable[[Coefficients, int, Initial], str]] = {
    "text": _text,
    "latex": _latex,
    "sympy": _sympy,
    "pari": _pari,
    "maple": _maple,
    "mathematica": _mathematica,
    "json": _json,
}
_ALIASES = {"oeis": "text", "gp": "pari", "pari/gp": "pari"}


def format_named(name: object) -> str:
    key = _ALIASES.get(name.lower(), name.lower()) if isinstance(name, str) else ""
    if key not in FORMATS:
        raise InputError(f"unknown format {brief(name)}; the formats are {', '.join(FORMATS)}")
    return key
