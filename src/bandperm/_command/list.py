"""`bandperm list`."""

import json
import sys
import time
from collections.abc import Iterable, Sequence
from typing import Any

import click

from bandperm._api.permutations import permutations
from bandperm._command import options
from bandperm._command.labels import Labels, csv_line

_FLUSH_SECONDS = 0.1


@click.command("list")
@options.takes_band_or_file
@options.method_option
@options.json_option
@options.time_limit_option
def command(source: Any, n: int | None, labels: Labels | None, as_json: bool, **choices: Any) -> None:
    """The permutations whose product is not 0, in lexicographic order, as they are found.

    Each is a line of CSV with the column of each row, from 0; -1 is a row left out. The time limit holds for each.
    Give a BAND with -n, or a FILE as for `bandperm matrix`.

    Example: bandperm list menage -n 6
    """
    print_permutations(permutations(source, n, **choices), labels, as_json)


def print_permutations(found: Iterable[Sequence[int]], labels: Labels | None, as_json: bool) -> None:
    """As they come. A flush for each would take longer than finding it."""
    write, due = sys.stdout.write, 0.0
    if as_json:
        rows = f'"rows": {json.dumps(labels.rows)}, ' if labels else ""
        write("{" + rows + '"permutations": [')
    elif labels:
        write(csv_line(labels.rows) + "\n")
    for count, permutation in enumerate(found):
        cells = (
            [None if j < 0 else labels.columns[j] for j in permutation]
            if labels
            else list(map(str, permutation))
        )
        if as_json:
            write((", " if count else "") + json.dumps(cells))
        elif labels:
            write(csv_line(cell or "" for cell in cells) + "\n")
        else:
            write(",".join(map(str, cells)) + "\n")
        if time.monotonic() > due:
            sys.stdout.flush()
            due = time.monotonic() + _FLUSH_SECONDS
    if as_json:
        write("]}\n")
    sys.stdout.flush()
