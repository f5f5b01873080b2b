"""Lists of entries and of edges, and JSON."""

import io
import json
import random
from fractions import Fraction

import numpy as np
import pytest

import bandperm as bp

pytestmark = pytest.mark.filterwarnings("error")

M = [[5, 0, 3], [0, 7, 6], [9, 8, 0]]
GRAPH = [[0, 1, 0, 1], [1, 0, 1, 1], [0, 1, 0, 1], [1, 1, 1, 0]]
WEIGHTED = [[0, 2, 1], [2, 0, Fraction(1, 2)], [1, Fraction(1, 2), 0]]


def read(text, format=None, **options):
    return bp.read_matrix(io.StringIO(text), format=format, **options)


def entries(base):
    return [(p + base, q + base, x) for p, row in enumerate(M) for q, x in enumerate(row) if x]


def edges(base):
    return [(p + base, q + base) for p, row in enumerate(GRAPH) for q, x in enumerate(row) if x and p < q]


def lines(items, delimiter=" "):
    return "".join(delimiter.join(map(str, item)) + "\n" for item in items)


def forms(items):
    return [
        *(lines(items, x) for x in " ,;\t"),
        str(items),
        json.dumps(items),
        f"A = {items}",
        str(tuple(items)),
    ]


@pytest.mark.parametrize("base", [0, 1])
def test_entries(base):
    items, file = entries(base), io.StringIO()
    np.savetxt(file, items)
    starts = ["3 3 6", "3 3", "3 6", "3", "3 6 int", "row col value", "My matrix\ni j x\n3 3 6", "% mine"]
    starts += ["Row col list of mine"]
    indexed = ",row,col,value\n" + lines([(k, *item) for k, item in enumerate(items)], ",")
    for text in [*forms(items), *(f"{x}\n{lines(items)}" for x in starts), file.getvalue(), indexed]:
        assert read(text, "entries") == read(text, "entries", base=base) == M, text
    assert read(json.dumps({"shape": [3, 3], "entries": items})) == M
    assert read(json.dumps([dict(zip(("row", "col", "value"), item)) for item in items]), "entries") == M


@pytest.mark.parametrize("base", [0, 1])
def test_edges(base):
    items = edges(base)
    others = [f"{x}\n{lines(items)}" for x in ("4", "4 4 5", "source target")]
    both_ways = lines(items) + lines(item[::-1] for item in items)
    assert read(f"4 5\n{lines(items)}", "edges", header=True) == GRAPH
    for text in [*forms(items), *others, both_ways, lines((*x, {}) for x in items), f"EdgeView({items})"]:
        assert read(text, "edges") == GRAPH, text
    assert read(json.dumps({"nodes": 4, "edges": items})) == GRAPH
    assert read(lines(items), "edges", directed=True) == np.triu(GRAPH).tolist()
    assert read(json.dumps({"directed": True, "links": items})) == np.triu(GRAPH).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "0 1 {'weight': 2}\n0 2 {}\n1 2 {'weight': 0.5}",
        "1;2;2\n1;3;1\n2;3;0,5",
        "source,target,weight\nAnn,Bo,2\nAnn,Cy,1\nBo,Cy,1/2",
        "[('a', 'b', {'weight': 2}), ('a', 'c', {}), ('b', 'c', {'weight': 0.5})]",
        "Friends,,\nPairs,,\nsource,target,weight\nAnn,Bo,2\nAnn,Cy,1\nBo,Cy,1/2",
        "Weight,From,To\n2,Ann,Bo\n1,Ann,Cy\n1/2,Bo,Cy",
        "i,j,2\ni,k,1\nj,k,1/2",
        '"from" "to" "weight"\n1 2 2\n1 3 1\n2 3 0.5',
        "[(0, 1, 2), (0, 2, None), (1, 2, 0.5)]",
        '{"nodes": [{"id": 7}, {"id": 5}, {"id": 9}], "links": [{"source": 7, "target": 5, "weight": 2},'
        '{"source": 7, "target": 9}, {"source": 5, "target": 9, "weight": 0.5}]}',
    ],
)
def test_weights_and_names(text):
    assert read(text, "edges") == WEIGHTED


