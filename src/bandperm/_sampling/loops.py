"""The samplers' inner loops. They only add, multiply and compare, and so give the same bits compiled or not."""

from typing import Any


def fill_background(starts: Any, columns: Any, chances: Any, free: Any, samples: Any, generator: Any) -> int:
    """Rows with no column get free ones. The samples that survive move to the front; it returns their number.

    From starts[i] on stand the columns that row i survives by chance only.
    """
    kept = 0
    for sample in range(len(samples)):
        for column in range(len(free)):
            free[column] = 1
        for column in samples[sample]:
            if column >= 0:
                free[column] = 0
        left, survives = 0, True
        for column in range(len(free)):
            if free[column]:
                free[left] = column
                left += 1
        for row in range(samples.shape[1]):
            column = samples[sample, row]
            if column < 0:
                place = int(generator.random() * left)
                left -= 1
                column, free[place] = free[place], free[left]
                for entry in range(starts[row], starts[row + 1]):
                    if columns[entry] == column and generator.random() >= chances[entry]:
                        survives = False
                if not survives:
                    break
            samples[kept, row] = column
        kept += survives
    return kept


def try_huber_law(weights: Any, ratios: Any, free: Any, tries: int, samples: Any, generator: Any) -> int:
    """See `huber_law.py`. It stops after so many tries, or once `samples` is full, and returns their number."""
    size, kept = len(free), 0
    for _ in range(tries):
        for column in range(size):
            free[column] = column
        row = 0
        while row < size:
            factor, total, place, drawn = 1.0, 0.0, 0, generator.random()
            for index in range(size - row):
                factor *= ratios[row, free[index]]
            while place < size - row:
                total += weights[row, free[place]]
                if drawn < total * factor:
                    break
                place += 1
            if place == size - row:
                break
            if row < samples.shape[1]:
                samples[kept, row] = free[place]
            row += 1
            free[place] = free[size - row]
        kept += row == size
        if kept == len(samples):
            break
    return kept
