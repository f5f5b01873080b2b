"""Time, workers and compiling."""
