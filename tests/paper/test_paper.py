"""The paper's functions, against permanents of matrices that are built here or by `Band.matrix`."""

import cmath
import graphlib
import math
import subprocess
import sys
from fractions import Fraction

import flint
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from bandperm import (
    GaussianRational,
    InputError,
    LimitError,
    UndecidedError,
    UnsupportedError,
    circulant,
    paper,
    toeplitz,
)
from bandperm._reference.definition import permanent

seeded = settings(derandomize=True, deadline=None, max_examples=30)
small = st.integers(-4, 4)
BAND = circulant([2, 3, 5])


def per(array):
    return permanent(array.tolist())


def by_definition(name, band, n):
    """The permanent that a key of `auxiliary` names."""
    symbol, index = name.split("_")
    symbol, _, column = symbol.partition("^")
    options = {"star": symbol.endswith("*")}
    letter = symbol.rstrip("*")
    if index == "(n)":
        return sum(per(paper.matrix(letter, band, n - 1, unit_column=q, **options)) for q in range(1, n))
    if column:
        options["unit_column"] = n if column == "(n)" else int(column.strip("()"))
    return per(paper.matrix(letter, band, n if index == "n" else n - 1, **options))


def assert_auxiliaries_hold(band, n):
    k = len(band.diagonals)
    for name, value in paper.auxiliary(band, n, unit_columns=range(1, n + 1)).items():
        if n > k or name.endswith("_n"):
            assert value == by_definition(name, band, n), name


@seeded
@given(st.lists(small, max_size=3), small, st.integers(0, 3))
def test_every_auxiliary_is_the_permanent_of_its_matrix(values, background, extra):
    assert_auxiliaries_hold(circulant(values, background=background), len(values) + extra)


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize(
    "values, background",
    [
        ([2, 3, 5], 1),
        ([2, 3, 5], 0),
        ([0, 0, 0], 1),
        ([3, 3, 3], 3),
        ([1, 4, 1], 1),
        ([Fraction(1, 2), 3, Fraction(-2, 3)], Fraction(3, 5)),
        ([GaussianRational(1, 2), 3, Fraction(1, 2)], 1),
    ],
)
def test_auxiliaries_of_degenerate_bands_and_other_kinds(values, background, k):
    for n in (k, k + 1, k + 2):
        assert_auxiliaries_hold(circulant(values[:k], background=background), n)


def test_check_values_of_the_errata():
    names = [
        "A_n",
        "A*_n",
        "B_n",
        "A_(n)",
        "A*_(n)",
        "B_(n)",
        "C^(1)_n",
        "A^(2)_{n-1}",
        "A*^(2)_{n-1}",
        "C_n",
    ]
    for n, row in {
        7: [279384, 691368, 556211, 95348, 194960, 167633, 410017, 19817, 34670, 917406],
        8: [3021235, 6796786, 5632925, 1138109, 2230550, 1933919, 4283035, 205229, 338804, 8915249],
    }.items():
        assert [paper.auxiliary(BAND, n)[name] for name in names] == row
    values = paper.auxiliary(circulant([2, 3]), 8)
    names = ["A_n", "A^(1)_n", "A_(n)", "A*_(n)", "C_n"]
    assert [values[name] for name in names] == [480283, 424655, 272137, 310135, 612433]


def test_unit_columns_add_up_to_the_sums_at_a_larger_size():
    columns, sums = paper.auxiliary(BAND, 30, unit_columns=range(1, 31)), paper.auxiliary(BAND, 31)
    for letter in ("A", "A*", "B", "C"):
        assert sum(columns[f"{letter}^({q})_n"] for q in range(1, 31)) == sums[f"{letter}_(n)"]


def test_names_and_sympy():
    values = paper.auxiliary(circulant(["a", "b", "c"]), 3)
    a, b, c = values["C_n"].context().gens()
    assert values["C_n"] == a**3 + b**3 + c**3 + 3 * a * b * c
    assert (values["A_(n)"], values["B_(n)"]) == (2 * a + b + 1, a + 2 * b + c)
    x = sympy.Symbol("x")
    assert paper.auxiliary(circulant([x, 2]), 2)["A_n"] == x**2 + 2


def test_floats_are_rounded_once_where_float_stepping_is_unstable():
    rounded = paper.auxiliary(circulant([-20.0, -20.5, -20.0]), 100)
    exact = paper.auxiliary(circulant([-20, Fraction(-41, 2), -20]), 100)
    assert rounded == {name: float(value) for name, value in exact.items()}
    assert {type(value) for value in rounded.values()} == {float}
    assert paper.auxiliary(circulant([0.5j, 2]), 2)["C_n"] == 3.75 + 0j


def test_long_results_print():
    assert len(str(paper.derangements(2000))) > 4300
    assert len(str(paper.auxiliary(circulant([0, 0]), 2000)["A_n"])) > 4300


