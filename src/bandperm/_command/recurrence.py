"""`bandperm recurrence`."""

from typing import Any

import click

from bandperm._api.recurrences import recurrence
from bandperm._base.band import Band
from bandperm._command import options
from bandperm._formats.exports import FORMATS, format_named


@click.command("recurrence")
@options.takes_band
@options.hits_option
@click.option("--format", "language", type=options.TEXT, default="text", help=f"One of {', '.join(FORMATS)}.")
@options.json_option
@options.long_work
def command(band: Band, hits: int | None, language: str, as_json: bool, work: dict[str, Any]) -> None:
    """A proved recurrence for a band's permanents.

    Example: bandperm recurrence 0,0,0,0 --format latex
    """
    language = format_named("json" if as_json else language)
    click.echo(recurrence(band, hits=hits, **work).export(language))
