"""`bandperm sample`."""

from typing import Any

import click

from bandperm._api.permutations import sample
from bandperm._base.kinds import checked_integer
from bandperm._command import options
from bandperm._command.list import print_permutations


@click.command("sample")
@options.takes_band_or_file
@click.option("--count", type=options.INTEGER, default=1, help="How many to draw.  [default: 1]")
@click.option("--seed", type=options.INTEGER, help="The same seed gives the same samples.")
@options.method_option
@options.json_option
@options.long_work
def command(
    source: Any, n: int | None, count: int, as_json: bool, work: dict[str, Any], **choices: Any
) -> None:
    """Random permutations, each drawn in proportion to its product.

    Each is a line of CSV with the column of each row, from 0; -1 is a row left out. Give a BAND with -n, or a
    FILE as for `bandperm matrix`. Entries must be at least 0.

    Example: bandperm sample menage -n 60 --count 5 --seed 1
    """
    if choices["seed"] is not None:
        checked_integer(choices["seed"], "--seed", 0)
    samples = sample(source, n, size=checked_integer(count, "--count", 0), **choices, **work)
    print_permutations((line.tolist() for line in samples), as_json)
