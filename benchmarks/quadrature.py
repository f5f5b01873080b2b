"""Positive bands on a small background: ln per by quadrature, at n = 10^9 and for wide boards."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

import bandperm as bp
from benchmarks.measuring import Report, duration, timed

_BILLION = 10**9
_FOUR = (1, 2, 3, 1)
_NINE = tuple(math.exp(-abs(d) / 2) for d in range(-4, 5))
_GOAL_SECONDS = 10


def _lifted(weights: Sequence[float], b: float, shape: Callable[..., bp.Band] = bp.circulant) -> bp.Band:
    return shape({d: w + b for d, w in enumerate(weights, -(len(weights) // 2))}, background=b)


def quadrature(report: Report) -> None:
    report.table("Positive band", "n", "Digits", "ln per / n", "Time", "Estimate", "Goal")
    for name, band, n, digits in (
        ("four diagonals on 2.5/n", _lifted(_FOUR, 2.5 / _BILLION), _BILLION, 15),
        ("four diagonals on 2.5/n", _lifted(_FOUR, 2.5 / _BILLION), _BILLION, 300),
        ("four diagonals on 0.1/n", _lifted(_FOUR, 0.1 / _BILLION), _BILLION, 15),
        ("1/2, 1, 1/2 at the critical β", _lifted((0.5, 1, 0.5), (2 - 2**0.5) / _BILLION), _BILLION, 15),
        ("nine diagonals on 0.1", _lifted(_NINE, 0.1), 300, 15),
        ("nine diagonals on 0.01", _lifted(_NINE, 0.01), 1000, 15),
        ("nine diagonals on 1/n", _lifted(_NINE, 1 / 300), 300, 15),
        ("nine diagonals on 2.5/n", _lifted(_NINE, 2.5 / _BILLION), _BILLION, 15),
        ("nine diagonals on 0.01, Toeplitz", _lifted(_NINE, 0.01, bp.toeplitz), 1000, 15),
    ):
        elapsed, ball = timed(partial(bp.approximate, band, n, digits=digits))
        estimate = bp.explain(band, n, digits=digits).seconds
        goal = report.goal(f"≤ {_GOAL_SECONDS} s", elapsed <= _GOAL_SECONDS)
        report.row(
            name,
            f"{n:,}",
            digits,
            f"{float(ball.log()) / n:.9f}",
            duration(elapsed),
            duration(estimate),
            goal,
        )
    backgrounds = {"b": np.linspace(0.1, 5, 50) / _BILLION}
    sweep = partial(bp.sweep, bp.circulant(_FOUR, background="b"), _BILLION, backgrounds, log=True, workers=1)
    elapsed, _ = timed(sweep)
    goal = report.goal(f"≤ {_GOAL_SECONDS} s", elapsed <= _GOAL_SECONDS)
    report.row(
        "four diagonals, a sweep of 50 backgrounds", f"{_BILLION:,}", 10, "", duration(elapsed), "", goal
    )
