"""Graphs, and other objects that iterate over something other than their rows."""

from fractions import Fraction

import flint
import mpmath
import networkx as nx
import numpy as np
import pytest
import sympy

import bandperm as bp


def test_a_grid_is_its_adjacency_matrix_and_not_its_node_labels():
    grid = nx.grid_2d_graph(2, 3)
    assert bp.permanent(grid) == 9
    assert bp.permanents([grid, nx.cycle_graph(6)]).tolist() == [9, 4]
    assert bp.approximate(grid) == 9 and len(list(bp.permutations(grid))) == 9
    assert bp.bounds(grid).lower == pytest.approx(np.log(9))
    assert bp.permanent(nx.Graph()) == 1


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_weights_loops_and_parallel_edges_count_as_in_networkx(kind):
    chance, graph = np.random.default_rng(1), kind()
    graph.add_nodes_from("edcba")
    for tail, head, weight in chance.integers(0, 5, (30, 3)).tolist():
        graph.add_edge("abcde"[tail], "abcde"[head], **{"weight": weight} if weight else {})
    array = nx.to_numpy_array(graph, dtype=int)
    assert bp.permanent(graph) == bp.permanent(array) > 0
    assert (bp.minors(graph) == bp.minors(array)).all()
    assert (bp.marginals(graph, unmatched=1) == bp.marginals(array, unmatched=1)).all()


def test_weights_stay_exact():
    graph = nx.MultiGraph([(0, 1, {"weight": Fraction(1, 3)}), *[(1, 0, {"weight": np.int8(100)})] * 2])
    assert bp.permanent(graph) == Fraction(601, 3) ** 2
    assert str(bp.permanent(nx.Graph([(0, 1, {"weight": "a"})]))) == "a^2"
    with pytest.raises(bp.InputError, match="parallel edge"):
        bp.permanent(nx.MultiGraph([(0, 1, {"weight": "a"}), (0, 1, {"weight": "b"})]))
    with pytest.raises(bp.InputError, match=r"weight of the edge \(0, 1\)"):
        bp.permanent(nx.Graph([(0, 1, {"weight": None})]))


class ForeignGraph:
    def __iter__(self):
        return iter([(0, 1), (1, 1)])

    def vertices(self):
        return list(self)


PATH, SQUARE = nx.path_graph(3), [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    "source",
    [
        PATH.edges,
        PATH.edges(data="weight", default=1),
        PATH.degree,
        PATH.adj,
        PATH.nodes(data="mass", default=1),
        nx.grid_2d_graph(2, 2).nodes,
        nx.MultiGraph(PATH).edges(),
        ForeignGraph(),
        {0: 1, 1: 2}.items(),
    ],
)
def test_what_only_looks_like_rows_is_refused(source):
    for function in (bp.permanent, bp.permanents, bp.bounds, lambda x: bp.marginals(x, unmatched=1)):
        with pytest.raises(bp.InputError):
            function(source)


@pytest.mark.parametrize("kind", [sympy.Matrix, mpmath.matrix, flint.fmpz_mat])
def test_a_matrix_does_not_pass_for_a_row(kind):
    with pytest.raises(bp.InputError, match="row 0"):
        bp.permanent([kind(SQUARE), kind(SQUARE)])


def test_a_matrix_of_one_line_is_a_row():
    assert bp.permanent([mpmath.matrix(SQUARE[0]), flint.fmpz_mat(SQUARE[1:])]) == 10


def test_iterators_of_rows_are_read_once():
    for function in (bp.permanent, bp.approximate):
        assert function(iter(row) for row in SQUARE) == function(zip(*SQUARE)) == 10
