"""Kasteleyn's determinant, for a square matrix whose nonzero entries form a planar graph of rows and columns.

Direct the edges so that the walk round each face, but one in each component, follows an odd number of them. By
Euler's formula, a cycle round an even number of vertices then follows an odd number too. Two perfect matchings
differ by such cycles. So if an entry changes sign where its edge points from column to row, all terms of the
determinant have one sign, whatever the weights.
"""

import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from flint import fmpz

from bandperm._arithmetic import elimination
from bandperm._arithmetic.balls import Balls, at_rising_precision
from bandperm._arithmetic.rings import Ring
from bandperm._base.arrays import Indices, np, objects
from bandperm._base.errors import Declined
from bandperm._base.watching import checkpoint, watched
from bandperm._costs import structure as costs
from bandperm._costs.kernels import ENTRY_BYTES, SCIPY_SECONDS
from bandperm._costs.machine import PROCESSES_FROM_SECONDS, multiplication_seconds
from bandperm._determinants import multimodular
from bandperm._matchings.hopcroft_karp import row_matching
from bandperm._runtime.parallel import interruptibly
from bandperm._runtime.work import Work
from bandperm._tasks.matrix import Line, Matrix
from bandperm._tasks.minors import Marginals, Shares, no_shares
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task

Edge = tuple[int, int]  # row i is the vertex i, and column j the vertex ~j

# A graph that is not planar mostly shows it nearby, so ever larger pieces are tried before the whole.
_FIRST_PIECE, _GROWTH = 500, 8
# Leaves have no bearing on that, and a piece of a random graph is little else: a few rounds take most of them.
_PRUNINGS = 8
# Balls widen along the longest chain of pivots: on a square grid, by about so many bits for each √n.
_GUARD_BITS, _LOST_BITS = 64, 4


@dataclass(frozen=True)
class _Signed:
    """Its determinant is the permanent. Its diagonal is a perfect matching."""

    rows: list[Line]
    columns: list[int]  # the place of each in the task's matrix
    order: Sequence[int]  # in which to eliminate them
    updates: float  # of an entry, in the whole elimination
    fill: float  # the entries that it touches


def looking_seconds(task: Task) -> float:
    waits = {"networkx": costs.NETWORKX_SECONDS, "scipy.sparse.linalg": SCIPY_SECONDS}
    imports = sum(seconds for name, seconds in waits.items() if name not in sys.modules)
    return imports + costs.PLANAR_SETUP_SECONDS + task.matrix.entry_count * costs.EMBEDDING_SECONDS


def routes(task: Task, _: float) -> Routes:
    matrix = task.matrix
    # Euler's formula bounds the edges, as a face has at least four.
    if matrix.spare or not matrix.is_bare or matrix.entry_count > 4 * matrix.height - 4:
        return
    if (directed := _orientation(matrix)) is None or (matching := row_matching(matrix.lines)) is None:
        return
    signed = _signed(matrix, matching, directed)
    # The estimate is for the whole call, and the embedding may well be most of that.
    embedding = matrix.entry_count * costs.EMBEDDING_SECONDS
    reason = f"{matrix.entry_count} entries that form a planar graph, so Kasteleyn's determinant"
    for route in _eliminations(task, signed):
        cost = replace(
            route.cost, seconds=route.cost.seconds + embedding, reason=route.cost.reason.format(reason)
        )
        yield Route(cost, route.run)


def _eliminations(task: Task, signed: _Signed) -> Iterator[Route]:
    modulus = task.modulus
    if modulus is not None and modulus.bit_length() <= 64 and fmpz(modulus).is_prime():
        yield Route(_cost(task, signed, 64), lambda work: _result(task, signed, task.working_ring, work))
    else:
        yield Route(_cost(task, signed, None), lambda work: _result(task, signed, task.ring, work))
    if task.bits is not None:
        bits = task.bits + _GUARD_BITS + _LOST_BITS * math.isqrt(task.largest)
        yield Route(_cost(task, signed, bits), lambda work: _in_balls(task, signed, bits, work))
    # As integers, floats would take a prime for each row.
    if not (task.ring.variables or task.matrix.entries.are_floats or isinstance(task.question, Marginals)):
        yield multimodular.route(task.ring, signed.rows, signed.order, signed.updates, signed.fill)


def _orientation(matrix: Matrix) -> set[Edge] | None:
    """The directed edges; None if the graph is not planar."""
    directed = None
    for rows, columns in _pieces(matrix):
        checkpoint()
        edges = list(zip(rows.tolist(), (~columns).tolist()))
        is_long = len(edges) * costs.EMBEDDING_SECONDS > PROCESSES_FROM_SECONDS
        directed = interruptibly(_directed_edges, edges) if is_long else _directed_edges(edges)
        if directed is None:
            break
    return directed


