"""The loop of importance sampling. `importance.py` has its twin in NumPy, which gives the same floats."""

from typing import Any

from bandperm._runtime.compiled import kernel


@kernel("i8[::1], u4[::1], f8[::1], f8[::1], f8[::1], f8[:, ::1], i8[:, ::1]")
def choose(starts: Any, columns: Any, odds: Any, free: Any, sums: Any, draws: Any, picks: Any) -> None:
    """Each draw [sample, row] from [0, 1) picks an entry, and is replaced by the sum of the free odds."""
    for sample in range(len(draws)):
        for column in range(len(free)):
            free[column] = 1.0
        for row in range(len(starts) - 1):
            first, length, total = starts[row], starts[row + 1] - starts[row], 0.0
            own_columns, own_odds = columns[first : first + length], odds[first : first + length]
            for k in range(length):
                total += own_odds[k] * free[own_columns[k]]
                sums[k] = total
            target, low, high = draws[sample, row] * total, 0, length - 1
            while low < high:
                middle = (low + high) // 2
                if sums[middle] > target:
                    high = middle
                else:
                    low = middle + 1
            free[own_columns[low]] = 0.0
            draws[sample, row], picks[sample, row] = total, first + low
            if total == 0:
                break
