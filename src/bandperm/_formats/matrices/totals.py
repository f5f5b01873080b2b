"""Rows and columns of a labelled table that hold the totals of the others."""

import re
from collections.abc import Sequence
from fractions import Fraction

from bandperm._base.errors import InputError
from bandperm._base.watching import watched
from bandperm._formats.matrices.request import Request, either
from bandperm._formats.matrices.shapes import Number, Table

TOTAL = re.compile(r"(?:grand |row |column )?(?:totals?|sums?):?|all", re.IGNORECASE)
_ROUNDING = Fraction(1, 100)  # shown to two places, 1/3 + 1/3 + 1/3 is 0.99


def without_totals(table: Table, request: Request) -> Table:
    """The table, without its totals where the caller said that they are such."""
    labels, shape = (request.row_labels, request.column_labels), (len(table), len(table[0]))
    if request.totals is False or not (request.totals or any(labels)):
        return table
    rows, columns = ({k for k, x in enumerate(side) if TOTAL.fullmatch(str(x))} for side in labels)
    sums_down = not request.log_entries and all(map(_ends_in_sum, zip(*table)))
    sums_across = not request.log_entries and all(map(_ends_in_sum, table))
    # One such line alone is common in a table of 0 and 1, so it counts only if it spoils a square.
    if sums_down and (sums_across or request.totals or shape[0] == shape[1] + 1):
        rows.add(shape[0] - 1)
    if sums_across and (sums_down or request.totals or shape[1] == shape[0] + 1):
        columns.add(shape[1] - 1)
    found = [f"row {k + 1}" for k in sorted(rows)[-3:]] + [f"column {k + 1}" for k in sorted(columns)[-3:]]
    if request.totals and not found:
        raise InputError("no row or column holds totals, by its name or by its sums")
    if found and not request.totals:
        advice = either("totals", "to drop them", "if they are entries")
        raise InputError(f"{' and '.join(found)} of the matrix may hold totals: {advice}")
    if found:
        request.dropped.append(f"the totals in {' and '.join(found)}")
    request.row_labels = [x for k, x in enumerate(labels[0]) if k not in rows]
    request.column_labels = [x for k, x in enumerate(labels[1]) if k not in columns]
    return [
        [x for q, x in enumerate(row) if q not in columns] for p, row in enumerate(table) if p not in rows
    ]


def _ends_in_sum(line: Sequence[Number]) -> bool:
    *terms, last = (Fraction(x.real) + Fraction(x.imag) for x in watched(line))
    return len(terms) > 1 and abs(sum(terms) - last) <= _ROUNDING * abs(last)
