"""Loops that run as they stand or compiled, and give the same results either way.

So a route may choose between the two as it runs, and the planner need not hear of it.
"""

import math
from collections.abc import Sequence
from importlib import import_module
from types import FunctionType, ModuleType
from typing import Any

from bandperm._base.memory import fits_in_memory
from bandperm._runtime.compiled import Kernels, charged_seconds, kernel, subroutine, waiting_bytes


def is_worth_compiling(
    families: Sequence[Kernels],
    plain_seconds: float,
    seconds_left: float = math.inf,
    lost: float | None = None,
) -> bool:
    """Return whether work that takes so long in Python should run compiled. If not, that or `lost` is booked."""
    if charged_seconds(families, seconds_left) <= plain_seconds and fits_in_memory(waiting_bytes(families)):
        return True
    for family in families:
        family.count_lost(plain_seconds if lost is None else lost)
    return False


class Twins:
    """The loops of a module, whose compiled copies stand in the module of that name with `_kernels` added."""

    def __init__(self, module: str, *, seconds: float) -> None:
        self._module, self.kernels = module, Kernels(f"{module}_kernels", seconds=seconds)

    def loops(self, is_compiled: bool) -> Any:
        if is_compiled:
            self.kernels.load()
        return import_module(self.kernels.modules[0] if is_compiled else self._module)

    def for_work_of(self, plain_seconds: float) -> Any:
        return self.loops(is_worth_compiling([self.kernels], plain_seconds))


def compile_into(namespace: dict[str, Any], module: ModuleType, **signatures: str) -> None:
    """Copies a module's functions into another's namespace: the named ones as kernels, the rest as subroutines."""
    for name, value in vars(module).items():
        if isinstance(value, FunctionType) and value.__module__ == module.__name__:
            copy = FunctionType(value.__code__, namespace)
            namespace[name] = kernel(signatures[name])(copy) if name in signatures else subroutine(copy)
        elif not name.startswith("__"):
            namespace[name] = value
