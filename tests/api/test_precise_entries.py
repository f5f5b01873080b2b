"""Entries from mpmath, FLINT's balls and polynomials, and SymPy's exact numbers."""

import itertools
import math
import pickle
import random
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import sympy
from flint import acb, acb_mat, arb, arb_mat

import bandperm as bp


def by_definition(rows):
    orders = itertools.permutations(range(len(rows[0])), len(rows))
    return sum(math.prod(row[j] for row, j in zip(rows, order)) for order in orders)


def tangents(n, tan, pi):
    """The permanent is an integer for odd n."""
    return [[tan(pi * (j + k) / n) for k in range(1, n)] for j in range(1, n)]


@pytest.mark.parametrize("digits", [8, 15, 60, 400])
def test_mpmath_gives_its_working_precision(digits):
    with mpmath.workdps(digits):
        real = mpmath.matrix([[mpmath.sin(i * i + j) for j in range(6)] for i in range(5)])
        for matrix, kind in ((real, mpmath.mpf), (real + mpmath.mpc(0, 1) / 3, mpmath.mpc)):
            found = bp.permanent(matrix)
            assert type(found) is kind
            assert found == +found == bp.permanent(matrix.T.tolist())
            with mpmath.workdps(2 * digits + 20):
                truth = by_definition(matrix.tolist())
            assert abs(found - truth) <= 2 * mpmath.eps * abs(truth)


def test_mpmath_beside_other_kinds():
    with mpmath.workdps(40):
        assert bp.permanent([[mpmath.pi, Fraction(1, 4)], [2.0, 1]]) == mpmath.pi + 0.5
        assert bp.permanent([[mpmath.mpf(2), 1j], [1, 1]]) == mpmath.mpc(2, 1)
        assert bp.permanent([[mpmath.mpf(1), 1], [-1, 1]]) == 0
        assert bp.permanent([[mpmath.mpf("1e-5000")]]) == mpmath.mpf("1e-5000")
        assert bp.permanents([[[mpmath.mpf(1) / 3]]]).tolist() == [mpmath.mpf(1) / 3]
        assert bp.minors([[mpmath.mpf(1) / 3, 1], [1, 1]])[1, 1] == mpmath.mpf(1) / 3
        assert str(bp.permanent([[mpmath.mpf(2), sympy.Symbol("x")], [1, 1]])) == "x + 2.0"
        band = bp.circulant([mpmath.mpf(0)])
        assert mpmath.almosteq(bp.permanent(band, 10**9), mpmath.factorial(10**9) / mpmath.e, 1e-38)


