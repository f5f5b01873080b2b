"""`bandperm prove`."""

import sys
from typing import Any

import click

from bandperm._api.recurrences import prove
from bandperm._base.band import Band
from bandperm._command import options

_REFUTED = 1


@click.command("prove")
@options.takes_band
@click.argument("claim", type=options.TEXT)
@click.option("--start", type=options.INTEGER, help="The n from which it is claimed.  [default: all large n]")
@click.option("--shift", type=options.INTEGER, default=0, help="a(n) is the permanent at n + SHIFT.")
@options.hits_option
@click.option("--explain", is_flag=True, help="Also print the argument.")
@options.json_option
@options.long_work
def command(
    band: Band, claim: str, explain: bool, as_json: bool, work: dict[str, Any], **choices: Any
) -> int:
    """Prove or refute a recurrence or a "G.f.: ...".

    "-" reads the claim from standard input. A refuted claim exits with 1.

    Example: bandperm prove 0 "a(n) = n*a(n-1) + (-1)^n"
    """
    text = sys.stdin.buffer.read().decode("utf-8-sig", "replace") if claim == "-" else claim
    verdict = prove(band, text, **choices, **work)
    if not verdict and verdict.start is not None and choices["hits"] is None:
        options.remark_on_conventions(band, range(verdict.start + choices["shift"]))
    options.print_result(
        f"{verdict}\n{verdict.argument}" if explain else str(verdict), as_json, **vars(verdict)
    )
    return 0 if verdict else _REFUTED
