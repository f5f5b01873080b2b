"""A file has one plausible reading, or it is refused with the options that pick each."""

import io
import json
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from conftest import reference_cases

import bandperm as bp

pytestmark = pytest.mark.filterwarnings("error")

M = [[1, 2], [3, 4]]
TRIANGLE = [[0, 1, 1], [1, 0, 1], [1, 1, 0]]
ALLOWED = [[1, 1, 0], [0, 1, 1], [1, 1, 1]]
ENTRIES, EDGES = {"format": "entries"}, {"format": "edges"}


def read(text, **options):
    return bp.read_matrix(io.StringIO(text), **options)


@pytest.mark.parametrize("case", reference_cases("misreads.json"))
def test_what_was_once_misread(case):
    try:
        matrix = read(case["text"], **case["given"])
    except bp.InputError as error:
        assert case["must"] == "ask" and "(--" in str(error)
    else:
        assert bp.permanent(matrix) == Fraction(case["permanent"])


@pytest.mark.parametrize(
    ("text", "given", "readings"),
    [
        (
            "0,1\n-1,2\n3,4",
            {},
            [({"header": True}, [[-1, 2], [3, 4]]), ({"header": False}, [[0, 1], [-1, 2], [3, 4]])],
        ),
        ("0,1,2\n1,3,4", {}, [({"index": True}, M), ({"index": False}, [[0, 1, 2], [1, 3, 4]])]),
        ("0,1,2,3\n1.0,2.0,3.0,4.0", {}, [({"header": True}, [[1, 2, 3, 4]])]),
        ('"7","9"\n-1,2\n3,4', {}, [({"header": True}, [[-1, 2], [3, 4]])]),
        ("r,2020,2021\nx,1,2\ny,3,4", {}, [({"header": True}, M)]),
        ("a,b,c\n2,-1,3\n4,5,6\n,,", {}, [({"header": True}, [[2, -1, 3], [4, 5, 6]])]),
        ("x,2,-1,\ny,4,5,\nz,7,8,", {}, [({"index": True}, [[2, -1], [4, 5], [7, 8]])]),
        ("r,10,20\nx,1,2\ny,3,4", {}, [({"header": True}, M)]),
        ("r,a,b\n10,1,2\n20,3,4", {}, [({"index": True}, M)]),
        ("2 2\n-1 2\n3 4", {}, [({"header": True}, [[-1, 2], [3, 4]])]),
        ("0,1\na,b\nb,c\nc,a", EDGES, [({"header": True}, TRIANGLE)]),
        ("0,1,2\n0,0,1\n1,1,4", ENTRIES, [({"header": True}, [[1, 0], [0, 4]])]),
        ("u,v,Type\na,b,Directed\nb,b,Directed", EDGES, [({"directed": True}, [[0, 1], [0, 1]])]),
        ("p,q,allowed\na,c,yes\na,d,no", ENTRIES, [({"weight": "none"}, [[1, 1]])]),
        ("worker_id,a,b\n17,1,2\n40,3,4", {}, [({"index": True}, M)]),
        ("1 1 1\n1 2 2\n2 1 3\n2 2 4", {}, [(ENTRIES, M)]),
        ("[(0, 1), (1, 2), (2, 0)]", {}, [(EDGES, TRIANGLE), ({"index": False}, [[0, 1], [1, 2], [2, 0]])]),
        ("011\n101\n110", {}, [({"format": "digits"}, TRIANGLE), ({"index": False}, [[11], [101], [110]])]),
        ("2,-1,\n4,5,\n7,8,", {}, [({"index": False}, [[2, -1], [4, 5], [7, 8]])]),
        ("2,-1,3\n4,5,6\n,,", {}, [({"header": False}, [[2, -1, 3], [4, 5, 6]])]),
        (
            ",a,b,S\nx,1,2,3\ny,3,4,7\nS,4,6,10",
            {},
            [({"totals": True}, M), ({"totals": False}, [[1, 2, 3], [3, 4, 7], [4, 6, 10]])],
        ),
        (",a,b,S\nx,1,2,3.001\ny,3,4,7\nS,4,6,9.99", {}, [({"totals": True}, M)]),
        (",a,b,All\nx,1,2,1.5\ny,3,4,3.5\nAll,2,3,2.5", {}, [({"totals": True}, M)]),
        ("x,1,2\ny,3,4\nSumme,4,6", {}, [({"totals": True}, M)]),
        (",a,b\nTotal,4,6\nx,1,2\ny,3,4", {}, [({"totals": True}, M)]),
        ("name,a,b\n#1,1,2\nx,3,4", {}, [({"comments": False}, M), ({"comments": True}, [[3, 4]])]),
        ("source,target\n#py,a\n#py,b\na,b", EDGES, [({"comments": False}, TRIANGLE)]),
        (
            "3 3\n1 2\n1 3\n2 3",
            EDGES,
            [({"header": True}, TRIANGLE), ({"header": False}, [[0, 1, 1], [1, 0, 1], [1, 1, 1]])],
        ),
        (
            "2 2 2\n1 1 5\n1 2 3",
            ENTRIES,
            [({"header": True}, [[5, 3], [0, 0]]), ({"header": False}, [[5, 3], [0, 2]])],
        ),
        ("1 2\n1 1 5", ENTRIES, [({"header": True}, [[5, 0]])]),
        ("who,whom\na,b\nb,c\nc,a", EDGES, [({"header": True}, TRIANGLE)]),
        ("u,v,year\na,b,2020\nb,c,2020\nc,a,2021", EDGES, [({"weight": "none"}, TRIANGLE)]),
        ("source,target,key\n0,1,0\n0,2,0\n1,2,0", EDGES, [({"weight": "none"}, TRIANGLE)]),
        ("10 20\n20 30\n10 30", EDGES, [({"names": True}, TRIANGLE)]),
        (
            "1 3 1\n1 4 2\n2 3 3\n2 4 4",
            ENTRIES,
            [({"names": True}, M), ({"base": 1}, [[0, 0, 1, 2], [0, 0, 3, 4]])],
        ),
        ("0 1\n1 t\nt 0", EDGES, [({"names": True}, TRIANGLE)]),
        ("a,b\nb,c\na,c", ENTRIES, [({"names": True}, [[1, 1], [0, 1]])]),
        ("Ann Bo\nBo ANN\nANN Ann", EDGES, [({"names": True}, TRIANGLE)]),
        ("1 1 1\n1 1 1\n1 1 1", ENTRIES, [({"duplicates": "add"}, [[3]]), ({"duplicates": "once"}, [[1]])]),
        (
            "0 1\n1 0\n1 2\n2 0",
            EDGES,
            [
                ({"directed": True}, [[0, 1, 0], [1, 0, 1], [1, 0, 0]]),
                ({"directed": False}, TRIANGLE),
                ({"duplicates": "add"}, [[0, 2, 1], [2, 0, 1], [1, 1, 0]]),
            ],
        ),
        (
            "a,p,1\na,q,2\nb,p,3\nb,q,4",
            EDGES,
            [(ENTRIES, M), ({"directed": False}, [[0, 1, 2, 0], [1, 0, 0, 3], [2, 0, 0, 4], [0, 3, 4, 0]])],
        ),
        (
            '{"edges": [[0,1,1],[1,2,1],[2,0,1]]}',
            {},
            [(EDGES, TRIANGLE), ({"format": "json"}, [[0, 1, 1], [1, 2, 1], [2, 0, 1]])],
        ),
    ],
)
def test_each_reading_has_its_option(text, given, readings):
    with pytest.raises(bp.InputError) as error:
        read(text, **given)
    for options, matrix in readings:
        assert all(f"{name}={x!r}".replace("'", '"') in str(error.value) for name, x in options.items())
        assert read(text, **given | options) == matrix


