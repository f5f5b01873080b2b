"""A rational generating function in the languages that people paste it into."""

import json
from collections.abc import Callable, Sequence

from bandperm._base.printable import integer_text
from bandperm._formats.exports import monomials, python_integers, python_sum, signed_sum

Side = Sequence[int]  # lowest degree first


def _polynomial(side: Side, times: str, power: str) -> str:
    return signed_sum(monomials(side, "x", times, power))


def _factor(side: Side, times: str, power: str) -> str:
    text = _polynomial(side, times, power)
    return f"({text})" if sum(map(bool, side)) > 1 else text


def _numerator(side: Side, times: str, power: str) -> str:
    """With the lowest power of x in front, as the OEIS has it."""
    lowest = next((degree for degree, c in enumerate(side) if c), 0)
    if not lowest or not any(side[lowest + 1 :]):
        return _factor(side, times, power)
    return _polynomial([0] * lowest + [1], times, power) + times + _factor(side[lowest:], times, power)


def _quotient(above: Side, below: Side) -> str:
    if list(below) == [1]:
        return _polynomial(above, "*", "^{}")
    return f"{_numerator(above, '*', '^{}')}/{_factor(below, '*', '^{}')}"


def _text(above: Side, below: Side, start: int) -> str:
    return f"G.f.: {_quotient(above, below)}"


def _latex(above: Side, below: Side, start: int) -> str:
    top, bottom = (_polynomial(side, r"\,", "^{{{}}}") for side in (above, below))
    return rf"\sum_{{n \ge {start}}} a_{{n}}\,x^{{n}} = \frac{{{top}}}{{{bottom}}}"


def _sympy(above: Side, below: Side, start: int) -> str:
    top, bottom = (python_sum(_polynomial(side, "*", "**{}"), len(side)) for side in (above, below))
    return python_integers(
        'from sympy import Add, S, Symbol\n\nx = Symbol("x")\n'
        f"generating_function = S({top})/({bottom})\nstart = {start}"
    )


def _pari(above: Side, below: Side, start: int) -> str:
    return f"gf = {_quotient(above, below)};\na(m) = polcoef(gf + O(x^(m+1)), m);"


def _maple(above: Side, below: Side, start: int) -> str:
    return f"gf := {_quotient(above, below)}: a := m -> coeff(series(gf, x, m+1), x, m):"


def _mathematica(above: Side, below: Side, start: int) -> str:
    return f"gf = {_quotient(above, below)}; Clear[a]; a[m_Integer] := SeriesCoefficient[gf, {{x, 0, m}}]"


def _json(above: Side, below: Side, start: int) -> str:
    top, bottom = (json.dumps([integer_text(c) for c in side]) for side in (above, below))
    return f'{{"numerator": {top}, "denominator": {bottom}, "start": {start}}}'


FUNCTION_FORMATS: dict[str, Callable[[Side, Side, int], str]] = {
    "text": _text,
    "latex": _latex,
    "sympy": _sympy,
    "pari": _pari,
    "maple": _maple,
    "mathematica": _mathematica,
    "json": _json,
}
