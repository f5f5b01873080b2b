"""The planner takes the cheapest route only. These run the others too."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from bandperm._api import problem as problems
from bandperm._api.intake import Options
from bandperm._api.permanents import permanent_problem
from bandperm._api.problem import band_problem
from bandperm._base.errors import Declined, UndecidedError, UnsupportedError
from bandperm._planning.planner import Choice, bargain, offer_of
from bandperm._planning.running import results_of
from bandperm._planning.table import ROWS
from bandperm._runtime.work import Work
from bandperm._trellis.structures import sparse

# These bring a band to the form that the other rows take.
PREPARING = ("hits", "small sizes apart", "no rows", "relabelling")


def problem_of(source, n=None, *, rows=None, columns=None, unmatched=None, log_entries=False, **choices):
    return permanent_problem(source, n, Options(rows, columns, unmatched, log_entries), Work(), **choices)


def _routes_of(row, task):
    """The quick orders of a tiny matrix are never worth a search, so that starts from a poor one."""
    with pytest.MonkeyPatch.context() as patch:
        if row.name == "searched order" and task.largest <= 7:
            patch.setattr(sparse, "edge_seconds", lambda rules: 2e-5)
            patch.setattr(sparse.Graph, "quick_order", lambda x, _: x.judged(np.arange(len(x.starts) - 1)))
        return list(row.routes(task, math.inf))


def plans_for(task, rows=ROWS):
    """One for each route of each row, whether or not the planner would ask that row."""
    work = Work(1)
    for row in (row for row in rows if row.takes(task)):
        with suppress(Declined):
            for number, route in enumerate(_routes_of(row, task)):
                offer = offer_of((row, number), route, Choice(task, ROWS), work, math.inf)
                yield bargain(Choice(task, ROWS, [offer]), work)


def by_each_route(task, patience=0.1, rows=ROWS):
    """(plan, its results) for those that take no longer than that, and do not decline."""
    found = []
    for plan in plans_for(task, rows):
        if plan.running_seconds < patience:
            with suppress(Declined, UndecidedError):
                found.append((plan, list(results_of(plan, Work(1)))))
    return found


def each_route(function, *arguments, **options):
    """(plan, what the public function returns if it must begin with that), with no short cut."""
    asked, found, planner = [], [], problems.affordable_plan
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bandperm._planning.at_once._array", lambda source: None)
        patch.setattr(problems, "affordable_plan", lambda *given: asked.append(given[0]) or planner(*given))
        function(*arguments, **options)
        for plan in [plan for plan in plans_for(asked[0]) if plan.running_seconds < 0.5]:
            first = [plan]
            patch.setattr(
                problems, "affordable_plan", lambda *x, first=first: first.pop() if first else planner(*x)
            )
            try:
                found.append((plan, function(*arguments, **options)))
            except UnsupportedError as error:
                assert "cannot go on" in str(error)
    assert found
    return found


def by_row(name, band, sizes, work=None, **options):
    rows = [row for row in ROWS if row.name in (name, *PREPARING, "writing out")]
    assert name in [row.name for row in rows]
    return list(replace(band_problem(band, sizes, **options), rows=rows).values(work or Work(2)))