def test_loops_isolated_nodes_and_complex_entries():
    assert read("3\n0 0 5\n0 1 2", "edges") == [[5, 2, 0], [2, 0, 0], [0, 0, 0]]
    assert read("1 1 1+2i\n2 2 3\n2 1 i", "entries", exact=False) == [[1 + 2j, 0], [1j, 3]]
    assert read("2 2 2\n1 1 5\n1 2 3", "entries", header=False) == [[5, 3], [0, 2]]
    assert read("2 2 2\n1 1 5\n1 2 3", "entries", header=True) == [[5, 3], [0, 0]]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("0 0 1\n1 1 1", {"format": "entries", "base": 1}, "line 1, column 1: row 0 is outside 1 to"),
        ("0 1\n-1 1", {"format": "edges"}, "line 2, column 1: '-1' is not an index"),
        ("0 1\n1 1.5", {"format": "edges"}, "'1.5' is not an index"),
        ("0 1\n1 2O", {"format": "edges"}, "'2O' is not a number"),
        ("0 1\nO 2\n2 3", {"format": "edges"}, "'O' is not a number"),
        ("O l\n1 2\n2 3\n3 4 5", {"format": "edges"}, "has 3 entries, not 2"),
        ("3 3 7\n" + lines(entries(1)), {"format": "entries"}, "--header.*--no-header"),
        ("3 3 7\n" + lines(entries(1)), {"format": "entries", "header": True}, "cut short"),
        ("3 7 int\n" + lines(entries(1)), {"format": "entries"}, "cut short"),
        ("2 2\n0 0 1\n2 2 1\n1 1 1", {"format": "entries"}, "row 2 is outside 0 to 1"),
        ("0 1 2\n1 0 3", {"format": "edges"}, "--directed"),
        ("0 1 {'cost': 2}", {"format": "edges"}, "cost.*--weight"),
        ("0 1 1 5\n1 2 2 5", {"format": "entries"}, "--index"),
        ("row,col,value\n1,1,\n2,2,", {"format": "entries"}, "empty cell"),
        ("a,b,2\nTotal,,2", {"format": "edges"}, "totals"),
        ("row,col,value", {"format": "entries"}, "lists no entries"),
        ("[(0, 1), (1, 2)", {"format": "edges"}, "cut short"),
        ('{"nodes": ["a"], "edges": [["a", "b"]]}', {}, "no node"),
        ("1 2\n3 4", {"directed": True}, "go with --format"),
        ("1 2\n3 4", {"select": "A"}, "select is for"),
        ("1 2", {"format": "edges", "base": 2}, "0 or 1"),
        ('{"a": [[1]], "b": [[2]]}', {}, r"\['a', 'b'\].*--select"),
        ('{"a": [[1, NaN]]}', {}, "row 1, column 2: .*NaN"),
        ('{"a": [[1, 2], [3]]}', {}, "row 2, column 2"),
        ('{"matrix":\n [[1, 2],\n  [3, "x"]]}', {}, "row 2, column 2: 'x'"),
        ('{"real": [[1]], "imag": [[2]]}', {}, "real and imaginary parts"),
        ('{"a": [[1]], "a": [[2]]}', {}, "two lists under one key"),
        ("[[1, null]]", {}, "row 1, column 2: 'null'"),
        ("[[1, 2], 3]", {}, "row 2 is not a row"),
        ('{"links": [{"source": 0, "target": 1, "weight": null}]}', {}, "row 1, column 3"),
        ("[[0, 0, null]]", {"format": "entries"}, "row 1, column 3"),
        ("[]", {"format": "entries"}, "lists no entries"),
        ('"from" "to"\n"1" 1 2\n"2" 2 3', {"format": "edges"}, "--index.*--no-index"),
        ("source,target,weight\n2,2,\n1,2,5\n1,1,3", {"format": "edges"}, "line 2.*empty cell"),
        ("value,row,col\nx,1,1", {"format": "entries"}, "line 2, column 1: 'x'"),
        ("source,target,cost,time\n0,1,2,3", {"format": "edges"}, "cost.*time.*--weight"),
        ("[[[1, 2, 3]]]", {}, "row 1, column 1"),
    ],
)
def test_refusals(text, options, words):
    with pytest.raises(bp.InputError, match=words):
        read(text, **options)


def test_a_shuffled_list_is_never_silently_another_matrix():
    rng, right = random.Random(1), 0
    for _ in range(400):
        n, base = rng.randint(1, 4), rng.randrange(2)
        table = [[rng.randint(p == q, 5) for q in range(n)] for p in range(n)]
        items = [(p + base, q + base, x) for p in range(n) for q in range(n) if (x := table[p][q])]
        rng.shuffle(items)
        try:
            assert read(lines([(n, n, len(items))] * rng.randrange(2) + items), "entries") == table, items
            right += 1
        except bp.InputError as told:
            assert "--no-header" in str(told)
    assert right > 150


def test_json():
    assert read('{"a": [[1]], "b": [[0.1]]}', select="b") == [[Fraction(1, 10)]]
    assert read('{"entries": [[1, 2], [3, 4]]}') == [[1, 2], [3, 4]]
    assert read(json.dumps({"entries": M}), "json") == M
    assert read('{"entries": [[0.5, 2, 3], [4, 5, 6], [7, 8, 9]]}')[2] == [7, 8, 9]
    assert read('{"shape": [2, 2], "entries": [[1, 1, 5], [1, 2, 6], [2, 1, 7]]}') == [[5, 6], [7, 0]]
    assert read('[{"i": 0, "j": 0, "x": 5}]', "entries") == [[5]]
    assert read('{"edges": [{"from": "a", "to": "b", "id": 7}]}') == [[0, 1], [1, 0]]
    assert read("i j\nj k\nk i", "edges", header=False) == [[0, 1, 1], [1, 0, 1], [1, 1, 0]]
    assert read("[[[0.1, -2e1]]]") == [[bp.GaussianRational(Fraction(1, 10), -20)]]
    assert read("[[[0.1, 2]]]", exact=False) == [[0.1 + 2j]]
