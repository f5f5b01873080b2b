"""`--log-entries`, `--unmatched`, `--rows` and `--columns`, in every combination and with every question."""

import itertools
import json
import math
from fractions import Fraction

import numpy as np
import oracles
import pytest
import scipy.io
import scipy.sparse

import bandperm as bp

TABLE = np.array([[1, 2, 0], [0, 4, 5], [3, 0, 7]])
OPTIONS = {"rows": [2, 0, 1], "columns": [1, 2, 1], "unmatched": [2, 1, 3]}
COMBINATIONS = [dict(x) for k in range(4) for x in itertools.combinations(OPTIONS.items(), k)]
LISTED = {(0, 0): 0, (0, 1): 1, (1, 1): -2, (1, 2): 0, (2, 0): 3, (2, 2): 0}


def value(rows=(1, 1, 1), columns=(1, 1, 1), unmatched=None):
    table = TABLE.repeat(rows, 0).repeat(columns, 1)
    if unmatched is not None:
        table = np.hstack([table, np.diag(np.repeat(unmatched, rows))])
    return oracles.permanent(table.tolist())


def minors(rows=(1, 1, 1), columns=(1, 1, 1), unmatched=None):
    less = np.eye(3, dtype=int)
    return np.array(
        [[value(rows - x, columns - y, unmatched) if rows @ x else 0 for y in less] for x in less]
    )


def words_for(tmp_path, options, is_log=False):
    def text(numbers, is_log):
        return ",".join(str(x if not is_log else math.log(x) if x else -math.inf) for x in numbers)

    (path := tmp_path / "a.csv").write_text("\n".join(text(row, is_log) for row in TABLE.tolist()))
    pairs = (f"--{name}={text(x, is_log and name == 'unmatched')}" for name, x in options.items())
    return [path, *pairs, *(["--log-entries"] if is_log else []), "--json"]


def printed(found, name):
    assert found.status == 0, found.err
    return np.vectorize(lambda text: float(Fraction(text)))(json.loads(found.out)[name])


@pytest.mark.parametrize("reading", [[], ["--float"]])
@pytest.mark.parametrize("is_log", [False, True])
@pytest.mark.parametrize("options", COMBINATIONS, ids="-".join)
def test_logarithms_chances_and_draws(run, tmp_path, options, is_log, reading):
    words, total = words_for(tmp_path, options, is_log) + reading, value(**options)
    for flag, name in (("log", "log"), ("bounds", "lower"), ("bounds", "upper"), ("estimate", "log")):
        assert printed(run("matrix", *words, f"--{flag}"), name) == pytest.approx(math.log(total))
    rows, columns = (options.get(name, [1, 1, 1]) for name in ("rows", "columns"))
    chances = TABLE * minors(**options) * np.outer(rows, columns) / total
    assert printed(run("matrix", *words, "--marginals"), "marginals") == pytest.approx(chances)
    samples = printed(run("sample", *words, "--count", 500, "--seed", 1), "permutations").astype(int)
    pairs = np.zeros((3, 4))
    np.add.at(
        pairs, (np.arange(3).repeat(rows), np.append(np.arange(3).repeat(columns), 3)[samples]), 1 / 500
    )
    assert pairs[:, :3] == pytest.approx(chances, abs=0.12)


@pytest.mark.parametrize("options", COMBINATIONS, ids="-".join)
def test_values_and_minors(run, tmp_path, options):
    words, total = words_for(tmp_path, options), value(**options)
    assert printed(run("matrix", *words, "--explain"), "value") == total
    assert printed(run("matrix", *words, "--mod", 11), "value") == total % 11
    assert printed(run("matrix", *words, "--digits", 9, "--explain"), "value") == total
    assert (printed(run("matrix", *words, "--minors"), "minors") == minors(**options)).all()
    assert (printed(run("matrix", *words, "--minors", "--mod", 11), "minors") == minors(**options) % 11).all()
    for flags in ([], ["--minors"], ["--digits", 9], ["--explain"]):
        found = run("matrix", *words, *flags, "--log-entries")
        assert found.status == 2 and "--log-entries" in found.err


