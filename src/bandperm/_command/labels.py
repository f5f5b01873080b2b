"""A file's labels, for `--labels`. They are users' text, and must stay text in a spreadsheet."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bandperm._base.errors import InputError

_FORMULA = re.compile(r"\s*[-+=@＋－＝＠]|[\t\r]")
_PLAIN = re.compile(r"[\w.'-]*(?: [\w.'-]+)*")


class Labels(NamedTuple):
    rows: list[str]
    columns: list[str]


def labels_of(sides: tuple[Sequence[str | int], Sequence[str | int]], shape: tuple[int, int]) -> Labels:
    """The labels of the rows and of the columns. A side that has none counts from 0."""
    if not any(sides):
        raise InputError("the file has no labels: leave out --labels, or say where with --header or --index")
    labels = Labels(*(list(map(str, side or range(size))) for side, size in zip(sides, shape)))
    if len(labels.columns) != shape[1]:
        raise InputError(f"the header has {len(labels.columns)} labels for {shape[1]} columns")
    return labels


def csv_line(labels: Iterable[str]) -> str:
    """The labels as cells of CSV. An apostrophe keeps one that starts like a formula from being run."""
    cells = (f"'{label}" if _FORMULA.match(label) else label for label in labels)
    # Not `csv`: it leaves ; and # bare, which some programs take for a delimiter and a comment.
    return ",".join(cell if _PLAIN.fullmatch(cell) else '"' + cell.replace('"', '""') + '"' for cell in cells)