@pytest.mark.parametrize(
    ("text", "given", "matrix"),
    [
        ("1,2,3\n4,5,6", {}, [[1, 2, 3], [4, 5, 6]]),
        ("a,b,c\n1,2,3\n4,5,6", {}, [[1, 2, 3], [4, 5, 6]]),
        ("0,1,2\n3,4,5\n6,7,8", {}, [[0, 1, 2], [3, 4, 5], [6, 7, 8]]),
        ("5,-2\n4,7\n9,8", {}, [[5, -2], [4, 7], [9, 8]]),
        ("1 0 1\n0 1 1\n1 1 0\n1 1 1", {}, [[1, 0, 1], [0, 1, 1], [1, 1, 0], [1, 1, 1]]),
        (",a,b,c\nx,1,0,0\ny,0,1,0\nz,1,1,0", {}, [[1, 0, 0], [0, 1, 0], [1, 1, 0]]),
        ("a,b\nb,c\nc,a", EDGES, TRIANGLE),
        ("node1 node2\nnode2 node3\nnode3 node1", EDGES, TRIANGLE),
        ("source a 1\na b 1\nb source 1", EDGES, TRIANGLE),
        ("source,target,weight\nsource,a,1\na,target,1\ntarget,source,1", EDGES, TRIANGLE),
        ("source,target,id,colour\na,b,7,red\nb,c,8,red\nc,a,9,blue", EDGES, TRIANGLE),
        ("source,target,year,weight\na,b,2020,1\nb,c,2020,1\nc,a,2021,1", EDGES, TRIANGLE),
        ("p,q,cost\n1,1,1\n1,2,2\n2,1,3\n2,2,4", ENTRIES | {"weight": "cost"}, M),
        ("value,p,q\n1,1,1\n2,1,2\n3,2,1\n4,2,2", ENTRIES, M),
        ("ash,1,1\nash,2,2\nelm,1,3\nelm,2,4", ENTRIES, M),
        ("1 1 1\n1 2 2", ENTRIES, [[1, 2]]),
        ("0 1 1 red\n1 2 1 red\n2 0 1 blue", EDGES, TRIANGLE),
        ("MultiEdgeView([(0, 1, 0), (1, 2, 0), (2, 0, 0)])", EDGES, TRIANGLE),
        ("1 1 0\n2 2 -inf", ENTRIES | {"log_entries": True}, [[0, -math.inf], [-math.inf, -math.inf]]),
    ],
)
def test_one_reading(text, given, matrix):
    assert read(text, **given) == matrix


