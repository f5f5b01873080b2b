"""Those of the transfer matrix, and of the systems derived from its generating function."""

import math

# Set by the benchmarks `sequences` and `estimates`.
CALL_SECONDS = 1e-5  # around one result, or one call of a kernel
LOOP_SECONDS = EDGE_SECONDS = 3e-7  # one turn of a loop in Python; to find one edge of an automaton
HORNER_SECONDS, ROOK_SECONDS = 2e-7, 2e-6  # one coefficient of a sum, into a permanent or a list
SHORT_TERM_SECONDS, LONG_TERM_SECONDS = 2e-9, 2e-8  # to add a coefficient of one word, or of more
OBJECT_BYTES, LONG_TERM_BYTES, EDGE_BYTES = 64, 40, 90
# A product of polynomials, as a multiple of that of the integers they pack into.
PACKED_INTEGERS, PACKED_WORD_RESIDUES, PACKED_LONG_RESIDUES = 0.35, 0.55, 2.5
LAST_PRODUCTS = 4  # what the end of Bostan–Mori takes, in products of two half-length sums
# The generating function: its start, one entry of a matrix, and one word of the s³ products of `charpoly`.
FUNCTION_SECONDS, ENTRY_SECONDS, CHARPOLY_SECONDS = 2e-4, 1.5e-7, 2e-9

# Set by the benchmark `wide`, for one vector of residues.
LANE_EDGE_SECONDS, LANE_PRODUCT_SECONDS = 1.3e-9, 3e-9  # a product without reduction, and with it
LANE_STATE_SECONDS, LANE_STEP_SECONDS, LANE_EDGE_BYTES = 1.5e-9, 3e-8, 150
CACHE_SLOWNESS = (3000, 1), (50_000, 1.6), (math.inf, 3)  # below so many states
RECURRENCE_SECONDS, COMPILING_SECONDS = 1.5e-4, 2.5  # around Berlekamp–Massey; for all the kernels
STAGING = 1.3  # what yielding early terms early multiplies the time by

# Set by the benchmark `four`: the factors of the fits in `_holonomic/sources.py` and `hermite.py`.
SMALLEST_SYSTEM_SECONDS, MISSED_ROW_SECONDS, CANCELLING_SECONDS = 3e-4, 1e-6, 2e-7
NARROW_MOMENTS_SECONDS, WIDE_MOMENTS_SECONDS = 0.01, 6  # to eliminate them, at widths 4 and 6
HERMITE_START_SECONDS, REDUCING_SECONDS, POLE_SECONDS, DERIVING_SECONDS = 1e-3, 3e-8, 2e-7, 2e-11

# Set by the benchmark `grids`, for live automata in arrays.
EXPLORING_SECONDS = 6e-7  # one state before one step: to find it and its edges, and to prune
LIVE_STATE_BYTES = 80
ARRAY_CALL_STATES, LONG_MASK_SLOWNESS = 300, 12  # the calls around one step, in states; masks past one word
LAYER_SECONDS, OBJECT_EDGE_SECONDS = 1e-5, 6e-8  # to apply one step, and one of its edges to short integers
LIVE_EDGES, WALKED_VECTORS = 2.0, 4  # for each state that is reachable, at one step; held at a time
ORDER_SCALE = 6  # the degree of a minimal polynomial, over states^0.3
PRUNING_FROM_SECONDS = 0.02  # a determinant that takes less is done before NumPy would have loaded
