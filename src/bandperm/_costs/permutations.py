"""Samples, lists and ranks. Rough times in seconds, on one core; the benchmark `sampling` times the whole jobs.

They decide which sampler runs, so a change here changes what a seed gives.
"""

SAMPLING_COMPILING = 3
PLAIN_SLOWNESS = 150  # of a sampler's loop as Python
TERM_SECONDS = 3e-9  # one product and sum with exponents of their own
CHOICE_SECONDS = 2.5e-8  # one random choice, less its terms
BOUND_SECONDS = 1.5e-9  # Huber and Law's try, for each pair of a row and a free column
SCALING_SECONDS = 1e-7  # their scaling and tables, for each entry
SHUFFLE_SECONDS = 1e-8  # one row of a try on a background
ENTRY_SECONDS = 1e-7  # to lay out one entry
LAYOUT_SECONDS = 3e-4  # to set a sampler up
LISTING_SECONDS, LISTING_BYTES = 1e-5, 700  # for each row, up to the first permutation
REMAINDER_SECONDS = 1e-5  # one line or entry of a remainder, written out and planned
