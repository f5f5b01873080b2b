"""Every question, with every option and every kind of input, against the definition."""

import itertools
import math
from collections import Counter
from fractions import Fraction

import flint
import mpmath
import networkx as nx
import numpy as np
import oracles
import pandas as pd
import pytest
import scipy.sparse
import sympy

import bandperm as bp

SQUARE = [[2, 1, 0], [3, 0, 4], [1, 5, 2]]
WIDE, TALL = [[2, 1, 0, 3], [0, 4, 1, 1]], [[2, 0], [1, 3], [4, 1]]


def as_graph(table):
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(table)))
    graph.add_weighted_edges_from(
        (i, j, x) for i, row in enumerate(table) for j, x in enumerate(row) if x is not None
    )
    return graph


def listed(table, absent):
    return [[None if x == absent else x for x in row] for row in table]


def as_sparse(table, absent=0):
    cells = [
        (x, i, j) for i, row in enumerate(listed(table, absent)) for j, x in enumerate(row) if x is not None
    ]
    values, rows, columns = zip(*cells)
    return scipy.sparse.csr_array((values, (rows, columns)), (len(table), len(table[0])))


FORMS = {
    "list": lambda table: table,
    "integers": lambda table: np.array(table, np.int8),
    "floats": lambda table: np.array(table, np.float32),
    "fractions": lambda table: [list(map(Fraction, row)) for row in table],
    "sparse": as_sparse,
    "sparse floats": lambda table: as_sparse(table) * 1.0,
    "pandas": pd.DataFrame,
    "sympy": sympy.Matrix,
    "mpmath": mpmath.matrix,
    "flint": flint.fmpz_mat,
    "graph": lambda table: as_graph(listed(table, 0)),
}
LOG_FORMS = {
    "list": lambda logs: logs,
    "floats": np.array,
    "sparse": lambda logs: as_sparse(logs, -math.inf),
    "pandas": pd.DataFrame,
    "sympy": sympy.Matrix,
    "mpmath": mpmath.matrix,
    "graph": lambda logs: as_graph(listed(logs, -math.inf)),
}


def all_options(table):
    height, width = len(table), len(table[0])
    choices = {
        "rows": [None, [2, 0, 1][:height]],
        "columns": [None, [1, 2, 0, 1][:width]],
        "unmatched": [None, 2, [1, 0, 3][:height]],
    }
    for values in itertools.product(*choices.values()):
        yield {name: x for name, x in zip(choices, values) if x is not None}


class Truth:
    """From all matchings of the matrix that is written out."""

    def __init__(self, table, rows=None, columns=None, unmatched=None):
        self.shape = len(table), len(table[0])
        self.rows, self.columns = (np.repeat(range(k), x or 1) for k, x in zip(self.shape, (rows, columns)))
        self.table, self.misses = (
            np.array(table),
            None if unmatched is None else np.broadcast_to(unmatched, len(table)),
        )
        self.weights = self.matchings(self.rows, self.columns)
        self.value = sum(self.weights.values())

    def matchings(self, rows, columns):
        found = {}
        for taken in itertools.product(range(-1, len(columns)), repeat=len(rows)):
            used = [j for j in taken if j >= 0]
            is_whole = self.misses is not None or len(used) == min(len(rows), len(columns))
            if len(set(used)) == len(used) and is_whole:
                missed = [1] * len(rows) if self.misses is None else self.misses[rows]
                found[taken] = math.prod(
                    int(u if j < 0 else self.table[i, columns[j]]) for i, j, u in zip(rows, taken, missed)
                )
        return {taken: x for taken, x in found.items() if x}

    def minors(self):
        found = np.zeros(self.shape, int)
        for (p, i), (q, j) in itertools.product(enumerate(self.rows), enumerate(self.columns)):
            found[i, j] = sum(self.matchings(np.delete(self.rows, p), np.delete(self.columns, q)).values())
        return found

    def marginals(self):
        found = np.zeros(self.shape)
        for taken, weight in self.weights.items():
            for i, j in zip(self.rows, taken):
                if j >= 0:
                    found[i, self.columns[j]] += weight / self.value
        return found


