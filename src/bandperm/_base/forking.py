"""A forked child has only the thread that forked. A lock that another one held would stay shut for ever."""

import os
import sys
import threading
from functools import cached_property

at_fork = getattr(os, "register_at_fork", lambda **_: None)  # Windows has no fork


def _unlock_cached_properties() -> None:
    """Before Python 3.12, each has one lock for all instances."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("bandperm.")]
    for kind in {value for module in modules for value in vars(module).values() if isinstance(value, type)}:
        for member in vars(kind).values():
            if isinstance(member, cached_property):
                vars(member)["lock"] = threading.RLock()


if sys.version_info < (3, 12):
    at_fork(after_in_child=_unlock_cached_properties)
