"""How much memory there is. FLINT ends the process when it runs out, so we ask first."""

import contextlib
import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from bandperm._base.errors import LimitError

_ALWAYS_THERE = 2**24


@cache
def _installed() -> int:
    if sys.platform == "win32":
        import psutil

        return int(psutil.virtual_memory().total)
    return min([os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *_cgroup_limits(Path("/"))])


def _cgroup_limits(root: Path) -> Iterator[int]:
    """Of this process's group and all above it, in both versions. psutil and Dask do not look at these."""
    groups = []
    with contextlib.suppress(OSError):
        groups = [
            line.split(":", 2) for line in os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines()
        ]
    for _, controllers, group in groups:
        if not controllers or "memory" in controllers.split(","):
            mount, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
            own = Path(group.lstrip("/"))
            for folder in (own, *own.parents):
                with contextlib.suppress(ValueError, OSError):  # "max", or a folder hidden from a container
                    yield int((root / "sys/fs/cgroup" / mount / folder / name).read_text())


def address_space() -> int | None:
    """The limit of `ulimit -v`, if there is one."""
    with contextlib.suppress(ImportError, OSError):
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        return None if cap == resource.RLIM_INFINITY else cap
    return None


def available_bytes() -> int:
    """The machine's or the container's memory, or what `ulimit -v` leaves if that is less."""
    cap, mapped = address_space(), 0
    if cap is None:
        return _installed()
    with contextlib.suppress(OSError):
        mapped = int(Path("/proc/self/statm").read_text().split()[0]) * os.sysconf("SC_PAGE_SIZE")
    return min(_installed(), cap - mapped)


def fits_in_memory(needed: float) -> bool:
    return needed <= _ALWAYS_THERE or needed <= available_bytes()


def bytes_text(count: float) -> str:
    if count > 1e30:
        return "more than 1e30 bytes"
    for unit in ("bytes", "KiB", "MiB", "GiB"):
        if count < 1000:
            return f"{count:.3g} {unit}"
        count /= 1024
    return f"{count:.3g} TiB"


def require_memory(needed: float, what: str) -> None:
    if not fits_in_memory(needed):
        raise LimitError(
            f"{what} needs about {bytes_text(needed)} of memory, and there is {bytes_text(available_bytes())}"
        )
