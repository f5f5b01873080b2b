"""Those of recurrences, proofs and growth rates. The benchmark `four_diagonals` times the proofs."""

GCD_PRODUCTS = 20  # a gcd takes about as long as this many products
LONG_REDUCTION_SECONDS = 3.0  # from here on, trying a claim on a few terms first costs next to nothing

# No benchmark sets these two. They only decide refusals.
TERM_PRODUCT_SECONDS = 1.3e-8  # two terms in names; measured on a,b and a,b,c, 5 to 40 off the diagonal
_ROOT_PAIR_SECONDS = 2e-5  # each pair of a polynomial's roots, at low precision


def roots_seconds(degree: float, bits: float) -> float:
    return float(_ROOT_PAIR_SECONDS * min(degree, 1e30) ** 2 * (1 + bits / 1000) ** 1.5)
