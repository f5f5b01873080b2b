"""An asymptotic expansion as text or LaTeX."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from bandperm._formats.exports import signed_sum
from bandperm._formats.text import to_text


def _is_real_number(value: Any) -> bool:
    return isinstance(value, int | Fraction | float)


def _latex(value: Any) -> str:
    text = re.sub(r"(?<!\d)(\d+)/(\d+)", r"\\frac{\1}{\2}", to_text(value).replace("**", "^"))
    text = re.sub(r"(?<![\w\\.])([A-Za-z])(\d+)", r"\1_{\2}", text)
    text = re.sub(r"(?<=\d)e([+-]\d+)", r"\\cdot 10^{\1}", text)
    return re.sub(r"\^(\d+)", r"^{\1}", text).replace("*", " ")


def _linear(step: int, shift: int, latex: bool) -> str:
    """step·n + shift"""
    multiple = "n" if step == 1 else to_text(step) + ("n" if latex else "*n")
    return f"{multiple} {'-' if shift < 0 else '+'} {to_text(abs(shift))}" if shift else multiple


def _background_factors(base: str | None, step: int, shift: int, spare: int, latex: bool) -> list[str]:
    """The permanent of the background alone, for step·n + shift rows. The base 1 is given as None."""
    rows, columns = _linear(step, shift, latex), _linear(step, shift + spare, latex)
    factorial = "n!" if columns == "n" else f"({columns})!"
    if spare > 1:
        factorial = (
            rf"\frac{{{factorial}}}{{{to_text(spare)}!}}" if latex else f"{factorial}/{to_text(spare)}!"
        )
    power = rows if rows == "n" else f"{{{rows}}}" if latex else f"({rows})"
    return [factorial] if base is None else [factorial, f"{base}^{power}"]


def series_text(
    background: Any, exponent: Any, coefficients: Sequence[Any], shape: tuple[int, int, int], latex: bool
) -> str:
    """`shape` is (step, shift, extra columns), for step·n + shift rows."""
    shown = _latex if latex else to_text

    def factor(value: Any) -> str:
        return shown(value) if to_text(value).isdigit() else f"({shown(value)})"

    def over_power(value: Any, k: int) -> str:
        power = "n" if k == 1 else f"n^{{{k}}}" if latex else f"n^{k}"
        above, below = factor(value), ""
        if isinstance(value, Fraction) and value.denominator > 1:
            above, below = to_text(value.numerator), to_text(value.denominator)
        if latex:
            return rf"\frac{{{above if below else shown(value)}}}{{{below}{power}}}"
        return f"{above}/({below}*{power})" if below else f"{above}/{power}"

    terms = [(1, "1")]
    for k, value in enumerate(coefficients):
        if k and value != 0:
            sign = -1 if _is_real_number(value) and value < 0 else 1
            terms.append((sign, over_power(value * sign, k)))
    order = len(coefficients)
    terms.append((1, f"O(n^{{-{order}}})" if latex else f"O(1/n^{order})".replace("^1)", ")")))
    factors = _background_factors(None if background == 1 else factor(background), *shape, latex)
    if exponent != 0:
        factors.append(f"e^{{{shown(exponent)}}}" if latex else f"exp({shown(exponent)})")
    if latex:
        return r"\operatorname{per} = " + r"\, ".join([*factors, rf"\left({signed_sum(terms)}\right)"])
    return "per = " + " * ".join([*factors, f"({signed_sum(terms)})"])


def growth_latex(terms: Sequence[tuple[Any, int, Any]], digits: int) -> str:
    """From (coefficient, power of n, eigenvalue), as rounded decimals."""

    def decimal(ball: Any) -> str:
        return _latex(ball.str(digits, radius=False).replace("j", "i"))

    shown = (
        f"({decimal(c)})" + rf"\, n^{{{power}}}" * (power > 0) + rf"\, ({decimal(x)})^n"
        for c, power, x in terms
    )
    return r"\operatorname{per} \approx " + (" + ".join(shown) or "0")
