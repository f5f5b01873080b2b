"""`bandperm matrix`."""

import sys
from typing import Any

import click

from bandperm._base.errors import InputError
from bandperm._command import options
from bandperm._command.questions import QUESTIONS, check_choices, print_answer
from bandperm._command.value import print_permanent
from bandperm._formats.matrices.reading import read
from bandperm._formats.matrices.request import FORMATS, Request
from bandperm._formats.matrices.shapes import shape_of


@click.command("matrix")
@click.argument("file", type=options.TEXT)
@click.option("--format", type=options.TEXT, help=f"{', '.join(FORMATS)}.  [default: by content]")
@click.option("--float", "inexact", is_flag=True, help="Read decimals as floats: faster, but not exact.")
@click.option("--header/--no-header", default=None, help="Whether the first row of a table is labels.")
@click.option("--index/--no-index", default=None, help="Whether the first column of a table is labels.")
@click.option("--decimal", type=options.TEXT, help="The decimal mark of a table: point or comma.")
@click.option("--delimiter", type=options.TEXT, help="Between the cells: a character, tab or space.")
@click.option("--minors", is_flag=True, help="Print the table of minors, as CSV.")
@click.option("--marginals", is_flag=True, help="Print the table of marginals, as CSV.")
@click.option(
    "--unmatched", type=options.TEXT, help="With --marginals: the weight of taking no column, or one a row."
)
@options.mod_option
@options.digits_option
@options.method_option
@options.explain_option
@options.json_option
@options.long_work
def command(file: str, format: str | None, inexact: bool, **choices: Any) -> None:
    """The permanent of the matrix in FILE; - is standard input.

    FILE is CSV, TSV or a white-space table, Matrix Market, .npy, JSON, or text pasted from NumPy, SymPy,
    Mathematica, PARI or MATLAB, and may be compressed. A decimal is exact: 0.1 is 1/10.

    Example: bandperm matrix a.csv --digits 20
    """
    of_tables = {name: choices.pop(name) for name in ("header", "index", "decimal", "delimiter")}
    asked = [name for name in QUESTIONS if choices.pop(name)]
    check_choices(asked, choices)
    request = Request(format, not inexact, **of_tables)
    if file == "-" and sys.stdin is None:
        raise InputError("standard input is closed")
    matrix = read(getattr(sys.stdin, "buffer", sys.stdin) if file == "-" else file, request)
    if request.dropped:
        rows, columns = shape_of(matrix)
        options.remark(f"dropped {', '.join(request.dropped)}; the matrix is {rows} x {columns}")
    for doubt in request.doubts:
        options.remark(doubt)
    if asked:
        print_answer(asked[0], matrix, inexact, choices)
    else:
        del choices["unmatched"]
        print_permanent(matrix, None, **choices)
