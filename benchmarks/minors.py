"""Minors of dense matrices: their speed, their estimated cost, and a search for floats that fool their estimate."""

import importlib
import itertools
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

import bandperm as bp
from bandperm._api.intake import Options
from bandperm._api.permanents import permanent_problem
from bandperm._arithmetic.extended import Extended, extended
from bandperm._dense.glynn.minors import exact
from bandperm._dense.glynn.minors.layout import layout_of
from bandperm._runtime.work import Work
from benchmarks.floats import hard_matrices
from benchmarks.matrices import random_matrices
from benchmarks.measuring import Report, agree, duration, figure, one_core, seconds, timed


def _all_minors(report: Report) -> None:
    report.table("All minors, one core", "Time", "Estimate", "One permanent", "Ratio", "Goal")
    for kind, *shape in (("complex", 22, 22), ("real", 22, 22), ("integers", 22, 22), ("integers", 5, 2000)):
        matrix = random_matrices(kind, *shape)
        own, found = timed(partial(bp.minors, matrix, method="dense", workers=1))
        single, value = timed(partial(bp.permanent, matrix, workers=1))
        agree(value, matrix[0].astype(object) @ found[0].astype(object))
        ratio = report.at_most(own / single, 8) if kind == "complex" else (f"{figure(own / single)} ×", "")
        estimate = bp.explain(matrix, question="minors", method="dense", workers=1).seconds
        times = map(duration, (own, estimate, single))
        report.row(f"{kind}, {shape[0]} × {shape[1]}", *times, *ratio)


def _one_row(report: Report) -> None:
    report.table("One row, complex, one core", "bandperm", "exqalibur", "Speed over it")
    for n in (10, 16, 24):
        matrix, beside = random_matrices("complex", n, n), ("not installed", "")
        own, found = timed(partial(bp.minors, matrix, row=0))
        with suppress(ImportError):
            peer = importlib.import_module("exqalibur").sub_permanents_cx
            other, values = timed(partial(peer, matrix[1:].T.copy()))
            for pair in zip(found, values, strict=True):
                agree(*pair)
            beside = duration(other), f"{figure(other / own)} ×"
        report.row(f"n = {n}", duration(own), *beside)


def _small(report: Report) -> None:
    report.table("All minors of a small array", "Real", "Complex", "Integers")
    for n in (4, 8, 12):
        arrays = (random_matrices(kind, n, n) for kind in ("real", "complex", "integers"))
        report.row(f"n = {n}", *(duration(seconds(partial(bp.minors, array))) for array in arrays))


def hard_minors(seed: int, sizes: range) -> Iterator[Any]:
    """Matrices with a row whose largest minor nearly cancels.

    A hard matrix gets one more row and column. That column is tiny, so the other minors of that row are too.
    """
    chance = np.random.default_rng(seed)
    for core in hard_matrices(seed, range(sizes.start - 1, sizes.stop - 1)):
        matrix = np.pad(core, (1, 0), "edge")
        if chance.random() < 0.7:
            matrix[0], matrix[:, 0] = chance.normal(size=(2, len(matrix)))
        matrix[:, 0] *= 2.0 ** -chance.choice([0, 10, 40, 40])
        yield matrix


def relative_error(matrix: Any) -> float:
    """The worst of the ways to floats, against the exact minors, and beside the largest in each row."""
    problem = permanent_problem(matrix, None, Options(), Work())
    lines = exact.compiled(layout_of(problem.task.matrix, None), None, 0.0, Work(1))
    true = extended([x for line in lines for x in line], matrix.shape)
    shift = (problem.lowering().denominator.bit_length() - 1) * (len(matrix) - 1)
    expected = Extended(true.mantissas, true.exponents - shift).floats()
    largest, worst = abs(expected).max(1, keepdims=True) + 5e-324, 0.0
    for method in (None, "dense"):
        with suppress(bp.LimitError):  # some underflow
            worst = max(
                worst, (abs(bp.minors(matrix, row=0, method=method) - expected[0]) / largest[0]).max()
            )
            worst = max(worst, (abs(bp.minors(matrix, method=method) - expected) / largest).max())
    return worst


def _search(report: Report) -> None:
    report.table("Structured matrices that nearly cancel", "Count", "Worst relative error", "Goal")
    for sizes, count in ((range(5, 10), 500), (range(10, 17), 300), (range(17, 21), 20)):
        worst = max(map(relative_error, itertools.islice(hard_minors(0, sizes), count)))
        goal = report.goal("≤ 1e-10", worst <= 1e-10)
        report.row(f"n = {sizes[0]} to {sizes[-1]}", count, f"{worst:.1e}", goal)


def minors(report: Report) -> None:
    with one_core():
        for table in (_all_minors, _one_row, _small):
            table(report)
            print()
    _search(report)
