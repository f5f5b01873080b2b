"""`augmenting.py`, compiled."""

from bandperm._matchings import augmenting
from bandperm._runtime.twins import compile_into

_ARRAYS = "i8[::1], i8[::1], i8[::1], i8[::1]"
compile_into(globals(), augmenting, match_greedily=_ARRAYS, augment=_ARRAYS)
