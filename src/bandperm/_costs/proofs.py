"""Those of recurrences, proofs and growth rates."""

# Rough, and set by no benchmark: the first guards the time limit, and the second orders two steps.
GCD_PRODUCTS = 20  # a gcd takes about as long as this many products
LONG_REDUCTION_SECONDS = 3.0  # from here on, trying a claim on a few terms first costs next to nothing

# Rough too, and they only guard the time limit of a family's reduction.
EXCESS_SECONDS = 1e-8  # for each state, and each cubed degree in t by which a numerator is too long
EUCLID_SECONDS, ELIMINATING_SECONDS = 1e-5, 1e-8  # the dimension's third power, and its fifth
SHORT_FUNCTION_SECONDS = 10.0  # so long may N/Q take, only to learn the size of the reduction

# Set by the benchmark `unplanned`.
TERM_PRODUCT_SECONDS = 1.3e-8  # one product of two terms in names
_ROOT_PAIR_SECONDS = 2e-5  # each pair of a polynomial's roots, at low precision
_CLUSTER_BIT_SECONDS = (
    3e-7  # each pair and each bit; it errs high on the bands of tests/analytic/test_wide_growth.py
)


def roots_seconds(degree: float, bits: float) -> float:
    return float(_ROOT_PAIR_SECONDS * min(degree, 1e30) ** 2 * (1 + bits / 1000) ** 1.5)


def clustered_roots_seconds(degree: int, height_bits: int) -> float:
    """What telling roots apart can take, if they agree to as many bits as the coefficients have."""
    return _CLUSTER_BIT_SECONDS * degree**2 * height_bits * (1 + height_bits / 1000)
