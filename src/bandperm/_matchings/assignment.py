"""The dual of the assignment problem: a scaling that brings the largest product to 1, and no entry above it."""

from typing import Any

from bandperm._base.watching import checkpoint


def dual(logs: Any) -> tuple[Any, Any] | None:
    """r and c with r_i + c_j ≥ logs[i, j], and equality on a best assignment. None if each has an entry −inf.

    For no more rows than columns. Integers give integers.
    """
    import numpy as np
    from scipy.optimize import linear_sum_assignment

    try:
        rows, columns = linear_sum_assignment(logs, maximize=True)
    except ValueError:
        return None
    i, j = np.isfinite(logs).nonzero()
    gains, prices = logs[i, j] - logs[i, columns[i]], np.zeros(logs.shape[1])
    for _ in range(len(rows) + 1):  # Bellman and Ford
        checkpoint()
        before = prices.copy()
        np.maximum.at(prices, j, gains + before[columns[i]])
        if (prices == before).all():
            break
    return logs[rows, columns] - prices[columns], prices
