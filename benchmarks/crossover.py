"""Perron roots: the growth of wide bands, and the crossover."""

import math
from functools import partial

import numpy as np

import bandperm as bp
from benchmarks.measuring import Report, agree, duration, one_core, timed


def _decaying(diagonals: int) -> dict[int, float]:
    return {d: math.exp(-abs(d)) for d in range(-(diagonals // 2), diagonals // 2 + 1)}


def crossover(report: Report) -> None:
    report.table("Values exp(−abs(d)), one core", "Time", "Goal")
    with one_core():
        for shape, diagonals in ((bp.toeplitz, 13), (bp.toeplitz, 17), (bp.toeplitz, 19), (bp.circulant, 17)):
            band = shape(_decaying(diagonals), background=0)
            own, found = timed(partial(bp.growth, band, digits=10))
            if shape is bp.toeplitz and diagonals <= 17:
                (term,) = found.terms
                agree(float(bp.approximate(band, 60)), float(term.coefficient * term.eigenvalue**60))
            has_goal = (shape, diagonals) == (bp.toeplitz, 17)
            label = f"`growth`, {shape.__name__}, {diagonals} diagonals, 10 digits"
            report.row(label, duration(own), report.goal("under 30 s", own < 30) if has_goal else "")
        for diagonals, count in ((3, 1), (3, 100), (9, 1), (13, 1), (15, 1)):
            band = bp.circulant(_decaying(diagonals), background=0)
            own, found = timed(partial(bp.crossover, band, np.linspace(3, 0, count)))
            if diagonals < 10:
                agree(found.log_per_site[0], _finite_slope(diagonals, 3))
            report.row(f"`crossover`, {diagonals} diagonals, {count} β", duration(own), "")


def _finite_slope(diagonals: int, beta: float) -> float:
    """Past the critical β, ln per = f·n + ln(n)/2 + a + b/n + c/n² + …, and this is f."""
    sizes, logs = np.array([100, 120, 140, 160]), []
    for n in sizes.tolist():
        band = bp.circulant({d: x + beta / n for d, x in _decaying(diagonals).items()}, background=beta / n)
        logs.append(bp.log_permanent(band, n) - math.log(n) / 2)
    return float(np.linalg.solve(sizes[:, None] ** np.array([1.0, 0, -1, -2]), logs)[0])
