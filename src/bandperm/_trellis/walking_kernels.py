"""`walking.py`, compiled."""

from bandperm._runtime.twins import compile_into
from bandperm._trellis import walking

_STEPS = "i8[:, ::1], i8[:, ::1]"
compile_into(
    globals(),
    walking,
    walk=f"{_STEPS}, f8[:, ::1], i8[::1], f8[:, ::1], i8[::1], i8[::1], i2[:, ::1], npy_rng",
    replay=f"{_STEPS}, i2[:, ::1], i8[:, ::1], i8[:, ::1], npy_rng",
)
