"""Those of Perron roots: the growth of wide bands, and the crossover."""

# Set by the benchmark `crossover`.
FACTORED_STATES = 300  # up to so many in a layer, an LU factorization beats a Krylov method
START_SECONDS = 0.5  # to load NumPy and SciPy
ROOT_EDGE_SECONDS = 2e-6  # one edge, for a root and its vector in floats
BALL_EDGE_SECONDS, BITS_PER_PASS = (
    3e-6,
    30,
)  # one edge in one pass of refining in balls, and what the pass gains
BUILDING_EDGE_SECONDS, ROOTS_PER_BETA = 1e-6, 10
ROOT_CALL_EDGES = 2000  # the calls around one root, in edges
FLOAT_EDGE_BYTES, BALL_EDGE_BYTES = 200, 300
