"""Integer sequences with a rational generating function, and what they are closed under. All of it is proved."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count, islice
from operator import mul

from flint import fmpz, fmpz_mod_poly_ctx, fmpz_poly

from bandperm._arithmetic.modular import primes_for
from bandperm._arithmetic.ratios import Ratio
from bandperm._costs.machine import OPERATION_SECONDS, WORD_SECONDS
from bandperm._runtime.work import Work

_PRIME_BITS = 62
SPARE_TERMS = 4  # past twice the order, before a recurrence is worth lifting


def series_terms(function: Ratio, work: Work) -> Iterator[fmpz]:
    above, below = function.integer_sides()
    factors, recent = below.coeffs()[1:], list[fmpz]()
    for n in count():
        work.check()
        recent = [above[n] - sum(map(mul, factors, recent)), *recent[: len(factors)]]
        yield recent[0]


def _measures(function: Ratio) -> tuple[int, int, float]:
    """Its order; the number of first terms that are no sum of exponentials; and the bits that a term gains.

    The last is Fujiwara's bound on the roots, less its factor of 2.
    """
    above, below = function.integer_sides()
    growth_bits = max([1.0, *(c.bit_length() / k for k, c in enumerate(below.coeffs()) if k)])
    return below.degree(), max(0, len(above) - below.degree()), growth_bits


def from_recurrence(polynomial: Sequence[fmpz], terms: Sequence[fmpz]) -> Ratio:
    """The sequence with these first terms and Σ polynomial[i]·a(n + i) = 0. The polynomial is monic."""
    denominator, order = fmpz_poly(list(polynomial[::-1])), len(polynomial) - 1
    return Ratio((fmpz_poly(list(terms[:order])) * denominator).truncate(order), denominator)


def guessed_recurrence(terms: Sequence[fmpz], work: Work) -> list[fmpz] | None:
    """By Berlekamp–Massey mod primes, lifted until one more changes nothing. The caller must verify it."""
    # A true one has about half as many bits as the last term at most. With few terms it may be false and never settle.
    bits = 2 * max(x.bit_length() for x in terms) + len(terms) + 4 * _PRIME_BITS
    lifted: list[fmpz] = []
    modulus = fmpz(1)
    for prime in _primes(bits // _PRIME_BITS):
        work.check()
        residues = [int(c) for c in fmpz_mod_poly_ctx(prime).minpoly([x % prime for x in terms]).coeffs()]
        if 2 * (len(residues) - 1) + SPARE_TERMS > len(terms):
            return None
        if len(residues) > len(lifted):  # the earlier primes were unlucky
            lifted, modulus = [fmpz(0)] * len(residues), fmpz(1)
        if len(residues) == len(lifted):
            inverse, half = pow(int(modulus % prime), -1, prime), prime // 2
            digits = [((r - c) * inverse + half) % prime - half for r, c in zip(residues, lifted)]
            if all(digit == 0 for digit in digits):
                return lifted
            lifted, modulus = [c + digit * modulus for c, digit in zip(lifted, digits)], modulus * prime
    return None


def _primes(number: int) -> Iterator[int]:
    found: list[int] = []
    for index in range(number):
        if index == len(found):
            found = primes_for(1 << (2 * index * _PRIME_BITS), _PRIME_BITS)
        yield found[index]


def _fitted(stream: Iterator[fmpz], bound: int, require: Callable[[int, int], None], work: Work) -> Ratio:
    """For a sequence that is known to satisfy some recurrence of order `bound`, from its first term on.

    What a guess leaves over satisfies that recurrence too, so it is 0 for ever if it is 0 `bound` times.
    `require` refuses so many terms at such an order.
    """
    terms: list[fmpz] = []
    tried = 0
    while True:
        tried += 16 + tried // 2
        require(tried, tried // 2)
        terms += islice(stream, max(0, tried - len(terms)))
        if (guess := guessed_recurrence(terms[:tried], work)) is None:
            continue
        require(bound + len(guess), len(guess))
        terms += islice(stream, max(0, bound + len(guess) - len(terms)))
        for n in range(bound):
            work.check()
            if sum(map(mul, guess, terms[n : n + len(guess)])) != 0:
                break
        else:
            return from_recurrence(guess, terms)


def _requirement(growth_bits: float, laps: int, order: int, work: Work) -> Callable[[int, int], None]:
    """For terms that each take `laps` steps of a recurrence of this order."""

    def require(terms: int, guessed: int) -> None:
        words = 1 + terms * laps * growth_bits / 128
        seconds = terms * (laps * order + guessed) * (2 * OPERATION_SECONDS + 4 * words * WORD_SECONDS)
        work.require(seconds, f"a recurrence proved on {terms} terms", 8 * words * (terms + 2 * order))

    return require


def termwise_product(left: Ratio, right: Ratio, work: Work) -> Ratio:
    """Past both transients it comes from the Kronecker product of the two companion matrices."""
    (order, transient, bits), (other_order, other_transient, other_bits) = _measures(left), _measures(right)
    require = _requirement(bits + other_bits, 1, order + other_order, work)
    products = map(mul, series_terms(left, work), series_terms(right, work))
    return _fitted(products, max(transient, other_transient) + order * other_order, require, work)


def section(whole: Ratio, laps: int, first: int, work: Work) -> Ratio:
    """The terms at first + laps·n. They come from a power of the same companion matrix."""
    if (laps, first) == (1, 0):
        return whole
    order, transient, growth_bits = _measures(whole)
    require = _requirement(growth_bits, min(laps, 10**30), order + 1, work)
    require(1 + min(first // laps, 10**30), 0)
    return _fitted(islice(series_terms(whole, work), first, None, laps), order + transient, require, work)


def interleaved(parts: Sequence[Ratio], delay: int, work: Work) -> Ratio:
    """After `delay` zeros, a term of each part in turn."""
    total = Ratio(0)
    for index, part in enumerate(parts):
        work.check()
        above, below = (side.inflate(len(parts)) for side in part.integer_sides())
        total += Ratio(above.left_shift(delay + index), below)
    return total
