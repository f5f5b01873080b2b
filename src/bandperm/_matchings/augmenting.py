"""The loops of Hopcroft and Karp's method. Row i has the columns from starts[i] to starts[i + 1]."""

import numpy as np

from bandperm._base.arrays import Indices

_SPENT = -2  # the depth of a row that this round has searched from


def match_greedily(starts: Indices, columns: Indices, matched: Indices, owners: Indices) -> None:
    """Karp and Sipser's start, which leaves few rounds: a row with one free column left takes it first.

    Otherwise the row that lost a column last goes next, which follows a band along its length.
    """
    height, user_starts = len(matched), np.zeros(len(owners) + 1, np.int64)
    for column in columns:
        user_starts[column + 1] += 1
    rivals = user_starts[1:].copy()
    users = np.empty(len(columns), np.int64)
    choices = np.empty(height, np.int64)
    for column in range(len(owners)):
        user_starts[column + 1] += user_starts[column]
    filled, thinnest = user_starts.copy(), 0
    # The rows with one choice grow from the top of this array, and the others from its bottom.
    waiting, low = np.empty(len(columns) + 2 * height + 1, np.int64), 0
    high = len(waiting)
    for row in range(height):
        choices[row], waiting[row] = starts[row + 1] - starts[row], height - 1 - row
        for entry in range(starts[row], starts[row + 1]):
            users[filled[columns[entry]]] = row
            filled[columns[entry]] += 1
        if choices[row] < choices[thinnest]:
            thinnest = row
        if choices[row] == 1:
            high -= 1
            waiting[high] = row
    waiting[height], low = thinnest, height + 1
    while low > 0 or high < len(waiting):
        if high < len(waiting):
            row, high = waiting[high], high + 1
        else:
            row, low = waiting[low - 1], low - 1
        if choices[row] <= 0:
            continue
        best = -1
        for entry in range(starts[row], starts[row + 1]):
            column = columns[entry]
            rivals[column] -= 1
            if owners[column] < 0 and (best < 0 or rivals[column] < rivals[best]):
                best = column
        matched[row], owners[best], choices[row] = best, row, 0
        for entry in range(user_starts[best], user_starts[best + 1]):
            other = users[entry]
            choices[other] -= 1
            if choices[other] == 1:
                high -= 1
                waiting[high] = other
            elif choices[other] > 1:
                waiting[low], low = other, low + 1


def augment(starts: Indices, columns: Indices, matched: Indices, owners: Indices) -> int:
    """Return how many more rows one round matches.

    It layers the rows by their distance from the free ones, and augments along the layers until none leads to a
    free column. That lengthens the shortest augmenting path, so there are O(√rows) rounds.
    """
    height, gained, end = len(matched), 0, 0
    depths, queue, path = np.full(height, -1), np.empty(height, np.int64), np.empty(height, np.int64)
    for row in range(height):
        if matched[row] < 0:
            depths[row], queue[end], end = 0, row, end + 1
    free, done = end, 0
    while done < end:
        row, done = queue[done], done + 1
        for entry in range(starts[row], starts[row + 1]):
            other = owners[columns[entry]]
            if other >= 0 and depths[other] < 0:
                depths[other], queue[end], end = depths[row] + 1, other, end + 1
    tried = starts[:-1].copy()
    for place in range(free):
        path[0], length = queue[place], 1
        while length:
            row = path[length - 1]
            if tried[row] == starts[row + 1]:
                length -= 1
                continue
            column = columns[tried[row]]
            tried[row] += 1
            other = owners[column]
            if other < 0:  # each row of the path moves on to the next one's column
                for back in range(length - 1, -1, -1):
                    owners[column] = path[back]
                    matched[path[back]], column = column, matched[path[back]]
                gained, length = gained + 1, 0
            elif depths[other] == length:
                depths[other], path[length], length = _SPENT, other, length + 1
    return gained
