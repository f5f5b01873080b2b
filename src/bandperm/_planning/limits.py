"""Refusing work that cannot finish, with the estimate and the nearest thing that would work."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

from bandperm._arithmetic.rings import INTEGERS
from bandperm._arithmetic.task import Pattern, Task
from bandperm._arithmetic.work import Work
from bandperm._base.errors import LimitError, UnsupportedError
from bandperm._base.memory import available_bytes, bytes_text, fits_in_memory
from bandperm._planning.methods import METHODS, Method
from bandperm._planning.plan import Plan, make_plan

_ADVICE_SECONDS = 0.3
_SAMPLE_MODULUS = 997
_SMALL_MATRIX = 50


def seconds_text(seconds: float) -> str:
    if seconds > 1e30:
        return "more than 1e22 years"
    for limit, unit, length in (
        (120, "s", 1),
        (7200, "minutes", 60),
        (2e5, "hours", 3600),
        (6e7, "days", 86400),
    ):
        if seconds < limit:
            return f"about {float(f'{seconds / length:.2g}'):g} {unit}"
    return f"about {float(f'{seconds / 3.156e7:.2g}'):g} years"


def require_time(seconds: float, work: Work, what: str) -> None:
    if not seconds <= work.time_limit:
        raise LimitError(
            f"{what} would take {seconds_text(seconds)}, past the time limit of {work.time_limit:g} s"
        )


def affordable_plan(task: Task, methods: Sequence[Method], work: Work) -> Plan:
    plan = make_plan(task, methods, work)
    if plan.is_within(work.time_limit):
        return plan
    if fits_in_memory(plan.bytes):
        cause = f"past the time limit of {work.time_limit:g} s"
    else:
        cause = f"and there is {bytes_text(available_bytes())}"
    main, advice = plan.main, ", or ".join(_advice(task, methods, work, plan))
    raise LimitError(
        f"this would take {seconds_text(plan.seconds)} and {bytes_text(plan.bytes)} of memory, {cause}"
        f" (method {main.method.name}: {main.cost.reason}). Try {advice}"
    )


def _advice(task: Task, methods: Sequence[Method], work: Work, plan: Plan) -> list[str]:
    deadline = time.monotonic() + _ADVICE_SECONDS

    # Methods that write a band out take too long to ask, unless nothing else applies.
    quick = [method for method in methods if not method.looking_seconds(task)]
    has_quick = bool(quick) and isinstance(task.source, Pattern) and not task.source.defects

    def works(other: Task, allowed: Sequence[Method] = quick if has_quick else methods) -> bool:
        try:
            return time.monotonic() < deadline and make_plan(other, allowed, work).is_within(work.time_limit)
        except UnsupportedError:
            return False

    advice = []
    if len(methods) < len(METHODS) and works(task, METHODS):
        advice.append("the default method")
    if isinstance(task.source, Pattern):
        last = replace(task, sizes=[task.largest])
        if task.modulus is None and task.bits is None and not task.rooks and not task.ring.variables:
            if works(replace(last, bits=64)):
                advice.append("approximate (--digits)")
            if task.ring is INTEGERS and works(replace(last, modulus=_SAMPLE_MODULUS)):
                advice.append("a residue with mod= (--mod)")
        # At a small n a wide band is a small matrix, and the plan has paid for loading that method already.
        dense = [method for method in methods if method.name == "dense" and task.largest <= _SMALL_MATRIX]
        low, high = 1.0, float(min(task.largest, 10**30))
        while high > 1.05 * low and not task.source.defects:
            middle = math.sqrt(low * high)
            sizes = range(int(middle), int(middle) + min(2, task.count))
            smaller = replace(task, sizes=sizes)
            fits = works(smaller) or (bool(dense) and works(smaller, dense))
            low, high = (middle, high) if fits else (low, middle)
        known = low > 1 and plan.main.method in quick and task.count == 1 and time.monotonic() < deadline
        advice.append(
            f"a smaller n (about {float(f'{int(low):.2g}'):g} would work)" if known else "a smaller n"
        )
    else:
        advice.append("a smaller matrix")
    if fits_in_memory(plan.bytes) and plan.seconds < 1000 * work.time_limit:
        advice.append("a higher time_limit= (--time-limit)")
    return advice
