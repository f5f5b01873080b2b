"""Every speed and memory goal, measured in one run: `python -m benchmarks [SECTION ...]`."""