def floats(found):
    return np.array(found.toarray() if hasattr(found, "toarray") else found, float)


def check_chances(source, truth, options):
    if not truth.value:
        assert bp.log_permanent(source, **options) == bp.bounds(source, **options).upper == -math.inf
        for question in (bp.marginals, bp.sample):
            with pytest.raises(bp.InputError, match="permanent is 0"):
                question(source, **options)
        return
    logarithm = math.log(truth.value)
    assert bp.log_permanent(source, **options) == pytest.approx(logarithm, abs=1e-10)
    found = bp.bounds(source, **options)
    assert (
        logarithm - 1e-9 < found.lower < logarithm + 1e-14
        and logarithm - 1e-14 < found.upper < logarithm + 1e-9
    )
    assert bp.estimate(source, **options, seed=0).log == pytest.approx(logarithm, abs=1e-9)
    assert floats(bp.marginals(source, **options)) == pytest.approx(truth.marginals(), abs=1e-10)
    drawn = Counter(map(tuple, bp.sample(source, **options, size=1000, seed=0).tolist()))
    assert drawn.keys() <= truth.weights.keys()
    for taken, weight in truth.weights.items():
        mean = 1000 * weight / truth.value
        assert abs(drawn[taken] - mean) <= 2 + 4.5 * math.sqrt(mean)


def cases(forms):
    return [
        pytest.param(table, make, id=f"{name}-{len(table)}x{len(table[0])}")
        for table in (SQUARE, WIDE, TALL)
        for name, make in forms.items()
        if name != "graph" or table is SQUARE
    ]


@pytest.mark.parametrize(("table", "make"), cases(FORMS))
def test_entries(table, make):
    source = make(table)
    for options in all_options(table):
        truth = Truth(table, **options)
        assert bp.permanent(source, **options) == bp.permanents([source], **options)[0] == truth.value
        assert oracles.contains(bp.approximate(source, **options), Fraction(truth.value))
        assert (bp.minors(source, **options) == truth.minors()).all()
        assert (bp.minors(source, row=-1, **options) == truth.minors()[-1]).all()
        assert (bp.minors([source] * 2, **options) == truth.minors()).all()
        check_chances(source, truth, options)
        if truth.value:
            assert floats(bp.marginals([[source]], **options)[0, 0]) == pytest.approx(
                truth.marginals(), abs=1e-10
            )
            assert bp.log_permanent([source], **options) == pytest.approx([math.log(truth.value)], abs=1e-10)
        for question in (
            "permanent",
            "approximate",
            "log_permanent",
            "minors",
            "marginals",
            "sample",
            "bounds",
            "estimate",
        ):
            assert bp.explain(source, question=question, **options).seconds < 1


@pytest.mark.parametrize(("table", "make"), cases(LOG_FORMS))
def test_logarithms(table, make):
    def logs(values):
        with np.errstate(divide="ignore"):
            return np.log(values).tolist()

    source = make(logs(table))
    for options in all_options(table):
        truth = Truth(table, **options)
        options |= {"log_entries": True} | (
            {"unmatched": logs(options["unmatched"])} if "unmatched" in options else {}
        )
        check_chances(source, truth, options)
        if truth.value:
            assert bp.marginals([source], **options)[0] == pytest.approx(truth.marginals(), abs=1e-10)
            assert bp.log_permanent([source], **options) == pytest.approx([math.log(truth.value)], abs=1e-10)