def test_matrices():
    assert (paper.matrix("C", BAND, 5) == BAND.matrix(5)).all()
    assert (paper.matrix("A", BAND, 5) == toeplitz([2, 3, 5]).matrix(5)).all()
    assert (paper.matrix("B", BAND, 5, star=True) == toeplitz([5, 3, 2], offset=-1).matrix(5)).all()
    assert (paper.matrix("C̃", BAND, 5) == circulant([2, 3, 5], offset=-1).matrix(5)).all()
    assert (paper.matrix("A′", BAND, 5) == toeplitz([2, 3, 5]).with_defects({(-1, 0): 5}).matrix(5)).all()
    assert paper.matrix("R", BAND, 5)[:, 0].tolist() == [3, 1, 1, 1, 1]
    wide = {0: 2, 1: 3, 4: 7}
    assert (paper.matrix("A", circulant(wide), 6) == toeplitz(wide).matrix(6)).all()
    assert paper.matrix("A", BAND, 3).dtype == np.int64
    assert paper.matrix("C", circulant([2**70, "a"]), 2).tolist() == [[2**70, "a"], ["a", 2**70]]
    assert paper.matrix("B", circulant([]), 0).shape == (0, 0)


def test_minors():
    square = np.arange(16).reshape(4, 4)
    assert paper.minor(square, (1, 3), (4, 2)).tolist() == [[4, 6], [12, 14]]
    assert paper.minor([[1, 0.5], [2**60 + 1, 0]], 1, 2).tolist() == [[2**60 + 1]]
    assert paper.minor([[7]], 1, 1).shape == (0, 0)


@seeded
@given(st.data(), st.integers(1, 5))
def test_lemmas_on_any_matrix(data, n):
    squares = st.lists(small, min_size=n * n, max_size=n * n).map(lambda x: np.reshape(x, (n, n)))
    before, other = data.draw(squares), data.draw(squares)
    row, column = data.draw(st.integers(1, n)), data.draw(st.integers(1, n))
    in_row, in_column = np.indices((n, n)) + 1 == np.reshape([row, column], (2, 1, 1))
    for lemma, mask, lines in [
        (paper.lemma1, in_row, {"row": row}),
        (paper.lemma1, in_column, {"column": column}),
        (paper.lemma2, in_row | in_column, {"row": row, "column": column}),
    ]:
        after = np.where(mask, other, before)
        expansion = lemma(before, after, **lines)
        assert (expansion.value, expansion.unperturbed) == (per(after), per(before))
        assert expansion.linear + expansion.quadratic == per(after) - per(before)


def test_lemmas_keep_the_kind():
    assert paper.lemma1([[0.5, 2], [3, 4]], [[0.25j, 2], [3, 4]], row=1).value == 6 + 1j
    assert str(paper.lemma1([[1, 2], [3, 4]], [["x", 2], [3, 4]], column=1).value) == "4*x + 6"


@pytest.mark.parametrize("n", [3, 4, 7, 12])
def test_eigenvalues_belong_to_the_fourier_vectors_and_lead_back(n):
    band = circulant([2, 3j, 0.5], offset=-1, background=4)
    spectrum = paper.eigenvalues(band, n, digits=50)
    for index, value in enumerate(spectrum):
        vector = np.array([cmath.exp(2j * math.pi * j * index / n) for j in range(n)])
        assert np.allclose(band.matrix(n) @ vector, complex(value) * vector)
    for ball, entry in zip(paper.first_row(spectrum, digits=50), band.matrix(n)[0], strict=True):
        assert ball.contains(flint.acb(complex(entry))) and ball.rad() < 1e-50


@seeded
@given(small, small, st.integers(0, 6), st.sampled_from(["sum", "first-order", "second-order"]))
def test_forms_for_one_diagonal(value, background, n, form):
    band = circulant({2: value}, background=background)
    assert paper.one_diagonal(band, n, form=form) == per(band.matrix(n))
    if background:
        assert paper.incomplete_gamma(band, n).unique_fmpz() == per(band.matrix(n))


def test_no_diagonal_gives_the_factorial():
    assert paper.one_diagonal(circulant([]), 20) == paper.auxiliary(circulant([]), 20)["C_n"]
    assert paper.one_diagonal(circulant([]), 20) == math.factorial(20)


def test_incomplete_gamma_reaches_its_digits_and_restores_the_precision():
    before = flint.ctx.prec
    band = circulant([-300])
    ball = paper.incomplete_gamma(band, 1000, digits=40)
    assert ball.contains(flint.fmpz(paper.one_diagonal(band, 1000))) and ball.rel_accuracy_bits() > 132
    assert paper.incomplete_gamma(circulant([2 + 3j], background=0.1), 10**18).rel_accuracy_bits() > 99
    assert paper.incomplete_gamma(circulant([1j]), 2).is_zero()
    assert paper.incomplete_gamma(circulant([1j], background=Fraction(1, 2)), 2).contains(-0.75)
    assert flint.ctx.prec == before