def _pieces(matrix: Matrix) -> Iterator[tuple[Indices, Indices]]:
    """Yield the places of the entries in ever more lines round row 0, and at last of all entries."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    n, size = matrix.height, _FIRST_PIECE
    if _GROWTH * size <= 2 * n:
        ends = matrix.rows.astype(np.int32), (matrix.columns + n).astype(np.int32)
        graph = csr_array((np.ones(matrix.entry_count), ends), (2 * n, 2 * n))
        nearest = breadth_first_order(graph, 0, directed=False, return_predecessors=False)
        while _GROWTH * size <= 2 * n:
            inside = np.isin(ends[0], nearest[:size]) & np.isin(ends[1], nearest[:size])
            edges = np.array([end[inside] for end in ends])
            for _ in range(_PRUNINGS):
                edges = edges[:, (np.bincount(edges.ravel())[edges] > 1).all(0)]
            yield edges[0], edges[1] - n
            size *= _GROWTH
    yield matrix.rows, matrix.columns


def _directed_edges(edges: list[Edge]) -> set[Edge] | None:
    """Each as (tail, head); None if they are not planar. A face mends its count by the edge that it was reached by."""
    import networkx

    is_planar, embedding = networkx.check_planarity(networkx.Graph(edges))
    if not is_planar:
        return None
    face_of: dict[Edge, list[Edge]] = {}
    for edge in watched(embedding.edges):
        if edge not in face_of:
            corners = embedding.traverse_face(*edge)
            face = list(zip(corners, [*corners[1:], corners[0]]))
            face_of.update(dict.fromkeys(face, face))
    reached, doors = set[int](), list[Edge]()
    for outer in watched(face_of.values()):
        queue = [] if id(outer) in reached else [outer]
        reached.add(id(outer))
        for face in queue:
            for tail, head in face:
                if id(beyond := face_of[head, tail]) not in reached:
                    reached.add(id(beyond))
                    queue.append(beyond)
                    doors.append((head, tail))
    directed = {edge for edge in face_of if edge[0] >= 0}
    for door in watched(reversed(doors)):
        if sum(edge in directed for edge in face_of[door]) % 2 == 0:
            directed ^= {door, door[::-1]}
    return directed


def _signed(matrix: Matrix, matching: list[int], directed: set[Edge]) -> _Signed:
    """A row changes sign where its entry on the diagonal has, so that the diagonal's term has the right one."""
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    place, n = {column: i for i, column in enumerate(matching)}, matrix.height
    rows = [
        {place[j]: x if ((i, ~j) in directed) == ((i, ~own) in directed) else -x for j, x in row.items()}
        for i, (row, own) in enumerate(zip(watched(matrix.lines), matching))
    ]
    # SuperLU orders a stand-in with the same pattern by minimum degree, and its factors show the work.
    i, j = np.array([(i, j) for i, row in enumerate(rows) for j in row], np.int32).T
    stand_in = csc_array((np.where(i == j, np.bincount(i)[i] - 0.99, -1), (i, j)), (n, n))
    trial = splu(stand_in, "MMD_AT_PLUS_A", 0, relax=1, options={"SymmetricMode": True})
    down, across = np.diff(trial.L.indptr) - 1.0, np.diff(trial.U.tocsr().indptr)
    return _Signed(rows, matching, trial.perm_c.argsort().tolist(), float(down @ across), float(trial.nnz))


def _result(task: Task, signed: _Signed, ring: Ring, work: Work) -> Any:
    """In the task's ring, or in a field: residues or balls."""
    is_field, is_marginals, n = ring is not task.ring, isinstance(task.question, Marginals), task.largest
    rows = [{j: ring(x) for j, x in row.items()} for row in signed.rows] if is_field else signed.rows
    pivots, taken, forward = {}, [], work.part(0, 0.4 if is_marginals else 1)
    for step in elimination.steps(rows, ring, is_field, signed.order):
        pivots[step.row, step.column] = step.pivot
        if is_marginals:
            taken.append(step)
        forward.reached(len(pivots) / n)
    if len(pivots) < n and isinstance(ring, Balls):
        raise Declined("too many digits cancel")
    whole = elimination.determinant(pivots, ring, is_field) if len(pivots) == n else ring.zero
    if not is_marginals:
        return whole
    if whole == 0:
        return [no_shares()]
    cofactors = elimination.cofactors(taken, ring.one if is_field else whole, work.part(0.4, 1).reached)
    places = [(i, signed.columns[j]) for i, row in enumerate(rows) for j in row]
    parts = [x * cofactors[i][j] for i, row in enumerate(rows) for j, x in row.items()]
    lines, columns = np.array(places).T
    return [Shares(lines, columns, objects(parts), None if is_field else whole)]


def _in_balls(task: Task, signed: _Signed, bits: int, work: Work) -> Any:
    def attempt(_: int) -> Any:
        return _checked(task, _result(task, signed, Balls(task.ring.is_complex), work))

    return at_rising_precision(attempt, bits, task.matrix.result_bits)


def _checked(task: Task, found: Any) -> Any:
    if not isinstance(task.question, Marginals):
        if task.accepts(found):
            return found
    # A line's marginals add up to 1, so the largest is at least 1 / n.
    elif all(x.rad() * task.largest * 2 ** (task.bits or 0) < 1 for x in found[0].parts):
        shares = [0 if x.contains(0) else x for x in found[0].parts]
        return [found[0]._replace(parts=np.array(shares, complex if task.ring.is_complex else float))]
    raise Declined("too many digits cancel")


def _cost(task: Task, signed: _Signed, field_bits: int | None) -> Cost:
    matrix, ring, parts = task.matrix, task.ring, 4 if task.ring.is_complex else 1
    if field_bits is None:
        bits = 0.6 * multimodular.hadamard_bits(ring, signed.rows)
        terms = min(task.monomials(task.largest), matrix.most_terms)
        update = costs.BAREISS_SECONDS * ring.slowness + 4 * parts * terms**2 * multiplication_seconds(bits)
    else:
        bits, terms = field_bits, 1
        update = parts**0.5 * (costs.UPDATE_SECONDS + multiplication_seconds(bits))
    passes = 3 if isinstance(task.question, Marginals) else 1
    seconds = passes * (signed.updates + costs.UPDATES_PER_ENTRY * signed.fill) * update
    memory = passes * signed.fill * (ENTRY_BYTES + parts**0.5 * terms * (bits / 8 + 8))
    return Cost(seconds, memory, "{}, in balls" if field_bits and task.bits else "{}")
