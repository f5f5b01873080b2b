"""`bandperm asymptotics`."""

import click

from bandperm._api.analysis import asymptotics, growth
from bandperm._api.approximate import DEFAULT_DIGITS
from bandperm._base.band import Band
from bandperm._command import options
from bandperm._formats.series import growth_latex
from bandperm._formats.text import to_text


@click.command("asymptotics")
@options.takes_band
@click.option("--order", type=options.INTEGER, default=4, help="The last power of 1/n.  [default: 4]")
@click.option(
    "--digits", type=options.INTEGER, default=DEFAULT_DIGITS, help="Of the growth rate, on background 0."
)
@click.option("--format", "language", type=click.Choice(["text", "latex", "json"]), default="text")
@options.json_option
@options.time_limit_option
def command(band: Band, order: int, digits: int, language: str, as_json: bool, time_limit: float) -> None:
    """The expansion in 1/n or, on background 0, the growth rate and the leading terms.

    Example: bandperm asymptotics 0,0,0 --order 6
    """
    as_json = as_json or language == "json"
    if band.background == 0:
        found = growth(band, digits=digits, time_limit=time_limit)
        triples = [(term.coefficient, term.power, term.eigenvalue) for term in found.terms]
        terms = [{name: to_text(value) for name, value in vars(term).items()} for term in found.terms]
        text = growth_latex(triples, digits) if language == "latex" else str(found)
        options.print_result(text, as_json, rate=to_text(found.rate), tied=found.tied, terms=terms)
    else:
        series = asymptotics(band, order=order, time_limit=time_limit)
        text = series.export("text" if as_json else language)
        coefficients = list(map(to_text, series.coefficients))
        options.print_result(text, as_json, exponent=to_text(series.exponent), coefficients=coefficients)
