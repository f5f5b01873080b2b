"""Those of Perron roots: the growth of wide bands, and the crossover."""

# Fitted to the bands of the benchmark `crossover`, and to grids.
DENSE_STATES = 64  # up to so many, a dense inverse costs less than setting up a sparse matrix
FACTORED_STATES = 300  # up to so many in a layer, an LU factorization beats a Krylov method
START_SECONDS = 0.5  # to load NumPy and SciPy
ROOT_EDGE_SECONDS = 2e-6  # one edge, for a root and its vector in floats
MOST_SLOWING_LAYERS = 8  # the iterations grow with the period, up to about this one
BALL_EDGE_SECONDS = 3e-6  # one edge in one pass of refining in balls
BITS_PER_PASS = 30  # what such a pass gains
BUILDING_EDGE_SECONDS, ROOTS_PER_BETA = 1e-6, 10
ROOT_CALL_EDGES = 500  # the calls around one root, in edges
FLOAT_EDGE_BYTES, BALL_EDGE_BYTES = 200, 300