@pytest.mark.parametrize(
    "word",
    [
        *(
            f"--{name}={text}"
            for name in ("rows", "columns")
            for text in ("", "1,1", "1,-1,1", "1,.5,1", "a")
        ),
        *(f"--unmatched={text}" for text in ("", "1,1", "1,,1", "nan", "inf", "1+2j", "a")),
    ],
)
@pytest.mark.parametrize("is_log", [False, True])
def test_bad_values(run, tmp_path, word, is_log):
    for question in ("matrix --log", "matrix --bounds", "matrix --estimate", "matrix --marginals", "sample"):
        found = run(*question.split(), *words_for(tmp_path, {}, is_log), word)
        assert (found.status, found.out) == (2, "") and found.err.count("\n") == 1, question


def written(path, n):
    """LISTED, and then 0 on the diagonal. Returns the options that read it."""
    entries = LISTED | {(i, i): 0 for i in range(3, n)}
    sparse = scipy.sparse.coo_array((list(map(float, entries.values())), tuple(zip(*entries))))
    lines = "".join(f"{i + 1} {j + 1} {x}\n" for (i, j), x in entries.items())
    match path.suffix:
        case ".mtx":
            path.write_text(f"%%MatrixMarket matrix coordinate real general\n{n} {n} {len(entries)}\n{lines}")
        case ".npz":
            scipy.sparse.save_npz(path, sparse.tocsr())
        case ".mat":
            scipy.io.savemat(path, {"a": sparse.tocsc()})
        case _:
            path.write_text(lines)
            return (
                ["--format", "entries"] if path.suffix == ".entries" else ["--format", "edges", "--directed"]
            )
    return []


@pytest.mark.parametrize("reading", [[], ["--float"]])
@pytest.mark.parametrize("n", [3, 1001])
@pytest.mark.parametrize("suffix", ["mtx", "entries", "edges", "npz", "mat"])
def test_an_absent_logarithm_is_minus_infinity_and_a_listed_0_is_not(run, tmp_path, suffix, n, reading):
    path = tmp_path / f"a.{suffix}"
    words = [path, *written(path, n), *reading, "--log-entries", "--json"]
    total = math.exp(-2) + math.exp(4)
    assert printed(run("matrix", *words, "--log"), "log") == pytest.approx(math.log(total))
    assert printed(run("matrix", *words, "--bounds"), "upper") == pytest.approx(math.log(total))
    samples = printed(run("sample", *words, "--count", 20), "permutations")
    assert {tuple(x[:3]) for x in samples} <= {(0, 1, 2), (1, 2, 0)} and (samples[:, 3:] == range(3, n)).all()
    if n == 3:
        first = json.loads(run("matrix", *words, "--marginals").out)["marginals"][0][:3]
        assert list(map(float, first)) == pytest.approx([math.exp(-2) / total, math.exp(4) / total, 0])


@pytest.mark.parametrize("dtype", [int, float])
def test_marginals_of_a_stored_sparse_array(run, tmp_path, dtype):
    scipy.sparse.save_npz(path := tmp_path / "a.npz", scipy.sparse.csr_array(TABLE.astype(dtype)))
    for reading in ([], ["--float"]):
        found = run("matrix", path, "--marginals", "--json", *reading)
        assert printed(found, "marginals") == pytest.approx(TABLE * minors() / value())
        assert ("/" in found.out) == (dtype is int and not reading)


def test_a_band_takes_them_in_sample(run):
    band = ["0,-3000", "-n", 3, "--background=-3000", "--log-entries"]
    assert run("sample", *band).out == "0,1,2\n"
    assert run("sample", *band, "--unmatched", 3000).out == "-1,-1,-1\n"
    assert run("sample", *band, "--rows", "0,1,1").out == "1,2\n"


def test_labels_follow_the_repeats(run, tmp_path):
    (path := tmp_path / "a.csv").write_text(",x,y\na,1,0\nb,0,1\n")
    found = run("sample", path, "--labels", "--rows", "2,0", "--columns", "2,1")
    assert found.out == "a,a\nx,x\n"


def test_what_read_matrix_leaves_out(tmp_path):
    written(path := tmp_path / "a.mtx", 1001)
    assert bp.read_matrix(path, log_entries=True).tolist()[0][:3] == [0, 1, -math.inf]
    with pytest.raises(bp.InputError, match="not listed"):
        bp.permanent(bp.read_matrix(path, log_entries=True))
    path.write_text("%%MatrixMarket matrix array real skew-symmetric\n2 2\n5\n")
    assert bp.read_matrix(path, log_entries=True) == [[0, -5], [5, 0]]
