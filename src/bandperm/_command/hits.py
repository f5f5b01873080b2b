"""`bandperm hits`."""

from typing import Any

import click

from bandperm._api.counts import hit_counts
from bandperm._base.band import Band
from bandperm._command import options
from bandperm._formats.text import to_text


@click.command("hits")
@options.size_option
@options.takes_band
@options.mod_option
@options.method_option
@options.json_option
@options.long_work
def command(
    band: Band, n: int, mod: int | None, method: str | None, as_json: bool, work: dict[str, Any]
) -> None:
    """Permutations by the number of the band's zeros that they use, from none to one in each row.

    Example: bandperm hits 0,0 -n 5
    """
    counts = [to_text(count) for count in hit_counts(band, n, method=method, mod=mod, **work)]
    options.print_result(" ".join(counts), as_json, n=to_text(n), hits=counts)
