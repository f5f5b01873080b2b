"""The trellis: hard sparse counts, long bands, repeated lines, staircases, and every question on each."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse

import bandperm as bp
from benchmarks.measuring import Report, agree, duration, figure, in_fresh_process, one_core, seconds, timed


def box(*sides: int) -> Any:
    graph = nx.grid_graph(sides)
    return nx.bipartite.biadjacency_matrix(graph, [x for x in graph if sum(x) % 2])


def square_sums(n: int) -> Any:
    """A095986: i + j is a square."""
    sums = np.add.outer(np.arange(1, n + 1), np.arange(1, n + 1))
    return (np.rint(sums**0.5) ** 2 == sums).astype(int)


def tridiagonal(n: int) -> Any:
    chance = np.random.default_rng(0)
    band = scipy.sparse.diags_array([chance.random(n - abs(k)) for k in (-1, 0, 1)], offsets=[-1, 0, 1])
    return band.tocsr()[chance.permutation(n)][:, chance.permutation(n)]


def staircase(n: int) -> Any:
    chance = np.random.default_rng(0)
    scaled = np.tri(n, k=n // 8) * (1 + chance.random((n, 1))) * (1 + chance.random(n))
    return scaled[chance.permutation(n)][:, chance.permutation(n)]


def _row(report: Report, name: str, call: partial[Any], goal: float, check: Callable[[Any], None]) -> None:
    """With the estimate of `explain`, which must be within a factor of 3."""
    elapsed, found = timed(partial(call, workers=1))
    check(found)
    question = call.func.__name__
    arguments = call.args[1:] if question == "unrank" else call.args
    options = {name: x for name, x in call.keywords.items() if name != "seed"}
    ratio = bp.explain(*arguments, question=question, workers=1, **options).seconds / elapsed
    estimate = report.goal(f"{figure(ratio)} ×", 1 / 3 <= ratio <= 3)
    report.row(name, duration(elapsed), report.goal(f"≤ {goal:g} s", elapsed <= goal), estimate)


def _adds_up(axis: int, total: float = 1) -> Callable[[Any], None]:
    return lambda chances: agree(float(total), total + float(abs(chances.sum(axis) - total).max()))


def counts(report: Report) -> None:
    report.table("One core, with the search", "Time", "Goal", "Estimate over time")
    with one_core():
        for name, matrix, value, goal in (
            ("the Mycielski graph, 47 nodes", nx.mycielski_graph(6), 1381724105482686970, 2),
            ("dominoes in a 4 × 5 × 6 box", box(4, 5, 6), 10417472106564505081, 0.5),
            ("dominoes in a 5 × 6 × 6 box", box(5, 6, 6), 216388579168758145017797108072, 30),
            ("i + j is a square, n = 72", square_sums(72), 70315143441892376112, 60),
        ):
            _row(report, name, partial(bp.permanent, matrix), goal, partial(agree, value))
    print()
    report.table("Peak memory, one core", "Figure", "Goal")
    for name, matrix in (
        ("the 5 × 6 × 6 box", "box(5, 6, 6)"),
        ("i + j is a square, n = 72", "square_sums(72)"),
    ):
        _, peak = in_fresh_process(f"from benchmarks.trellis import *\nbp.permanent({matrix}, workers=1)")
        report.row(name, *report.at_most(peak, 4096, "MiB"))


def _by_recursion(weights: Any, count: int) -> float:
    """The usual one for a conditional logit, in logarithms so that nothing overflows."""
    sums = np.append(0, np.full(count, -np.inf))
    for logarithm in np.log(weights):
        sums[1:] = np.logaddexp(sums[1:], sums[:-1] + logarithm)
    return float(sums[-1]) + math.lgamma(count + 1)


def questions(report: Report) -> None:
    band, stairs, chance = tridiagonal(10**5), staircase(210), np.random.default_rng(0)
    grid = bp.grid(8, [(0, 1), (0, -1), (1, 0), (-1, 0)])
    tall, thirds = chance.random((300, 3)), {"columns": [100] * 3}

    def is_permutation(samples: Any) -> None:
        agree(True, bool((np.sort(samples) == np.arange(samples.shape[1])).all()))

    def is_enclosed(matrix: Any, **options: Any) -> Callable[[float], None]:
        found = bp.bounds(matrix, **options)
        return lambda logarithm: agree(True, found.lower - 1e-6 <= logarithm <= found.upper + 1e-6)

    report.table("One core, with the search", "Time", "Goal", "Estimate over time")
    with one_core():
        for name, call, goal, check in (
            ("shuffled tridiagonal, n = 10^5: ln per", partial(bp.log_permanent, band), 1, is_enclosed(band)),
            ("its marginals", partial(bp.marginals, band), 1, _adds_up(0)),
            ("10 samples", partial(bp.sample, band, size=10, seed=0), 1, is_permutation),
            (
                "300 rows, 3 columns × 100: ln per",
                partial(bp.log_permanent, tall, **thirds),
                0.2,
                is_enclosed(tall, **thirds),
            ),
            ("scaled staircase, 210 rows: marginals", partial(bp.marginals, stairs), 0.5, _adds_up(0)),
            ("1,000 samples", partial(bp.sample, stairs, size=1000, seed=0), 0.5, is_permutation),
            (
                "exact marginals, ten zeros, n = 50",
                partial(bp.marginals, bp.toeplitz([0] * 10), 50),
                5,
                _adds_up(0),
            ),
            (
                "the same, Toeplitz (2, 3, 5), n = 150",
                partial(bp.marginals, bp.toeplitz([2, 3, 5]), 150),
                3,
                _adds_up(0),
            ),
            (
                "unrank, 100 × 8 grid",
                partial(bp.unrank, 10**100, grid, 100),
                1,
                lambda x: agree(bp.rank(x, grid, 100), 10**100),
            ),
        ):
            _row(report, name, call, goal, check)
        print()
        _conditional_logit(report)
        print()
        _beside_the_value(report)
    print()
    _ten_times_as_long(report)


def _conditional_logit(report: Report) -> None:
    weights = np.exp(np.random.default_rng(0).normal(size=(1, 1000)))
    peer, expected = timed(partial(_by_recursion, weights[0], 500))
    own, found = timed(partial(bp.log_permanent, weights, rows=[500], workers=1))
    gradient, chances = timed(partial(bp.marginals, weights, rows=[500], workers=1))
    agree(expected, found)
    agree(500.0, chances.sum())
    report.table(
        "Conditional logit, 500 of 1,000", "Time", f"Over the recursion in NumPy ({duration(peer)})", "Goal"
    )
    report.row("ln per", duration(own), *report.at_most(own / peer, 1))
    report.row("its gradient", duration(gradient), *report.at_most(gradient / peer, 3))


def _beside_the_value(report: Report) -> None:
    chance = np.random.default_rng(0)
    weighted = box(4, 4, 6).astype(float)
    weighted.data = chance.random(weighted.nnz)
    report.table(
        "Over the value, less the time to write the result", "ln per", "Marginals", "1,000 samples", "Goal"
    )
    for name, matrix, options in (
        ("weighted dimers, 4 × 4 × 6", weighted, {}),
        ("tridiagonal, n = 10^4", tridiagonal(10**4), {}),
        ("18 tracks, no gate, with misses", chance.random((18, 18)), {"unmatched": 0.1}),
        ("300 rows, 3 columns × 100", chance.random((300, 3)), {"columns": [100] * 3}),
        ("scaled staircase, 210 rows", staircase(210), {}),
        ("a band of ones, 31 wide, n = 60", np.tri(60, k=15) - np.tri(60, k=-16), {}),
        ("rank 3, n = 60", chance.integers(1, 9, (60, 3)) @ chance.integers(1, 9, (3, 60)) * 1.0, {}),
    ):
        value, ratios = seconds(partial(bp.log_permanent, matrix, workers=1, **options)), []
        for call in (bp.marginals, partial(bp.sample, size=1000, seed=0)):
            elapsed, found = timed(partial(call, matrix, workers=1, **options))
            ratios.append((elapsed - seconds(found.copy)) / value)
        cells = (f"{figure(ratio)} ×" for ratio in ratios)
        report.row(name, duration(value), *cells, report.goal("≤ 6 ×", max(ratios) <= 6))


def _ten_times_as_long(report: Report) -> None:
    report.table("Shuffled tridiagonal, n = 10^6 over 10^5", "Time", "Memory", "Goal")
    for name, call in (
        ("ln per", "log_permanent(band"),
        ("marginals", "marginals(band"),
        ("10 samples", "sample(band, size=10"),
    ):
        setup = "from benchmarks.trellis import *\nfrom benchmarks.measuring import warm_up\nwarm_up()\n"
        code = setup + f"band = tridiagonal(10**{{}})\nstarted = time.perf_counter()\nbp.{call}, workers=1)"
        (short, small), (long, large) = (in_fresh_process(code.format(power)) for power in (5, 6))
        ratios = long / short, large / small
        report.row(name, *(f"{figure(x)} ×" for x in ratios), report.goal("≤ 12 ×", max(ratios) <= 12))
