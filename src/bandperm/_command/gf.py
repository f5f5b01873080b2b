"""`bandperm gf`."""

from typing import Any

import click

from bandperm._api.generating import generating_function
from bandperm._base.band import Band
from bandperm._command import options
from bandperm._formats.exports import FORMATS, format_named


@click.command("gf")
@options.takes_band
@click.option(
    "--start", type=options.INTEGER, help="The first n of the series.  [default: the band's first, often 0]"
)
@click.option("--format", "language", type=options.TEXT, default="text", help=f"One of {', '.join(FORMATS)}.")
@options.json_option
@options.long_work
def command(band: Band, start: int | None, language: str, as_json: bool, work: dict[str, Any]) -> None:
    """The proved generating function of a band on background 0.

    Example: bandperm gf --grid 2 0,1/0,-1/1,0/-1,0
    """
    language = format_named("json" if as_json else language)
    click.echo(generating_function(band, start=start, **work).export(language))
