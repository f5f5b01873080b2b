"""`bandperm matrix`."""

import gzip
import io
import json
import subprocess
import sys

import numpy as np
import pytest
from conftest import start

import bandperm as bp


@pytest.fixture
def on(run, tmp_path):
    def command(text, *words):
        (path := tmp_path / "a.csv").write_text(text)
        return run("matrix", *words, path)

    return command


@pytest.mark.parametrize(
    ("text", "words", "out"),
    [
        ("1,2\n3,4", [], "10"),
        ("0.1,0\n0,0.5", [], "1/20"),
        ("0.25,0\n0,0.5", ["--float"], "0.125"),
        ("1,2\n3,4", ["--mod", 7, "--workers", 1, "--time-limit", 60], "3"),
        ("1,2\n3,4", ["--method", "definition"], "10"),
        ("1,500;0\n0;2", ["--decimal", ","], "3"),
        ("1,500;0\n0;2", ["--decimal=,"], "3"),
        ("1,500;0\n0;2", ["--decimal", "point"], "3000"),
        ("1,000\n0,2", ["--delimiter", ",", "--float"], "2"),
        ("1,5 0\n0 2", ["--delimiter", "space"], "3"),
        ("0,1\n1,2\n3,4", ["--no-header", "--no-index"], "14"),
    ],
)
def test_the_result_and_nothing_else(on, text, words, out):
    result = on(text, *words)
    assert (result.status, result.out, result.err) == (0, out + "\n", "")


def test_a_rectangle_keeps_its_value_with_a_warning(on):
    for text, words, out in (
        ("5,1\n1,2\n3,4", [], "44\n"),
        ("[1 2 3]", ["--format", "matlab"], "6\n"),
    ):
        result = on(text, *words)
        assert (result.status, result.out) == (0, out) and "square" in result.err


def test_what_a_list_leaves_open_is_told(on):
    result = on("1 2 3\n", "--format", "edges")
    assert result.out == "9\n"
    assert all(words in result.err for words in ("from 1 (--base)", "largest index", "--directed", "2 x 2"))
    assert on("1 2 3\n", "--format", "edges", "--base", 0).out == "0\n"
    assert on("1 2 3\n2 1 5", "--format", "edges", "--directed").out == "15\n"
    assert on('{"a": [[1]], "b": [[2]]}', "--select", "b").out == "2\n"


def test_digits_json_and_explain(on):
    assert "0.33333333" in on("1/3", "--digits", 10).out
    result = on("1,2\n3,4", "--json", "--explain")
    fields = json.loads(result.out)
    assert fields["value"] == "10"
    assert fields["method"] in result.err


def test_what_was_dropped_is_told(on):
    result = on("Title\n,a,b\nx,1,2\ny,3,4\n")
    told = (
        "bandperm: dropped the title (line 1), the header (line 2), the index column; the matrix is 2 x 2\n"
    )
    assert (result.out, result.err) == ("10\n", told)
    assert "the header (line 1), the index column" in on("9,8,7\n6,1,2\n5,3,4", "--header", "--index").err
    assert "--no-header" in on("0,1,2\n3,4,5\n6,7,8").err


def test_bad_input_exits_with_2(on, run, tmp_path):
    result = on("1,2\n1O,4")
    assert (result.status, result.out) == (2, "")
    assert "a.csv: line 2, column 1: '1O'" in result.err
    result = run("matrix", tmp_path / "absent.csv")
    assert result.status == 2
    assert "no such file" in result.err


def test_standard_input():
    process = start("matrix", "-", stdin=subprocess.PIPE, text=False)
    out, err = process.communicate(gzip.compress("1\t2\r\n3\t4\r\n".encode("utf-16")), timeout=60)
    assert (process.returncode, out.strip(), err) == (0, b"10", b"")


def test_readers_are_imported_on_first_use():
    code = (
        "import io, sys, bandperm; assert 'bandperm._formats.matrices.cells' not in sys.modules;"
        "bandperm.read_matrix(io.StringIO('1')); print({'numpy', 'scipy', 'gzip'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.parametrize(
    "text", ["1,2,3\n4,0.5,6", "1+2i,3\n-1,1e-30", "1e-200,1\n3,1e-200", "7", "1\n2\n0.5"]
)
@pytest.mark.parametrize("question", ["minors", "marginals"])
@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.filterwarnings("ignore:the matrix was read as")
def test_tables_read_back(on, text, question, exact):
    printed = on(text, f"--{question}", *["--float"] * (not exact)).out
    expected = getattr(bp, question)(bp.read_matrix(io.StringIO(text), exact=exact))
    assert (np.array(bp.read_matrix(io.StringIO(printed), exact=exact)) == expected).all()


def test_marginals_of_a_large_coordinate_file(on):
    text = "%%MatrixMarket matrix coordinate real general\n1100 1100 1100\n"
    done = on(
        text + "".join(f"{i} {i} 3\n" for i in range(1, 1101)), "--marginals", "--unmatched", "1", "--float"
    )
    assert done.out.startswith("0.75,0.0,") and done.out.count("0.75") == 1100


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--minors", "--marginals"], "only one"),
        (["--marginals", "--mod", 7], "--mod does not go with --marginals"),
        (["--unmatched", 1], "goes with --marginals"),
        (["--marginals", "--unmatched", "1,2,3"], "3 weights"),
    ],
)
def test_options_that_do_not_go_together(on, words, message):
    done = on("1,2\n3,4", *words)
    assert done.status == 2 and message in done.err
