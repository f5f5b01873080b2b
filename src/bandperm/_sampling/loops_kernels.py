"""`loops.py`, compiled."""

from bandperm._runtime.twins import compile_into
from bandperm._sampling import loops

_DRAWING = "i8[:, ::1], npy_rng"
compile_into(
    globals(),
    loops,
    fill_background=f"i8[::1], i8[::1], f8[::1], i8[::1], {_DRAWING}",
    try_huber_law=f"f8[:, ::1], f8[:, ::1], i8[::1], i8, {_DRAWING}",
)
