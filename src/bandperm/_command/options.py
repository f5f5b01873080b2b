"""What the subcommands share: the band, the options of long work, and output."""

import functools
import json
import sys
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import click

from bandperm._base.errors import BandpermError, InputError, import_extra
from bandperm._formats.bands import named_band, parse_band
from bandperm._formats.numbers import parse_integer
from bandperm._runtime.work import DEFAULT_TIME_LIMIT, Progress

Command = Callable[..., Any]

# Put before a word that starts with "-" but is a value, so that click does not take it for an option.
VALUE_MARK = "\0"
_PROGRESS_DELAY = 1.0
_CONNECT_SECONDS = 10


class _Text(click.ParamType):  # type: ignore[type-arg]
    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name = name
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value.removeprefix(VALUE_MARK)) if isinstance(value, str) else value
        except (BandpermError, ValueError) as error:
            self.fail(str(error), param, ctx)


TEXT, INTEGER, SECONDS = _Text("text", str), _Text("integer", parse_integer), _Text("seconds", float)

size_option = click.option(
    "-n", "n", type=INTEGER, required=True, help="The size of the matrix; 1e5 is fine."
)
mod_option = click.option("--mod", type=INTEGER, help="Give the residue for this modulus.")
digits_option = click.option(
    "--digits", type=INTEGER, help="A certified ball with so many significant digits."
)
hits_option = click.option(
    "--hits", type=INTEGER, help="Count the permutations that use exactly so many zeros."
)
method_option = click.option("--method", type=TEXT, help="Force a method; an unknown name lists them.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, with values as strings.")
explain_option = click.option(
    "--explain", is_flag=True, help="Also tell the method and its cost, on standard error."
)
time_limit_option = click.option(
    "--time-limit", type=SECONDS, default=DEFAULT_TIME_LIMIT, help="Refuse longer work.  [default: 3600]"
)


def takes_band(function: Command) -> Command:
    """Adds BAND and its options, and passes `band`; the text as typed is `typed_band()`."""

    @click.argument("band", type=TEXT)
    @click.option("--toeplitz", is_flag=True, help="The diagonals do not wrap around.")
    @click.option("--offset", type=INTEGER, default=0, help="The diagonal of the first value.  [default: 0]")
    @click.option("--background", type=TEXT, help="Every other entry.  [default: 1]")
    @functools.wraps(function)
    def with_band(band: str, toeplitz: bool, offset: int, background: str | None, **others: Any) -> Any:
        parsed = parse_band(band, unwrapped=toeplitz, offset=offset, background=background)
        return function(band=parsed, **others)

    return with_band


def remark_on_conventions(sizes: Container[int]) -> None:
    """Where the band was named, and the OEIS entry has terms among these that are no permanents."""
    named = named_band(typed_band())
    for n, term in named.conventions if named else ():
        if named and n in sizes:
            remark(f"{named.entry} has {term} at n = {n} by convention; this uses the true permanent")


def typed_band() -> str:
    return str(click.get_current_context().params["band"])


def long_work(function: Command) -> Command:
    """Adds the options of long work, and passes them as `work`, ready for the library."""

    @click.option("--workers", type=INTEGER, help="Cores to use.  [default: all]")
    @click.option("--scheduler", type=TEXT, metavar="ADDRESS", help="Run on this Dask cluster.")
    @time_limit_option
    @functools.wraps(function)
    def with_work(workers: int | None, time_limit: float, scheduler: str | None, **others: Any) -> Any:
        cluster = nullcontext() if scheduler is None else _connected(scheduler)
        with cluster as client, _progress() as progress:
            work: dict[str, Any] = {"workers": workers, "time_limit": time_limit, "progress": progress}
            if client is not None:
                work |= {"executor": client, "workers": workers or max(1, sum(client.nthreads().values()))}
            return function(work=work, **others)

    return with_work


def _connected(address: str) -> Any:
    import logging

    distributed = import_extra("distributed", "dask")
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # a lost scheduler is told in one line
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None


@contextmanager
def _progress() -> Iterator[Progress | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    layout = "{percentage:3.0f}%|{bar}| {elapsed} so far, {remaining} left"
    with tqdm(total=1, delay=_PROGRESS_DELAY, leave=False, bar_format=layout, smoothing=0) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)
            if done == total:
                bar.close()

        yield show


def remark(text: str) -> None:
    click.echo(f"bandperm: {text}", err=True)


def print_result(text: str, as_json: bool, **fields: Any) -> None:
    click.echo(json.dumps(fields) if as_json else text)