@pytest.mark.parametrize("method", ["definition", "sparse", "dense"])
@pytest.mark.parametrize("table", [SQUARE, WIDE, TALL])
@pytest.mark.parametrize("dtype", [int, float])
def test_forced_methods(table, method, dtype):
    source = np.array(table, dtype)
    for options in all_options(table):
        truth = Truth(table, **options)
        assert bp.permanent(source, method=method, **options) == pytest.approx(truth.value)
        assert bp.minors(source, method=method, **options) == pytest.approx(truth.minors())
        if truth.value:
            assert floats(bp.marginals(source, method=method, **options)) == pytest.approx(truth.marginals())
            assert (
                set(map(tuple, bp.sample(source, method=method, size=50, **options).tolist()))
                <= truth.weights.keys()
            )


def test_a_band_takes_the_options_of_its_matrix():
    band = bp.circulant([2, 0], background=3)
    table = band.matrix(3).tolist()
    for options in all_options(table):
        truth = Truth(table, **options)
        assert bp.permanent(band, 3, **options) == truth.value
        assert (bp.minors(band, 3, **options) == truth.minors()).all()
    assert bp.marginals(band, 3, log_entries=True) == pytest.approx(bp.marginals(np.exp(table)))
    assert bp.bounds(band, 3, log_entries=True).lower == pytest.approx(bp.log_permanent(np.exp(table)))


def test_each_matrix_of_a_stack_may_have_its_own_misses():
    chance = np.random.default_rng(0)
    stack, misses = chance.random((2, 3, 4, 5)), chance.random((2, 3, 4))
    stack[0, 1] *= 1e-80  # too small for the kernel
    for question in (bp.marginals, bp.minors, bp.log_permanent):
        each = [
            [question(x, unmatched=u, method="definition") for x, u in zip(*pair)]
            for pair in zip(stack, misses)
        ]
        assert question(stack, unmatched=misses) == pytest.approx(np.array(each), rel=1e-9, abs=0)
    assert bp.marginals(stack[:0]).shape == (0, 3, 4, 5) and bp.minors(stack, row=1).shape == (2, 3, 5)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: bp.explain(SQUARE, question="permanent", log_entries=True), "log_entries has no meaning"),
        (lambda: bp.explain(SQUARE, question="marginals", mod=7), "mod has no meaning"),
        (lambda: bp.explain(SQUARE, question="rank", unmatched=1), "unmatched has no meaning"),
        (lambda: bp.explain(SQUARE, question="determinant"), "the questions are"),
        (lambda: bp.permanent([[1, 0], [1, 1]], hits=0, unmatched=1), "hits"),
        (lambda: bp.sample(SQUARE, rows=[1, 1]), "one count for each row"),
        (lambda: bp.bounds(SQUARE, columns=[1, 1, -1]), "at least 0"),
        (lambda: bp.log_permanent(SQUARE, unmatched=[1, 1]), "2 weights"),
        (lambda: bp.marginals([SQUARE], unmatched=np.ones((2, 3))), r"shape \(2, 3\)"),
        (lambda: bp.marginals([[0.0, math.inf]], log_entries=True), r"row 0, column 1.*\+inf"),
        (lambda: bp.sample([[0.0, math.nan]], log_entries=True), "NaN"),
        (lambda: bp.marginals([[0.0]], log_entries=True, unmatched=math.inf), "unmatched.*inf"),
        (lambda: bp.marginals([[[0.0]], [[math.nan]]], log_entries=True), r"matrix \[1\].*NaN"),
        (lambda: bp.sample(SQUARE, unmatched=-1), "log_entries"),
        (lambda: bp.minors([SQUARE], row=3), "outside"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(bp.InputError, match=words):
        call()


def test_a_refusal_advises_only_what_takes_the_input():
    table = np.random.default_rng(0).integers(1, 99, (60, 60)).tolist()
    with pytest.raises(bp.LimitError) as refusal:
        bp.permanent([[flint.arb(x, 0.5) for x in row] for row in table])
    assert "bounds" not in str(refusal.value)
    with pytest.raises(bp.LimitError, match="bounds"):
        bp.permanent(table, unmatched=1)
    assert math.isfinite(bp.bounds(table, unmatched=1).lower)