@pytest.mark.parametrize(
    "call",
    [
        lambda band: bp.permanent(band(), 6),
        lambda band: list(bp.sequence(band(), range(3, 6))),
        lambda band: bp.approximate(band(), 6).mid(),
        lambda band: bp.log_permanent(band(), 6),
        lambda band: bp.log_permanent(band(), 6, log_entries=True),
        lambda band: bp.rook_numbers(band(), 4),
        lambda band: bp.marginals(band(), 4),
        lambda band: bp.marginals(band(), 4, unmatched=1),
        lambda band: bp.sample(band(), 4, size=3, seed=1),
        lambda band: bp.bounds(band(), 6).lower,
        lambda band: bp.bounds(band().matrix(6)).lower,
        lambda band: bp.amplitude(band().matrix(3), [1, 1, 0], [0, 1, 1]).real,
        lambda band: bp.asymptotics(band()).coefficients,
        lambda band: bp.growth(band(background=0)).rate.mid(),
        lambda band: bp.crossover(band(background=0), 1).log_per_site,
        lambda band: bp.sweep(band(background="b"), 5, {"b": [1, 2]}),
        lambda band: bp.paper.eigenvalues(band(), 4)[0].real.mid(),
        lambda band: list(bp.paper.auxiliary(band(), 6).values()),
    ],
)
def test_mpmath_goes_wherever_a_float_goes(call):
    def result(kind):
        found = call(lambda **options: bp.circulant([kind(0.5), kind(3)], **options))
        return [float(x) for x in np.ravel(np.array(found, object))]

    assert result(mpmath.mpf) == pytest.approx(result(float), rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_a_ball_holds_the_permanent_of_every_matrix_inside_the_entries(seed):
    chance, is_complex = random.Random(seed), seed % 2
    rows, columns = chance.choice([(1, 1), (2, 3), (4, 4), (4, 3)])

    def part():
        return chance.randint(-3, 3), chance.choice([0, 0.25, 2.0**-20])

    parts = [[(part(), part() if is_complex else (0, 0)) for _ in range(columns)] for _ in range(rows)]
    balls = [[acb(arb(*x), arb(*y)) if is_complex else arb(*x) for x, y in line] for line in parts]
    found = bp.permanent((acb_mat if is_complex else arb_mat)(balls))
    assert type(found) is (acb if is_complex else arb)
    for _ in range(40):
        corner = [
            [bp.GaussianRational(*(m + chance.choice([-1, 1]) * Fraction(r) for m, r in x)) for x in line]
            for line in parts
        ]
        value = by_definition(corner if rows <= columns else list(zip(*corner)))
        for side, exact in ((found.real, value.real), (found.imag, value.imag)):
            assert side.contains(flint.fmpq(*exact.as_integer_ratio()))


def test_the_radius_is_no_wider_than_a_positive_matrix_needs():
    found = bp.permanent([[arb(1, 2.0**-30)] * 10] * 10)
    assert float(found.rad()) == pytest.approx(math.factorial(10) * 10 * 2.0**-30, rel=1e-5)
    assert bp.permanent(arb_mat([[1, 2], [3, 4]])).is_exact()
    assert bp.approximate([[arb(1, 0.5)]], digits=30).contains(1.5)


def test_balls_take_the_precision_in_force():
    with flint.ctx.workprec(300):
        matrix = tangents(7, arb.tan, arb.pi())
        found = bp.permanent(matrix)
        assert found.contains(round(by_definition(tangents(7, math.tan, math.pi)))) and found.rad() < 1e-70
        assert flint.ctx.prec == 300


def test_a_band_of_balls():
    with flint.ctx.workprec(200):
        root = arb(2).sqrt()
        band = bp.toeplitz([root, 1, root], offset=-1, background=0)
        assert pickle.loads(pickle.dumps(band)) == band
        exact = bp.sequence(bp.toeplitz([2, 1, 1], offset=-1, background=0), range(40))
        for found, value in zip(bp.sequence(band, range(40)), exact, strict=True):
            assert found.contains(value) and found.rad() < 1e-40
        assert bp.permanent(band.matrix(6)).contains(43)
        copies = iter([2, 1])
        assert bp.permanent([[root, 1], [1, 0]], rows=copies, columns=[2, 1]).overlaps(4 * root)


NUMBERS = [
    "sqrt(2) + pi",
    "(-8)**Rational(1, 3)",
    "exp(2*pi*I/7)",
    "log(-3) * E",
    "(1 + I)**sqrt(3)",
    "1 / (GoldenRatio - EulerGamma)",
    "tan(pi/7) * cot(1) * sec(2 + I)",
    "atan(2) + acosh(3) + asin(Rational(1, 3))",
    "gamma(Rational(1, 3)) + zeta(3) + Catalan + erf(1)",
    "Abs(exp(I) + 2) + re(gamma(I)) + conjugate(gamma(1 + I))",
]


@pytest.mark.parametrize("text", NUMBERS)
def test_sympy_numbers_agree_with_sympys_own_digits(text):
    number = sympy.sympify(text)
    found = acb(bp.approximate([[number, 1], [1, 2]], digits=40))
    with flint.ctx.workdps(70):
        truth = acb(*(arb(str(part), 1e-55) for part in (2 * number + 1).evalf(60).as_real_imag()))
        assert found.overlaps(truth) and found.rad() < abs(found) * 1e-40


def test_conjectures_on_tangents_and_roots_of_unity():
    found = bp.approximate(sympy.Matrix(tangents(7, sympy.tan, sympy.pi)), digits=30)
    assert found.unique_fmpz() == round(by_definition(tangents(7, math.tan, math.pi)))
    fourier = {
        n: sympy.Matrix(n, n, lambda j, k, n=n: sympy.exp(2 * sympy.pi * sympy.I * j * k / n)) for n in (6, 7)
    }
    assert bp.approximate(fourier[7], digits=50).contains(-105)
    with pytest.raises(bp.UndecidedError, match="is 0") as undecided:
        bp.approximate(fourier[6])
    assert undecided.value.enclosure.contains(0) and undecided.value.enclosure.rad() < 1e-300


def test_precision_rises_where_irrational_entries_cancel():
    root, tiny = sympy.sqrt(2), sympy.Rational(1, 10**200)
    found = bp.approximate([[root, 1], [tiny - 2, root]], digits=20)
    with flint.ctx.workprec(300):
        assert found.contains(flint.fmpq(1, 10**200)) and found.rel_accuracy_bits() > 66
        pole = 1 / (sympy.sqrt(2 + tiny) - root)
        assert bp.approximate([[pole]]).overlaps(2 * arb(2).sqrt() * 10**200)


def test_a_band_of_irrational_numbers_at_a_huge_size():
    band = bp.circulant([sympy.pi], background=sympy.sqrt(2))
    found = bp.approximate(band, 10**18, digits=30, normalized=True)
    with flint.ctx.workdps(60):
        assert found.overlaps((arb.pi() / arb(2).sqrt() - 1).exp()) and found.rad() < 1e-29


@pytest.mark.parametrize("names", [("h", "i"), ("h", "j"), ("n", "h"), ("h", "h")])
@pytest.mark.parametrize("kind", [flint.fmpz_mpoly_ctx, flint.fmpq_mpoly_ctx])
def test_a_variable_is_never_taken_for_another(kind, names):
    x, y = kind.get(names, "lex").gens()
    for build in (lambda: bp.permanent([[y, x], [x, y]]), lambda: bp.circulant([x, y])):
        with pytest.raises(bp.InputError, match="rename"):
            build()


def test_a_symbol_named_i_is_no_imaginary_unit():
    h, i = sympy.symbols("h i")
    assert bp.permanent([[i, h], [bp.GaussianRational(0, 1), i]]) == i**2 + sympy.I * h


def test_polynomial_results_are_entries():
    half = bp.permanent([["a", Fraction(1, 2)], [1, "b"]])
    turned = bp.permanent([["c", 3], [1, "a"]])
    found = bp.permanent([[half, turned], [turned, "d"]])
    a, b, c, d = sympy.symbols("a b c d")
    truth = sympy.expand((a * b + sympy.Rational(1, 2)) * d + (c * a + 3) ** 2)
    assert sympy.sympify(str(found)) == truth == bp.permanent([[half, turned], [turned, d]])
    whole = bp.permanent([["a", 1], [1, "b"]])
    assert bp.permanent([[whole, 0], [0, whole]]) == whole**2
    band = bp.circulant([whole, 2])
    assert bp.permanent(band, 4) == bp.permanent(band.matrix(4)) == by_definition(band.matrix(4).tolist())


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: bp.permanent([[arb("nan")]]), "NaN"),
        (lambda: bp.permanent([[mpmath.inf]]), "infinity"),
        (lambda: bp.permanent([[mpmath.iv.mpf([1, 2])]]), "interval"),
        (lambda: bp.permanent([[mpmath.mpf("1e-99999999")]]), "exponent"),
        (lambda: bp.permanent([[arb("1e99999999")]]), "exponent"),
        (lambda: bp.permanent([[arb(1)]], mod=7), "modulus"),
        (lambda: bp.permanent([[mpmath.mpf(1)]], mod=7), "modulus"),
        (lambda: bp.permanent([[arb(1), "a"]]), "names"),
        (lambda: bp.permanent([[mpmath.mpf(1), "a"]]), "names"),
        (lambda: bp.minors([[arb(1, 1)]]), "midpoints"),
        (lambda: bp.growth(bp.circulant([arb(1, 1)], background=0)), "midpoints"),
        (lambda: bp.approximate([[sympy.besselj(1, 2)]]), "cannot be enclosed"),
        (lambda: bp.approximate([[sympy.asin(3)]]), "no finite enclosure"),
        (lambda: bp.approximate([[sympy.pi, sympy.Symbol("x")]]), "symbols"),
    ],
)
def test_bad_entries(call, cause):
    with pytest.raises(bp.BandpermError, match=cause):
        call()
