"""Minors by Glynn's formula. Times are in seconds, on one core. Set by the benchmark `minors`."""

from bandperm._costs.explicit import LEAST_TERMS

# For one term and column.
FLOAT_SECONDS = (5e-10, 9e-10), (2.5e-9, 9e-9)  # [double-doubles][complex]
MODULAR_SECONDS = 1.2e-9
COLUMN_OPERATIONS, TERM_OPERATIONS = 25, 80  # in Python: for one column, and for a term as a whole
ARRAY_PASSES = 3  # without kernels, minors take as long as so many permanents

HANDING_SECONDS = 3e-7  # one exact minor, into the answer
TABLE_BYTE_SECONDS = 1e-9  # to fill a kernel's tables
TABLE_COPIES = 2  # each thread has its own
MODULAR_COMPILING, DOUBLE_COMPILING, WIDE_COMPILING = 3.5, 4, 5


def walk_seconds(terms: float, columns: int, extra_factors: int, each: float) -> float:
    """A factor for equal columns is one product, where a column takes three."""
    return (terms + LEAST_TERMS) * (columns + 2 + extra_factors / 3) * each
