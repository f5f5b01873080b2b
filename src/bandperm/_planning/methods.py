"""The table of methods. A new algorithm is one row here; the tests compare each row with all the others."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from bandperm._analytic import enclosing
from bandperm._arithmetic.task import Cost, Task
from bandperm._arithmetic.work import Work
from bandperm._base.errors import InputError
from bandperm._base.printable import brief
from bandperm._general import engines as general
from bandperm._holonomic import engines as recurrence
from bandperm._planning import coprime
from bandperm._reference import definition
from bandperm._transfer import expanding, jumping, sampled, walking
from bandperm.paper import _engine as defects

NAMES = ("definition", "defects", "recurrence", "transfer", "series", "sparse", "dense")


class Engine(Protocol):
    def estimate(self, task: Task) -> Cost: ...

    def run(self, task: Task, work: Work) -> Iterator[Any]: ...


@dataclass(frozen=True)
class Method:
    """One algorithm. Several may share a name; forcing the name takes the cheapest of them."""

    name: str
    variant: str
    engine: Engine
    # The time that `estimate` itself takes. It is not called where another method is done by then.
    looking_seconds: Callable[[Task], float] = lambda task: 0.0


METHODS = (
    Method("definition", "permutations", definition),
    Method("defects", "paper", defects),
    Method("recurrence", "stepping", recurrence.STEPPING),
    Method("recurrence", "splitting", recurrence.SPLITTING),
    Method("recurrence", "transforms", recurrence.TRANSFORMS),
    Method("recurrence", "words", recurrence.WORDS),
    Method("recurrence", "giant steps", recurrence.GIANT_STEPS),
    Method("transfer", "walking", walking),
    Method("transfer", "expanding", expanding),
    Method("transfer", "jumping", jumping),
    Method("transfer", "sampled", sampled),
    Method("recurrence", "coprime parts", coprime),
    Method("series", "balls", enclosing),
    Method("sparse", "frontier", general.SPARSE, general.looking_seconds),
    Method("dense", "glynn", general.DENSE, general.looking_seconds),
    Method("sparse", "block by block", general.MIXED, general.looking_seconds),
)


def methods_named(name: Any) -> tuple[Method, ...]:
    """All methods for None."""
    if name is None:
        return METHODS
    if not isinstance(name, str) or name not in NAMES:
        raise InputError(f"unknown method {brief(name)}; the methods are {', '.join(NAMES)}")
    return tuple(method for method in METHODS if method.name == name)
