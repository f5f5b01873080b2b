"""`ordering.py`, compiled."""

from bandperm._runtime.twins import compile_into
from bandperm._trellis.structures import ordering

_GRAPH, _RULES = "i8[::1], i8[::1]", "UniTuple(i8, 3)"
compile_into(
    globals(),
    ordering,
    graph_of="i8, i8, i8[::1], i8[::1]",
    profile=f"{_GRAPH}, i8[::1], {_RULES}",
    breadth_first=_GRAPH,
    greedy=f"{_GRAPH}, i8[::1], b1, i8",
    quick_order=f"{_GRAPH}, {_RULES}",
    anneal=f"{_GRAPH}, i8[::1], {_RULES}, f8, i8, i8",
    lay_out=f"{_GRAPH}, i8[::1], i8[::1], i8[::1], i8[:, ::1], i8[:, ::1]",
)
