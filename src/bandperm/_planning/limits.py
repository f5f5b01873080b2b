"""Refusing work that cannot finish, with the estimate and the nearest thing that would work."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

from bandperm._arithmetic.rings import INTEGERS
from bandperm._arithmetic.task import Pattern, Task
from bandperm._arithmetic.work import Work
from bandperm._base.errors import BandpermError, LimitError
from bandperm._base.memory import available_bytes, bytes_text, fits_in_memory
from bandperm._planning.methods import METHODS, Method
from bandperm._planning.plan import Plan, make_plan

_ADVICE_SECONDS = 0.3
_SAMPLE_MODULI = (997, 991, 983)
_DEFAULT_BALL_BITS = 69  # what `approximate` asks for
_ROOM = 2  # an estimate may be short by this factor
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
        f" (method {main.method.name}: {plan.reason}). Try {advice}"
    )


def _advice(task: Task, methods: Sequence[Method], work: Work, plan: Plan) -> list[str]:
    spent = work.time_limit - work.seconds_left
    deadline, source = time.monotonic() + _ADVICE_SECONDS, task.source

    # Methods that write a band out take too long to ask, unless nothing else applies.
    quick = [method for method in methods if not method.looking_seconds(task)]
    has_quick = bool(quick) and isinstance(source, Pattern) and not source.defects

    def works(other: Task, allowed: Sequence[Method] = quick if has_quick else methods) -> bool:
        """With room for the error of the estimate. No estimate tells whether a ball may be 0, so it is tried."""
        try:
            if time.monotonic() > deadline:
                return False
            found = make_plan(other, allowed, work)
            if other.bits != task.bits and found.seconds < _ADVICE_SECONDS / 4:
                list(found.run(Work(1, time_limit=_ADVICE_SECONDS)))
            return found.is_within(work.time_limit / _ROOM)
        except BandpermError:
            return False

    advice = []
    if len(methods) < len(METHODS) and works(task, METHODS):
        advice.append("the default method")
    if isinstance(source, Pattern):
        known = 0
        low, high = 1.0, float(min(task.largest, 10**30))
        # At a small n a wide band is a small matrix, and the plan has paid for loading that method already.
        dense = [method for method in methods if method.name == "dense" and task.largest <= _SMALL_MATRIX]
        while high > 1.05 * low and task.count == 1 and not source.defects and plan.main.method in quick:
            middle = math.sqrt(low * high)
            smaller = replace(task, sizes=[_two_digits(middle)])
            fits = works(smaller) or (bool(dense) and works(smaller, dense))
            low, high, known = (middle, high, smaller.largest) if fits else (low, middle, known)
        deadline += _ADVICE_SECONDS
        if task.modulus is None and task.bits is None and not task.rooks and not task.ring.variables:
            if works(replace(task, sizes=[task.largest], bits=_DEFAULT_BALL_BITS)):
                advice.append("approximate (--digits)" + " for one n at a time" * (task.count > 1))
            modulus = next((prime for prime in _SAMPLE_MODULI if task.denominator % prime), None)
            if task.ring is INTEGERS and modulus and works(replace(task, modulus=modulus)):
                advice.append(f"a residue for a small modulus, such as mod={modulus} (--mod)")
        # Up to the span, the diagonals of a circulant may clash.
        is_known = known > source.span * source.cyclic
        advice.append(f"a smaller n (about {known} would work)" if is_known else "a smaller n")
    else:
        advice.append("a smaller matrix")
    # A plan stops at the time limit, so its estimate may leave sizes out.
    is_whole = sum(stage.task.count for stage in plan.stages) == task.count
    if is_whole and fits_in_memory(plan.bytes) and plan.seconds < 1000 * work.time_limit:
        advice.append(
            f"a higher limit, such as time_limit={_two_digits(1 + 2 * _ROOM * (plan.seconds + spent))} (--time-limit)"
        )
    return advice


def _two_digits(number: float) -> int:
    """Rounded down."""
    digits = str(int(number))
    return int(digits[:2].ljust(len(digits), "0"))
