"""How much memory there is. FLINT ends the process when it runs out, so we ask first."""

import contextlib
from functools import cache
from pathlib import Path

from bandperm._base.errors import LimitError

_ALWAYS_THERE = 2**24
# Where a container shows its own limit, in the two versions of control groups. psutil does not look there.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def _installed() -> int:
    import psutil

    limits = [int(psutil.virtual_memory().total)]
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
            limits.append(int(Path(path).read_text()))
    return min(limits)


def address_space() -> int | None:
    """The limit of `ulimit -v`, if there is one."""
    with contextlib.suppress(ImportError, OSError):
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        return None if cap == resource.RLIM_INFINITY else cap
    return None


def available_bytes() -> int:
    """The machine's or the container's memory, or what `ulimit -v` leaves if that is less."""
    import psutil

    if (cap := address_space()) is None:
        return _installed()
    return min(_installed(), cap - int(psutil.Process().memory_info().vms))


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
