"""Machine code on disk: one file for a family of kernels, named by all that the code depends on.

A file is written whole or not at all, and starts with a checksum. Whatever fails here costs only time.
"""

import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from hashlib import sha256
from importlib.util import find_spec
from itertools import takewhile
from pathlib import Path

from bandperm._base.caching import cached_property

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *(?:from (bandperm[\w.]*) import (\([^)]*\)|.*)|import (bandperm[\w.]*))", re.M)
_VERSION_FILES = {"numba": "_version.py", "llvmlite": "_version.py", "numpy": "version.py"}
# None of these changes the code.
_IDLE_SETTING = re.compile(r"NUMBA_(CACHE_|NUM_THREADS|THREADING_|DISABLE_JIT|.*CUDA)")
_PROCESSOR_LINE = re.compile(r"vendor_id|cpu family|model|flags|Features|CPU (implementer|part)|cpu\s*:|isa")
_FILES_KEPT = 12  # of one family: the nodes of a cluster differ, and may share a folder
_FILE_BYTES = 2**21  # more than the largest family takes
_TICK_SECONDS = 0.01  # what one byte of an account stands for


def _stamp(path: str) -> tuple[int, ...] | None:
    with suppress(OSError):
        status = os.stat(path)
        return status.st_mtime_ns, status.st_ctime_ns, status.st_size
    return None


def _source_stamps() -> dict[str, tuple[int, ...] | None]:
    paths = (os.path.join(folder, name) for folder, _, names in os.walk(_PACKAGE) for name in names)
    return {path: _stamp(path) for path in paths if path.endswith(".py")}


# After an upgrade under a running process, the files no longer tell which source it has imported.
_STAMPS_AT_IMPORT = _source_stamps()


def sources(modules: Sequence[str]) -> dict[str, bytes]:
    """The files of these modules, and of all that they import from the package, directly or not.

    The unit costs are left out, so that retuning compiles nothing. Only the planning around kernels reads them.
    """
    found: dict[str, bytes] = {}
    waiting = list(modules)
    while waiting:
        path = os.path.join(_PACKAGE, *waiting.pop().split(".")[1:]) + ".py"
        if path in _STAMPS_AT_IMPORT and path not in found and Path(path).parent.name != "_costs":
            found[path] = Path(path).read_bytes()
            for parent, names, whole in _IMPORT.findall(found[path].decode()):
                waiting += [parent or whole, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    return found


def _platform() -> list[object]:
    """What shapes the code besides our source. Asking Numba would mean importing it."""
    facts: list[object] = [sys.version, sys.platform, sys.flags.optimize]
    settings = (x for x in os.environ.items() if x[0].startswith("NUMBA_"))
    facts += sorted(x for x in settings if not _IDLE_SETTING.match(x[0]))
    for library, name in _VERSION_FILES.items():
        with suppress(OSError, AttributeError):
            facts.append(Path(find_spec(library).origin).with_name(name).read_bytes())  # type: ignore[union-attr, arg-type]
    return [*facts, *_processor()]


def _processor() -> list[str]:
    """Its model and its features."""
    if lines := processor_lines():  # this spares the imports of LLVM and NumPy
        return lines
    from llvmlite import binding

    return [binding.get_process_triple(), binding.get_host_cpu_name(), *processor_features()]


def processor_features() -> list[str]:
    """The sets of instructions that NumPy finds, on any system."""
    from numpy._core._multiarray_umath import __cpu_features__  # type: ignore[import-not-found]

    return [name for name, is_present in __cpu_features__.items() if is_present]


def processor_lines() -> list[str]:
    """What Linux says of the first processor; nothing on other systems."""
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        return [line for line in takewhile(str.strip, lines) if _PROCESSOR_LINE.match(line)]
    return []


def folders() -> list[Path]:
    """All are read, and the first that takes a file is written to."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "bandperm")]
    users = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [_PACKAGE / "__pycache__", *([Path(users, "bandperm")] if os.path.isabs(users) else [])]


class CacheEntry:
    """The code of some modules, and until that exists, an account of the time lost for want of it."""

    def __init__(self, modules: Sequence[str]) -> None:
        self._modules, self._family = modules, modules[0].removeprefix("bandperm.")

    @cached_property
    def _sources(self) -> dict[str, bytes]:
        with suppress(OSError, ValueError):
            return sources(self._modules)
        return {}

    @cached_property
    def _name(self) -> str:
        facts = repr([*self._modules, *_platform()]).encode()
        key = sha256(b"\0".join([facts, *self._sources.values()]))
        return f"{self._family}-{key.hexdigest()[:32]}"

    def _paths(self, suffix: str) -> list[Path]:
        """No path at all if the source may not be the one that runs."""
        is_known = self._sources and all(_stamp(path) == _STAMPS_AT_IMPORT[path] for path in self._sources)
        return [folder / (self._name + suffix) for folder in folders() if is_known]

    def _checksum(self, content: bytes) -> bytes:
        return sha256(self._name.encode() + content).digest()

    def read(self) -> bytes | None:
        for path in self._paths(".kernels"):
            with suppress(OSError):
                data = path.read_bytes()
                if data[:32] == self._checksum(data[32:]):
                    return data[32:]
        return None

    def write(self, content: bytes) -> None:
        for path in self._paths(".kernels"):
            draft = path.with_suffix(f".{os.urandom(8).hex()}.draft")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(self._checksum(content) + content)
                draft.replace(path)
                path.with_suffix(".lost").unlink(missing_ok=True)
                return self._prune(path.parent)
            except OSError:
                continue
            finally:
                with suppress(OSError):
                    draft.unlink()
        return None

    def _prune(self, folder: Path) -> None:
        with suppress(OSError):
            for path in sorted(folder.glob(f"{self._family}-*"), key=os.path.getmtime)[:-_FILES_KEPT]:
                path.unlink()

    def is_writable(self) -> bool:
        from shutil import disk_usage

        for path in self._paths(".kernels"):
            nearest = next(filter(os.path.exists, path.absolute().parents))
            with suppress(OSError):
                may_write = nearest.is_dir() and os.access(nearest, os.W_OK)
                if may_write and disk_usage(nearest).free > _FILE_BYTES:
                    return True
        return False

    def lost_seconds(self) -> float:
        return _TICK_SECONDS * sum(stamp[-1] for path in self._paths(".lost") if (stamp := _stamp(str(path))))

    def add_lost(self, seconds: float) -> None:
        """The account is the length of a file, which processes can add to at once."""
        for path in self._paths(".lost"):
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.open("ab") as account:
                    account.write(b"." * round(seconds / _TICK_SECONDS))
                return self._prune(path.parent)
        return None
