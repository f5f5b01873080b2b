"""The unit costs behind all estimates. The benchmark `estimates` compares what they predict with the clock."""
