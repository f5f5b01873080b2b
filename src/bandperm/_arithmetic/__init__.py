"""Rings, tasks, primes and the running of long work."""
