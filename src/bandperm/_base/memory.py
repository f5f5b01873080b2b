"""How much memory there is. FLINT ends the process when it runs out, so we ask first."""

import contextlib
import os
from functools import cache
from pathlib import Path

from bandperm._base.errors import LimitError

_ASSUMED_BYTES = 8 * 2**30  # where the system does not say
_ALWAYS_THERE = 2**24


@cache
def _installed() -> int:
    limits = []
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for container_limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path(container_limit).read_text()))
    return min(limits, default=_ASSUMED_BYTES)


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
