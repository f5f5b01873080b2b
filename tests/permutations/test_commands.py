"""`bandperm sample` and `bandperm list`."""

import io
import json

import numpy as np
import pytest
from conftest import start

import bandperm as bp

MENAGE = bp.circulant([0, 0])


def read_back(text):
    return np.array(bp.read_matrix(io.StringIO(text), header=False, index=False)).tolist()


@pytest.mark.parametrize(
    ("words", "band", "n"),
    [
        ("menage -n 6", MENAGE, 6),
        (
            "1,2,3 -n 4 --toeplitz --background 0 --offset -1",
            bp.toeplitz([1, 2, 3], offset=-1, background=0),
            4,
        ),
        ("0 -n 2 --toeplitz --extra-columns 2", bp.toeplitz([0], extra_columns=2), 2),
        ("2 -n 1 --toeplitz --extra-columns 3", bp.toeplitz([2], extra_columns=3), 1),
        ("2 -n 3", bp.circulant([2]), 3),
        ("0 -n 2 --size 2*n --defect 0,-1=0", bp.circulant([0]).with_defects({(0, -1): 0}), 4),
        ("--grid 2 0,1/0,-1/1,0/-1,0 -n 3", bp.grid(2, [(0, 1), (0, -1), (1, 0), (-1, 0)]), 3),
    ],
)
def test_bands(run, words, band, n):
    listed = list(map(list, bp.permutations(band, n)))
    assert read_back(run("list", *words.split()).out) == listed
    assert (
        np.array(json.loads(run("list", *words.split(), "--json").out)["permutations"], int).tolist()
        == listed
    )
    drawn = run("sample", *words.split(), "--count", 7, "--seed", 1)
    assert read_back(drawn.out) == bp.sample(band, n, size=7, seed=1).tolist()


def test_files(run, tmp_path):
    (path := tmp_path / "a.csv").write_text("x,y\n0.5,0\n0,2\n1,0\n")
    assert run("list", path).out == run("list", "--delimiter", ",", path).out == "-1,1,0\n0,1,-1\n"
    drawn = run("sample", path, "--count", 50, "--json")
    assert {*map(tuple, json.loads(drawn.out)["permutations"])} == {("-1", "1", "0"), ("0", "1", "-1")}
    assert "dropped" in drawn.err
    assert "leave out -n" in run("list", path, "-n", 3).err
    assert "--toeplitz goes with a band" in run("list", path, "--toeplitz").err


def test_labels(run, tmp_path):
    (path := tmp_path / "a.csv").write_text(',=a,"b, c"\nx,0.5,0\ny,0,2\nz,1,0\n')
    lines = ["x,y,z", ',"b, c","\'=a"', '"\'=a","b, c",']
    assert run("list", path, "--labels").out.splitlines() == lines
    header, *drawn = run("sample", path, "--labels", "--count", 50, "--seed", 1).out.splitlines()
    assert (header, set(drawn)) == (lines[0], set(lines[1:]))
    listed = {"rows": ["x", "y", "z"], "permutations": [[None, "b, c", "=a"], ["=a", "b, c", None]]}
    assert json.loads(run("list", path, "--labels", "--json").out) == listed


def test_an_empty_list(run):
    assert (run("list", "menage", "-n", 2).out, run("list", "menage", "-n", 2).status) == ("", 0)
    assert json.loads(run("list", "menage", "-n", 2, "--json").out) == {"permutations": []}


def test_a_list_ends_quietly_when_its_reader_does():
    with start("list", "menage", "-n", 100) as process:
        assert process.stdout.readline().startswith("2,0,1,5,")
        process.stdout.close()
        assert (process.wait(30), process.stderr.read()) == (0, "")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("sample menage", "give its size with -n"),
        ("list menage -n 5 --no-header", "goes with a file"),
        ("list menage -n 5 --labels", "goes with a file"),
        ("sample menage -n 2", "permanent is 0"),
        ("sample -1,2 -n 5", "negative"),
        ("sample menage -n 5 --count -1", "--count"),
        ("sample menage -n 5 --seed -1", "--seed"),
        ("sample menage -n 5 --count 1e15", "memory"),
        ("list menage -n 1e15", "would take"),
    ],
)
def test_bad_input(run, words, cause):
    done = run(*words.split())
    assert (done.status, done.out) == (2, "") and cause in done.err
