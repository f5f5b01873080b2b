"""`bandperm list`."""

import json
import sys
import time
from collections.abc import Iterable, Sequence
from typing import Any

import click

from bandperm._api.permutations import permutations
from bandperm._command import options

_FLUSH_SECONDS = 0.1


@click.command("list")
@options.takes_band_or_file
@options.method_option
@options.json_option
@options.time_limit_option
def command(source: Any, n: int | None, as_json: bool, **choices: Any) -> None:
    """The permutations whose product is not 0, in lexicographic order, as they are found.

    Each is a line of CSV with the column of each row, from 0; -1 is a row left out. The time limit holds for each.
    Give a BAND with -n, or a FILE as for `bandperm matrix`.

    Example: bandperm list menage -n 6
    """
    print_permutations(permutations(source, n, **choices), as_json)


def print_permutations(found: Iterable[Sequence[int]], as_json: bool) -> None:
    """As they come. A flush for each would take longer than finding it."""
    write, due = sys.stdout.write, 0.0
    write('{"permutations": [' * as_json)
    for count, permutation in enumerate(found):
        cells = list(map(str, permutation))
        if not (count or as_json) and len(cells) > 1 and all(i == j for i, j in enumerate(permutation)):
            cells[0] = "+0"  # a first line 0,1,2,... is also the header that pandas writes
        write(", " * (count > 0) + json.dumps(cells) if as_json else ",".join(cells) + "\n")
        if time.monotonic() > due:
            sys.stdout.flush()
            due = time.monotonic() + _FLUSH_SECONDS
    write("]}\n" * as_json)
    sys.stdout.flush()
