"""`bandperm compile`."""

import time

import click

from bandperm._base.errors import UnsupportedError
from bandperm._runtime.compiled import FAMILIES, is_disabled
from bandperm._runtime.kernel_cache import folders


@click.command("compile")
def command() -> None:
    """Compile every kernel now, for an image or a cluster.

    Otherwise each is compiled once a job would gain by it. The code is stored for this kind of processor;
    NUMBA_CACHE_DIR chooses the folder.

    Example: bandperm compile
    """
    if is_disabled():
        raise UnsupportedError(
            "no kernel runs here: NUMBA_DISABLE_JIT is set, or the processor has no fused multiply-add"
        )
    unkept = UnsupportedError(
        f"compiled code cannot be stored in {' or '.join(map(str, folders()))};"
        " set NUMBA_CACHE_DIR to a writable folder with free space"
    )
    for count, family in enumerate(FAMILIES, 1):
        was_stored, started = family.is_stored, time.monotonic()
        if not (was_stored or family.entry.is_writable()):
            raise unkept
        click.echo(f"[{count}/{len(FAMILIES)}] {family.modules[0].rpartition('.')[2]}: ", err=True, nl=False)
        family.load()
        click.echo("up to date" if was_stored else f"{time.monotonic() - started:.1f} s", err=True)
        if family.entry.read() is None:
            raise unkept
