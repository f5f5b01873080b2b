"""`bandperm system`."""

from typing import Any

import click

from bandperm._api.recurrences import system
from bandperm._base.band import Band
from bandperm._command import options


@click.command("system")
@options.takes_band
@options.json_option
@options.time_limit_option
def command(band: Band, as_json: bool, time_limit: float) -> None:
    """The linear system of a band's permanents; its values may be names.

    Example: bandperm system a,b,c,d
    """
    found = system(band, time_limit=time_limit)
    options.print_result(str(found), as_json, **{name: _as_text(x) for name, x in vars(found).items()})


def _as_text(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(map(_as_text, value))
    return value if isinstance(value, int) else str(value)
