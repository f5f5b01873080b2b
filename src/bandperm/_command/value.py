"""`bandperm value`."""

from typing import Any

import click

from bandperm._api import permanents
from bandperm._base.band import Band
from bandperm._command import options
from bandperm._formats.text import to_text


@click.command("value")
@options.size_option
@options.takes_band
@options.mod_option
@options.method_option
@options.explain_option
@options.json_option
@options.long_work
def command(band: Band, n: int, **choices: Any) -> None:
    """The permanent of a band at one size.

    Example: bandperm value 2,3,5 -n 1000
    """
    print_permanent(band, n, **choices)


def print_permanent(
    source: Any,
    n: int | None,
    mod: int | None,
    method: str | None,
    explain: bool,
    as_json: bool,
    work: dict[str, Any],
) -> None:
    fields: dict[str, Any] = {key: to_text(x) for key, x in (("n", n), ("mod", mod)) if x is not None}
    if explain:
        plan = permanents.explain(source, n, method=method, mod=mod, workers=work["workers"])
        options.remark(str(plan))
        fields |= vars(plan)
    text = to_text(permanents.permanent(source, n, method=method, mod=mod, **work))
    options.print_result(text, as_json, value=text, **fields)
