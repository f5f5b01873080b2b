"""The routes that run a band's system. Times are in seconds, on one core."""

# Binary splitting. Set by the benchmarks `exact` and `four`.
LEAF_ENTRY_SECONDS = 3e-7  # one entry of a leaf in FLINT; a product of two takes a tenth of that
LEAF_SLOWNESS = {"exact": 1.5, "residue": 3.5}  # a leaf with the short products above it
MATRIX_SHARE = 0.55  # a product of matrices, over the products of its entries one by one
TREE_COPIES, LEAF_ENTRY_BYTES = 60, 1e4  # copies of the result; the polynomials of one entry of a leaf
# Compiled, for each limb of an entry at one level: its transforms, and its products for each column.
TRANSFORM_SECONDS, PRODUCT_SECONDS = 1.8e-9, 1.2e-10
CACHE_BYTES = 1.5 * 2**20  # once the spectra outgrow it, each doubling of them adds a quarter to those times
CONVERTING_SECONDS = 1e-9  # for one bit of the vector, to limbs and back
LIMB_BYTES = 1.15  # for one bit of the vector, in all its copies
MODEST_BYTES = 384 * 2**20  # what the threads' buffers may take unasked

# Residues. Set by the benchmark `residues`.
MONTGOMERY_SECONDS = 2.6e-9  # one term of a step, compiled
TERM_SECONDS = 2.5e-7  # the same in Python
WORD_PRODUCT_SECONDS = 1e-9  # one product of two words, inside a product of matrices
SERIES_SECONDS = 8e-10  # one value of a product of series, for each bit of it and each level of the transform
SERIES_COPIES, SCRATCH_VALUES = 5, 100  # of each value of a series; FLINT's scratch for each of its terms
SCALING_SECONDS = 3e-10  # one entry times a weight, for each bit
STOP_SECONDS = 2e-5  # to split a block at a stop, or to square the idle unknowns' matrix
# For giant steps beyond this size, a system that is this quick to build is measured and not guessed.
MEASURED_FROM, MEASURING_SECONDS = 10**7, 2e-3

# A family's system is tried for so long while planning, if its estimate is below this and this share of stepping.
TRIAL_SECONDS, TRIAL_ESTIMATE_SECONDS, TRIAL_SHARE = 0.5, 3.0, 0.2
# Fitted to periods up to 14, at the widths 1 to 5.
PERIODIC_DERIVING_SECONDS = 5e-9  # a scalar recurrence, for the dimension's power 8 and the states' power 3.7
DEFECT_ELIMINATION = 5  # what defects multiply the elimination of moments by

# Set by the benchmark `cores`.
# The products with the long vector come one after another, and are about a third of an exact tree's work.
TREE_WORKERS = 3
GIANT_WORKERS = 1.5  # two speed giant steps up by √2, which is what the planner makes of this number
GIANT_WORKERS_FROM_SECONDS = 4.0
