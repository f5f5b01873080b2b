"""Permanents computed without any of the package's code, and random bands to try them on."""

from fractions import Fraction

from hypothesis import assume
from hypothesis import strategies as st

import bandperm as bp


def table_of(band, n):
    wrap = (lambda offset: offset % n) if band.shape == "circulant" else (lambda offset: offset)
    diagonals = {wrap(offset): value for offset, value in band.diagonals} if n else {}
    table = [[diagonals.get(wrap(q - p), band.background) for q in range(n)] for p in range(n)]
    for (row, column), value in band.defects:
        table[row][column] = value
    return table


def by_subsets(table, may_skip=False):
    """{columns used: the sum of the products}, row by row."""
    sums = {0: 1}
    for row in table:
        following = dict(sums) if may_skip else {}
        for used, total in sums.items():
            for column, value in enumerate(row):
                if value != 0 and not used >> column & 1:
                    following[used | 1 << column] = following.get(used | 1 << column, 0) + total * value
        sums = following
    return sums


def permanent(table):
    if table and len(table) > len(table[0]):
        table = list(zip(*table))
    return sum(by_subsets(table).values())


def rook_numbers(table):
    counts = [0] * (min(len(table), len(table[0]) if table else 0) + 1)
    for used, total in by_subsets(table, may_skip=True).items():
        counts[used.bit_count()] += total
    return counts


def exact(value):
    """A float or complex as the exact number that it holds."""
    return bp.GaussianRational(Fraction(value.real), Fraction(value.imag))


def contains(ball, value):
    """Tested in exact arithmetic."""

    def fraction(number):
        return Fraction(int(number.fmpq().p), int(number.fmpq().q))

    parts = ((ball.real, value.real), (ball.imag, value.imag))
    return all(abs(fraction(part.mid()) - wanted) <= fraction(part.rad()) for part, wanted in parts)


small = st.integers(-3, 4)
integers = st.one_of(small, small, st.sampled_from([2**63 - 1, -(2**63), 2**64 + 1, 10**25]))
fractions = st.builds(Fraction, small, st.integers(1, 4))
gaussians = st.builds(bp.GaussianRational, fractions, small)
moduli = st.sampled_from(
    [1, 2, 6, 7, 97, 720, 10**9, 2**61 - 1, 2**63 - 25, 2**64 - 59, 2**64, 3**50, 2**89 - 1]
)


@st.composite
def bands(draw, values=small, width=4):
    lowest, stride = draw(st.integers(-5, 3)), draw(st.sampled_from([1, 1, 1, 1, 2, 3]))
    places = draw(st.sets(st.integers(0, width - 1)))
    build = draw(st.sampled_from([bp.circulant, bp.toeplitz]))
    background = draw(st.one_of(st.sampled_from([1, 0]), values))
    return build({lowest + stride * place: draw(values) for place in places}, background=background)


def defined_sizes(band, sizes):
    defined = []
    for n in sizes:
        try:
            band.check_size(n)
            defined.append(n)
        except bp.InputError:
            pass
    assume(defined)
    return defined


def band_of(case):
    diagonals = {int(offset): value for offset, value in case["diagonals"].items()}
    return getattr(bp, case["shape"])(diagonals, background=case["background"])
