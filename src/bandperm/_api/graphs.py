"""A NetworkX graph as its adjacency matrix. NetworkX's own would round long integers and fractions."""

from typing import Any

from bandperm._base.band import Position
from bandperm._base.errors import InputError
from bandperm._base.frozen import names_of, thawed
from bandperm._base.kinds import checked_entry
from bandperm._base.printable import brief
from bandperm._base.sparse import SparseMatrix
from bandperm._base.watching import watched


def adjacency_matrix(graph: Any) -> SparseMatrix:
    """In the order of its nodes. Parallel edges add up, and a loop counts once, as in NetworkX."""
    index = {node: k for k, node in enumerate(graph)}
    entries: dict[Position, Any] = {}
    for tail, head, given in watched(graph.edges(data="weight", default=1)):
        what = f"the weight of the edge {brief((tail, head))}"
        weight, place = checked_entry(given, what), (index[tail], index[head])
        entries[place] = _sum(entries[place], weight, what) if place in entries else weight
        if not graph.is_directed():
            entries[place[::-1]] = entries[place]
    return SparseMatrix(len(index), len(index), entries)


def _sum(earlier: Any, weight: Any, what: str) -> Any:
    refusal = InputError(
        f"{what} cannot be added to that of a parallel edge: give SymPy's symbols, or one kind"
    )
    if names_of(earlier) or names_of(weight):
        raise refusal
    try:
        return checked_entry(thawed(earlier) + thawed(weight), what)
    except TypeError:
        raise refusal from None