@pytest.mark.parametrize(
    "words", [("no", "yes"), ("No", "YES"), ("N", "Y"), ("F", "T"), ("", "x"), ("", "X")]
)
@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    ("header", "index"),
    [
        ("", ""),
        ("abc", ""),
        ("", "pqr"),
        (["", *"xyz"], "ftn"),
        (["who", *"abc"], "pqr"),
        (["", *"123"], "123"),
    ],
)
@pytest.mark.parametrize("title", ["", "Who may do what\n\n"])
def test_words_and_marks(words, delimiter, header, index, title):
    rows = [[*index[p : p + 1], *(words[x] for x in row)] for p, row in enumerate(ALLOWED)]
    assert read(title + "\n".join(map(delimiter.join, [header, *rows]))) == ALLOWED


@pytest.mark.parametrize("given", [{}, ENTRIES, EDGES])
@pytest.mark.parametrize("text", ["3\n2 1 2\n2 0 2\n2 0 1", "3\n0 1 1\n1 2 0 2\n2 1 1"])
def test_a_list_of_neighbours_gets_no_advice_that_misleads(text, given):
    with pytest.raises(bp.InputError, match=r"write one edge a line$"):
        read(text, **given)


def test_a_name_with_a_space_is_no_title():
    with pytest.raises(bp.InputError, match="line 1"):
        read("New York Boston\nBoston LA\nLA LA", format="edges")


def test_lines_without_a_mark_are_zeros():
    assert read(",a,b,c\np,,,\nq,,x,\nr,,x,\ns,,,") == [[0, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 0]]
    assert read(",x,x\n,x,\n,,x") == [[0, 1, 1], [0, 1, 0], [0, 0, 1]]


def graphs():
    """Each with a triangle, and so with no two sides."""
    grid = nx.grid_2d_graph(2, 3)
    grid.add_edge((0, 0), (1, 1))
    for graph in (nx.wheel_graph(5), grid, nx.relabel_nodes(nx.complete_graph(3), dict(enumerate("ijk")))):
        yield graph
        weighted = graph.copy()
        for k, (_, _, attributes) in enumerate(weighted.edges(data=True)):
            attributes.update(colour="it's red", weight=np.float64(k / 4), year=2020 + k)
        yield weighted


@pytest.mark.parametrize("graph", list(graphs()))
def test_what_networkx_writes(graph):
    expected = pytest.approx(bp.permanent(nx.to_numpy_array(graph)))
    texts = [str(graph.edges(data=True)), str(list(graph.edges(data="weight")))]
    for delimiter, data in ((" ", True), (",", True), ("\t", True), (" ", ["weight"])):
        texts.append("\n".join(nx.generate_edgelist(graph, delimiter, data)))
    texts += [json.dumps(nx.node_link_data(graph, edges=key)) for key in ("edges", "links")]
    for text in texts:
        assert bp.permanent(read(text, format="edges")) == expected, text


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_node_link_json(kind):
    graph = kind([("a", 1), ("a", 1), (1, "a"), (1, 1), ("a", (2, 3))])
    graph.add_edge(1, (2, 3), weight=5)
    graph.add_node("alone")
    assert read(json.dumps(nx.node_link_data(graph, edges="edges"))) == nx.to_numpy_array(graph).tolist()


def test_an_attribute_of_node_link_json_is_a_weight_only_by_name():
    text = '{"nodes": [{}, {}], "links": [{"source": 0, "target": 1, "value": 7}]}'
    with pytest.raises(bp.InputError, match=r"'value'.*--weight"):
        read(text)
    assert [read(text, weight=name)[0][1] for name in ("value", "none")] == [7, 1]


@pytest.mark.parametrize("values", [[[5, 2], [3, 4]], [[0.5, 2, 1], [3, 4, 0.25], [7, 1, 1]]])
def test_what_pandas_writes(values):
    frame = pytest.importorskip("pandas").DataFrame(values)
    assert read(frame.to_csv()) == read(frame.to_csv(header=False, index=False)) == values
    for lacking, kept in (("header", "index"), ("index", "header")):
        with pytest.raises(bp.InputError, match=f"{kept}=True"):
            read(text := frame.to_csv(**{lacking: False}))
        assert read(text, **{kept: True}) == values
