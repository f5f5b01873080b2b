"""Refusing a large dense array at once: converting all its entries would take longer than the answer should."""

from typing import Any

from bandperm._base.errors import LimitError

_SMALLEST = 150
_SAMPLE = 2000
_MANY_KINDS = 100


def refuse_if_hopeless(array: Any) -> None:
    """It passes whatever might split into small blocks, lie on a background, or have few kinds of line."""
    import numpy as np

    if min(array.shape) < _SMALLEST or array.dtype.kind not in "biufc":
        return
    chance = np.random.default_rng(0)
    (i, j), (p, q) = (chance.integers(0, array.shape, (_SAMPLE, 2)).T for _ in range(2))
    a, b, c, d = (array[at].astype(complex) for at in ((i, j), (i, q), (p, j), (p, q)))
    with np.errstate(all="ignore"):
        # Most 2 x 2 minors vanish on a background; a split into small blocks leaves nearly half the entries 0.
        is_plain = (abs(a * d - b * c) > 1e-9 * abs(a * d)).mean() > 0.7 and (a == 0).mean() < 0.25
    if not is_plain or not np.isfinite(array).all():
        return
    for lines in (array, array.T):
        # Zeros in a few lines may rule out every matching.
        if (
            len({line.tobytes() for line in lines[:_SAMPLE]}) < _MANY_KINDS
            or (lines == 0).mean(1).max() >= 0.5
        ):
            return
    rows, columns = array.shape
    raise LimitError(
        f"this would take more than 1e12 years: the {rows} x {columns} matrix is dense, with no structure to be"
        " found, and each further row doubles the time. Try a smaller matrix"
    )
