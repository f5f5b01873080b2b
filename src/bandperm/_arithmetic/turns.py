"""FLINT's precision is one setting for the whole process, so threads take turns at it."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import flint

from bandperm._base.forking import at_fork

_TURN_SECONDS = 0.005  # as long as Python itself lets a thread run while another waits


class _Turns:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        # Without this, the thread that gives way would win the lock back before the other woke.
        self._next_in_line = threading.Lock()
        self._holder: int | None = None
        self.callers_bits, self._since = 0, 0.0

    @property
    def is_mine(self) -> bool:
        return self._holder == threading.get_ident()

    @property
    def is_overdue(self) -> bool:
        return self._next_in_line.locked() and time.monotonic() - self._since > _TURN_SECONDS

    def take(self) -> None:
        with self._next_in_line:
            self._lock.acquire()
            self.callers_bits, self._since = flint.ctx.prec, time.monotonic()
            self._holder = threading.get_ident()

    def end(self) -> None:
        if self.is_mine:
            flint.ctx.prec, self._holder = self.callers_bits, None
            self._lock.release()

    def forget_other_threads(self) -> None:
        self._next_in_line = threading.Lock()
        if not self.is_mine:
            if self._holder is not None:
                flint.ctx.prec = self.callers_bits
            self._lock, self._holder = threading.RLock(), None


_turns = _Turns()
at_fork(after_in_child=_turns.forget_other_threads)


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Sets `flint.ctx.prec` for a block. Never yield to a caller from inside it."""
    is_outermost, outer_bits = not _turns.is_mine, flint.ctx.prec
    try:
        if is_outermost:
            _turns.take()
        flint.ctx.prec = bits
        yield
    finally:
        if is_outermost:
            _turns.end()
        elif _turns.is_mine:  # it is not after Ctrl-C in the wait for another turn
            flint.ctx.prec = outer_bits


def callers_bits() -> int:
    """Return the precision that the caller has set. In another thread's turn, `flint.ctx` holds that thread's."""
    with precision(2):
        return _turns.callers_bits


@contextmanager
def callers_precision() -> Iterator[None]:
    """Steps out of all this thread's `precision` blocks, to run the caller's own code, or to wait."""
    was_mine, inner_bits = _turns.is_mine, flint.ctx.prec
    _turns.end()
    try:
        yield
    finally:
        if was_mine:
            _turns.take()
            flint.ctx.prec = inner_bits


def give_way() -> None:
    """Lets a waiting thread have its turn. Long work calls this wherever it checks its time limit."""
    if _turns.is_overdue:
        with callers_precision():
            pass
