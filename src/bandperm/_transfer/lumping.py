"""Merging the states whose path sums always agree (exact lumping, by partition refinement).

If the states of each class have the same incoming edges, up to the classes of their sources, then equal values
stay equal step after step, and one state stands for its class. Hashes propose the classes; a check proves them.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from bandperm._runtime.work import Work
from bandperm._transfer.live_states import Edges, LiveGraph

_MOST_LAPS = 100
_ODD = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio


def lumped(graph: LiveGraph, work: Work) -> LiveGraph:
    """With the same sums. Not for a trace."""
    # The states that paths first enter the period at stay alone, and all others start at 0.
    entered = np.unique(graph.head[-1].targets) if graph.head else np.flatnonzero(graph.starts)
    hashes = _proposed(graph, entered, work)
    found = [np.unique(x, return_index=True, return_inverse=True)[1:] for x in hashes]
    leaders, first = found[0]
    if np.any(np.bincount(first)[first[entered]] > 1):
        return graph
    period = []
    for edges, (_, before), (own_leaders, after) in zip(graph.period, found, [*found[1:], found[0]]):
        work.check()
        if not _is_uniform(edges, before, own_leaders[after]):
            return graph
        kept = own_leaders[after[edges.targets]] == edges.targets
        period.append(
            Edges(
                before[edges.sources[kept]], after[edges.targets[kept]], edges.labels[kept], len(own_leaders)
            )
        )
    head = [
        *graph.head[:-1],
        *(replace(x, targets=first[x.targets], size=len(leaders)) for x in graph.head[-1:]),
    ]
    tail = [*(replace(x, sources=first[x.sources]) for x in graph.tail[:1]), *graph.tail[1:]]
    starts, ends = graph.starts if head else graph.starts[leaders], graph.ends if tail else first[graph.ends]
    return LiveGraph(starts, head, period, tail, ends, None)


def _mixed(hashes: Any) -> Any:
    for _ in range(2):
        hashes = (hashes + _ODD) * _ODD
        hashes ^= hashes >> np.uint64(31)
    return hashes


def _proposed(graph: LiveGraph, entered: Any, work: Work) -> list[Any]:
    """A hash for each state before each step of the period, once a lap tells no more of them apart."""
    hashes, count = [np.zeros(graph.size, np.uint64)], 0
    hashes[0][entered] = 1 + np.arange(len(entered))
    for _ in range(_MOST_LAPS):
        for edges in graph.period:
            work.check()
            factors = _mixed(np.arange(edges.labels.max(initial=0) + 2, dtype=np.uint64)) | np.uint64(1)
            sums = np.zeros(edges.size, np.uint64)
            np.add.at(sums, edges.targets, _mixed(hashes[-1])[edges.sources] * factors[edges.labels])
            hashes.append(sums)
        refined = hashes.pop() + _mixed(~hashes[0])
        if count == (count := 1 + int(np.count_nonzero(np.diff(np.sort(refined))))):
            return hashes
        hashes = [refined]
    return [np.arange(edges.size) for edges in [graph.period[-1], *graph.period[:-1]]]


def _is_uniform(edges: Edges, classes: Any, leader_of: Any) -> bool:
    """Whether each state's edges are its leader's, as lists of (class of the source, label)."""
    degrees = np.bincount(edges.targets, minlength=edges.size)
    if np.any(degrees != degrees[leader_of]):
        return False
    sources = classes[edges.sources]
    order = np.lexsort((edges.labels, edges.targets.astype(np.int64) << 32 | sources))
    offsets, targets = np.cumsum(degrees) - degrees, edges.targets[order]
    twins = order[np.arange(len(order)) - offsets[targets] + offsets[leader_of[targets]]]
    return all(np.array_equal(x[order], x[twins]) for x in (sources, edges.labels))
