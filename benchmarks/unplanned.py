"""Work that is no route of the table: the estimate by which it is refused, against the clock."""

from functools import partial
from unittest import mock

import sympy

import bandperm as bp
from bandperm import paper
from bandperm._runtime.work import Work
from benchmarks.measuring import Report, duration, seconds


def unplanned(report: Report) -> None:
    three, names = bp.circulant([2, 3, 5]), bp.circulant(["a", "b", "c"])
    table = [[(p * q) % 7 + 1 for q in range(13)] for p in range(13)]
    cases = {
        "`derangements`, n = 20,000": partial(paper.derangements, 20_000),
        "`menage`, n = 10,000": partial(paper.menage, 10_000),
        "`auxiliary`, (2, 3, 5), n = 3,000": partial(paper.auxiliary, three, 3000),
        "the same with unit columns, n = 200": partial(paper.auxiliary, three, 200, unit_columns=[7]),
        "the same for names, n = 30": partial(paper.auxiliary, names, 30),
        "the same for SymPy, n = 8": partial(paper.auxiliary, bp.circulant(sympy.symbols("a b c")), 8),
        "`rencontres`, n = 10^200, 2,000 moved": partial(paper.rencontres, 10**200, 10**200 - 2000),
        "`lemma1`, n = 13": partial(paper.lemma1, table, [[9] * 13, *table[1:]], row=1),
        "`incomplete_gamma`, 5,000 digits": partial(
            paper.incomplete_gamma, bp.circulant([3]), 10**6, digits=5000
        ),
        "`eigenvalues`, n = 4,099": partial(paper.eigenvalues, three, 4099),
        "`growth`, 7 diagonals": partial(bp.growth, bp.circulant([2, 3, 5, 7, 1, 4, 6], background=0)),
        "`system`, a, b, c from offset 12": partial(
            bp.system, bp.toeplitz(["a", "b", "c"], offset=12, background=0)
        ),
    }
    report.table("One core", "Estimate", "Time")
    for name, call in cases.items():
        with mock.patch.object(Work, "require", autospec=True) as require:
            call()
        estimate = max(asked.args[1] for asked in require.call_args_list)
        report.row(name, duration(estimate), duration(seconds(call, 0.5)))