@pytest.mark.parametrize(
    "term, band, tenth",
    [
        (paper.derangements, circulant([0]), 1334961),
        (paper.menage, circulant([0, 0]), 439792),
        (paper.straight_menage, toeplitz([0, 0]), 488592),
        (paper.menage3, circulant([0, 0, 0]), 126565),
        (paper.straight_menage3, toeplitz([0, 0, 0]), 175649),
    ],
)
def test_named_sequences(term, band, tenth):
    assert [term(n) for n in range(7)] == [per(band.matrix(n)) for n in range(7)]
    assert term(10) == tenth


def test_rencontres():
    assert sum(paper.rencontres(30, fixed) for fixed in range(33)) == math.factorial(30)
    assert paper.rencontres(10**30, 10**30 - 3) == 2 * math.comb(10**30, 3)


@pytest.mark.parametrize(
    "error, call",
    [
        (InputError, lambda: paper.matrix("Q", BAND, 5)),
        (InputError, lambda: paper.matrix("A", BAND, 2)),
        (InputError, lambda: paper.matrix("A", [2, 3, 5], 5)),
        (InputError, lambda: paper.matrix("A", BAND, 5, unit_column=0)),
        (InputError, lambda: paper.matrix("A", BAND, 5, star="no")),
        (InputError, lambda: paper.matrix("A'", circulant([2, 3]), 5)),
        (InputError, lambda: paper.auxiliary(BAND, 7.5)),
        (InputError, lambda: paper.auxiliary(BAND, 7, unit_columns=[8])),
        (InputError, lambda: paper.auxiliary(BAND, 7, unit_columns=3)),
        (InputError, lambda: paper.minor([[1, 2]], 1, 1)),
        (InputError, lambda: paper.minor([[1, 2], [3, 4]], (1, 1), (1, 2))),
        (InputError, lambda: paper.minor([[1, 2], [3, 4]], (1, 2), 1)),
        (InputError, lambda: paper.lemma1([[1, 2], [3, 4]], [[1, 2], [3, 5]], row=1)),
        (InputError, lambda: paper.lemma1([[1]], [[2]])),
        (InputError, lambda: paper.lemma2([[1]], [[1, 2], [3, 4]], row=1, column=1)),
        (InputError, lambda: paper.one_diagonal(circulant([2]), 3, form="gamma")),
        (InputError, lambda: paper.eigenvalues(BAND, 2)),
        (InputError, lambda: paper.first_row([flint.arb("nan")])),
        (InputError, lambda: paper.menage(-1)),
        (UnsupportedError, lambda: paper.matrix("A", toeplitz([2, 3]), 5)),
        (UnsupportedError, lambda: paper.auxiliary(BAND.with_defects({(0, 0): 1}), 5)),
        (UnsupportedError, lambda: paper.auxiliary(circulant([2, 3], offset=-1), 5)),
        (UnsupportedError, lambda: paper.auxiliary(circulant([0] * 4), 5)),
        (UnsupportedError, lambda: paper.one_diagonal(BAND, 5)),
        (UnsupportedError, lambda: paper.incomplete_gamma(circulant([2], background=0), 5)),
        (UnsupportedError, lambda: paper.eigenvalues(circulant(["a"]), 5)),
        (UndecidedError, lambda: paper.incomplete_gamma(circulant([-(10**6)]), 10**6)),
        (LimitError, lambda: paper.matrix("A", BAND, 10**9)),
        (LimitError, lambda: paper.auxiliary(BAND, 10**400)),
        (LimitError, lambda: paper.auxiliary(BAND, 10**5, unit_columns=[7])),
        (LimitError, lambda: paper.auxiliary(circulant(["a", "b", "c"]), 10**5)),
        (LimitError, lambda: paper.auxiliary(circulant([2.0]), 200)),
        (LimitError, lambda: paper.menage3(10**15)),
        (LimitError, lambda: paper.rencontres(10**400, 10**399)),
        (LimitError, lambda: paper.one_diagonal(circulant([2]), 10**15)),
        (LimitError, lambda: paper.eigenvalues(BAND, 10**12)),
        (LimitError, lambda: paper.incomplete_gamma(circulant([2]), 5, digits=10**8)),
        (LimitError, lambda: paper.lemma1(np.eye(38), np.eye(38), row=1)),
    ],
)
def test_refusals(error, call):
    with pytest.raises(error):
        call()


def test_import_leaves_out_numpy_and_the_checks():
    script = "import sys, bandperm.paper; print({'numpy', 'bandperm.paper._identities'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_the_modules_import_each_other_in_no_circle():
    graph = pytest.importorskip("grimp").build_graph("bandperm", cache_dir=None)
    modules = graph.find_children("bandperm.paper")
    imports = {module: graph.find_modules_directly_imported_by(module) & modules for module in modules}
    assert set(graphlib.TopologicalSorter(imports).static_order()) == modules
