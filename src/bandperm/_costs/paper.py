"""Those of the paper's own systems and forms. Their times are set by the benchmark `unplanned`."""

from typing import NamedTuple


class StepCost(NamedTuple):
    # It takes as long as this many of `Task.step_seconds`, on short values and on long ones.
    short_operations: float
    long_operations: float
    live_values: int


STEPS = {
    1: StepCost(14, 3, 8),
    2: StepCost(26, 7, 18),
    3: StepCost(130, 56, 42),
}  # by the number k of diagonals
START_SECONDS = 5e-5  # times k²
NAMES_SLOWDOWN = 2.3  # a factor with names has several terms
WIDE_MODULUS_SLOWDOWN = 1.8  # residues past one word are slower objects
UNIT_COLUMN_STEPS, UNIT_COLUMN_VALUES = 1 / 3, 12  # what each unit column adds to a step
SYMPY_TERM_SECONDS = 2e-4  # to turn one term of a polynomial into SymPy's
SUBSET_SECONDS, SUBSET_BYTES = 3e-7, 150  # a partial sum of the lemmas, apart from its arithmetic

BINOMIAL_PRODUCTS = 10  # of its own length
GAMMA_PRODUCTS_A_BIT, GAMMA_BYTES_A_BIT = 1 / 8, 100
# Times n log2 n. A length with a large prime factor is padded to four times its size, and transformed three times.
FOURIER_PRODUCTS = 40
UNIT_ROOT_PRODUCTS = 10  # times log2 of the bits
FOURIER_BYTES, FOURIER_BYTES_A_BIT = 2000, 5  # each entry
