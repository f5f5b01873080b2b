"""ln per of a matrix with entries ≥ 0 that is past exact reach: proved bounds, and estimates."""
