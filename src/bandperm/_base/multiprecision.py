"""mpmath's numbers to exact ones and back. mpmath is never imported: each number brings its own context."""

import sys
from typing import Any

from flint import acb

from bandperm._base.frozen import Dyadic, dyadic_fraction
from bandperm._base.gaussian import GaussianRational


def is_mpmath(value: Any) -> bool:
    module = sys.modules.get("mpmath.ctx_mp_python")
    return module is not None and isinstance(value, module.mpnumeric)


def dyadic_parts(number: Any) -> list[Dyadic]:
    """The real part, and any imaginary part."""
    parts = getattr(number, "_mpc_", None) or [number._mpf_]
    return [(int(-mantissa if sign else mantissa), int(exponent)) for sign, mantissa, exponent, _ in parts]


def exactly(value: Any) -> Any:
    """An mpmath number as the fraction that it holds; any other value as it is."""
    if not is_mpmath(value):
        return value
    parts = list(map(dyadic_fraction, dyadic_parts(value)))
    return GaussianRational(*parts) if len(parts) == 2 else parts[0]


def from_ball(ball: Any, context: Any) -> Any:
    """The midpoint at the working precision. A part that may be 0 is far below the other's last place."""
    parts = [
        context.mpf(0 if part.contains(0) else tuple(map(int, part.mid().man_exp())))
        for part in (ball.real, ball.imag)
    ]
    return context.mpc(*parts) if isinstance(ball, acb) else parts[0]
