"""Residues at sizes that no loop reaches."""

import bandperm as bp
from benchmarks.measuring import Report, duration, in_fresh_process

PRIME, MERSENNE = 10**9 + 7, 2**61 - 1


def residues(report: Report) -> None:
    report.table("Toeplitz zeros, one core", "Time", "Peak memory", "Estimate", "Goal")
    for name, zeros, n, modulus, limit in (
        ("one, n = 10^18, mod 10^9 + 7", 1, 10**18, PRIME, None),
        ("three, n = 10^18, mod 10^9 + 7", 3, 10**18, PRIME, 10),
        ("three, n = 10^18, mod (10^9 + 7)^2", 3, 10**18, PRIME**2, None),
        ("three, n = 10^10, mod 2^61 − 1", 3, 10**10, MERSENNE, 60),
    ):
        plan = bp.explain(bp.toeplitz([0] * zeros), n, mod=modulus, workers=1)
        elapsed, peak = in_fresh_process(
            f"bp.permanent(bp.toeplitz([0] * {zeros}), {n}, mod={modulus}, workers=1)"
        )
        goal = report.at_most(elapsed, limit, "s")[1] if limit else ""
        report.row(name, duration(elapsed), f"{peak:.0f} MiB", duration(plan.seconds), goal)
