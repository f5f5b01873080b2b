"""Those of certified values, asymptotics and sweeps."""

# Set by the benchmark `certified`.
START_SECONDS = 1e-4  # one ball, however short its series
POLYNOMIAL_SECONDS, MATRIX_SECONDS = 2e-6, 5e-6  # around one operation on those, of balls
GAMMA_PRODUCTS = 300  # b^n·n!, in products at the same precision
POINT_SECONDS, TAPE_OPERATION_SECONDS = 5e-6, 5e-10  # of a sweep: one point, and one operation for one point
FEWEST_POINTS = 12  # recording a tape costs as much as this many points do in balls
