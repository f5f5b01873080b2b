"""An exact SymPy number as a ball, at the precision in force. SymPy's own `evalf` proves nothing."""

import math
from typing import Any

import sympy
from flint import acb, arb, fmpq

from bandperm._arithmetic.balls import Ball, precision
from bandperm._base.errors import UnsupportedError
from bandperm._base.printable import brief

_TRIALS, _ZERO_BITS = 2, 2**12
_CONSTANTS = {
    sympy.pi: arb.pi,
    sympy.E: arb.const_e,
    sympy.EulerGamma: arb.const_euler,
    sympy.Catalan: arb.const_catalan,
    sympy.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
    sympy.I: lambda: acb(0, 1),
}
# These have no branch cut, and the same name in both libraries.
_SINGLE_VALUED = "exp sin cos tan cot sec csc sinh cosh tanh coth sech csch gamma zeta erf erfc"
# The two libraries might take different sides of a cut, so these take real arguments in their real domain.
_REAL_ONLY = "asin acos atan asinh acosh atanh"
_PARTS = {
    sympy.re: lambda x: x.real,
    sympy.im: lambda x: x.imag,
    sympy.Abs: abs,
    sympy.conjugate: lambda x: x.conjugate() if isinstance(x, acb) else x,
}
_METHODS = {getattr(sympy, name): name for name in f"{_SINGLE_VALUED} {_REAL_ONLY}".split()}


def ball_of(number: Any) -> Ball:
    """It is not finite where the precision is too low, or the number is undefined."""
    if number.is_Number:
        ratio = sympy.Rational(number)
        return arb(fmpq(int(ratio.p), int(ratio.q)))
    if number in _CONSTANTS:
        return _CONSTANTS[number]()
    if number.is_Add or number.is_Mul:
        return (sum if number.is_Add else math.prod)(map(ball_of, number.args))
    if number.is_Pow:
        base = ball_of(number.base)
        return base ** int(number.exp) if number.exp.is_Integer else (_log(base) * ball_of(number.exp)).exp()
    function = number.func
    if len(number.args) == 1 and (function in _METHODS or function in _PARTS or function is sympy.log):
        argument = ball_of(number.args[0])
        if function in _PARTS:
            return _PARTS[function](argument)
        if function is sympy.log:
            return _log(argument)
        if isinstance(argument, arb) or _METHODS[function] in _SINGLE_VALUED.split():
            return getattr(argument, _METHODS[function])()
    raise UnsupportedError(f"{brief(number)} cannot be enclosed here: give it as a flint.arb or acb")


def _log(ball: Ball) -> Ball:
    """The principal value, as SymPy's is."""
    return ball.log() if isinstance(ball, arb) and ball > 0 else acb(ball).log()


def may_be_zero(expression: Any) -> bool:
    """Return False if a ball shows that it is not 0, for some values of its symbols. Else SymPy has the last word."""
    symbols = sorted(expression.free_symbols, key=str)
    try:
        for trial in range(_TRIALS):
            values = {x: sympy.Rational(sympy.prime(40 + 7 * k + trial), 211) for k, x in enumerate(symbols)}
            with precision(_ZERO_BITS):
                if not (ball := ball_of(expression.xreplace(values))).is_finite():
                    raise UnsupportedError
                if not ball.contains(0):
                    return False
    except UnsupportedError:
        return expression.equals(0) is True
    return True
