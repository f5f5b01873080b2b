"""Matrix Market and .npy, against SciPy and NumPy."""

import gzip
import io
from fractions import Fraction

import numpy as np
import oracles
import pytest
import scipy.io
import scipy.sparse
from conftest import REFERENCE, reference_cases

import bandperm as bp


def market(kind, body, **options):
    return bp.read_matrix(io.StringIO(f"%%MatrixMarket matrix {kind}\n{body}"), **options)


def npy(array, **options):
    file = io.BytesIO()
    np.lib.format.write_array(file, array, **options)
    return file.getvalue()


def read(content):
    return bp.read_matrix(io.BytesIO(content))


@pytest.mark.parametrize("case", reference_cases("matrix-market/expected.json"))
def test_reference_file(case):
    name, expected = case
    path = REFERENCE / "matrix-market" / name
    theirs = scipy.io.mmread(path)
    theirs = (theirs.toarray() if scipy.sparse.issparse(theirs) else theirs).tolist()
    table = bp.read_matrix(path)
    assert [[complex(value) for value in row] for row in table] == theirs
    assert bp.read_matrix(path, exact=False) == theirs
    parts = expected if isinstance(expected, list) else [expected]
    assert bp.permanent(table) == oracles.permanent(table) == bp.GaussianRational(*map(Fraction, parts))


@pytest.mark.parametrize("layout", [np.asarray, scipy.sparse.coo_array])
@pytest.mark.parametrize("kind", [int, float, complex])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
def test_what_scipy_writes(layout, kind, symmetry):
    real, imag = np.random.default_rng(4).integers(-9, 9, (2, 5, 5))
    a = {int: real, float: real / 7, complex: real / 7 + 1j * imag}[kind]
    a = {"general": a[:3], "symmetric": a + a.T, "skew-symmetric": a - a.T, "hermitian": a + a.T.conj()}[
        symmetry
    ]
    file = io.BytesIO()
    scipy.io.mmwrite(file, layout(a), symmetry=symmetry, precision=17)
    assert bp.read_matrix(io.BytesIO(file.getvalue()), exact=False) == a.tolist()


def test_duplicates_add_up():
    assert market("coordinate real general", "1 2 3\n1 1 0.1\n1 2 5\n1 1 0.2") == [[Fraction(3, 10), 5]]
    assert market("coordinate pattern symmetric", "2 2 2\n1 2\n1 2") == [[0, 2], [2, 0]]
    with pytest.raises(bp.LimitError, match="line 4"):
        market("coordinate real general", "1 1 2\n1 1 1e308\n1 1 1e308", exact=False)


def test_a_large_coordinate_file_stays_sparse_and_exact():
    body = f"2\n1000 1 {'9' * 5000}\n2 2 0"
    assert market("coordinate integer general", f"1000 1000 {body}")[999][0] == 10**5000 - 1
    matrix = market("coordinate integer skew-symmetric", f"1001 1001 {body}")
    assert (matrix.shape, matrix.entries) == ((1001, 1001), {(999, 0): 10**5000 - 1, (0, 999): 1 - 10**5000})


def test_permanent_takes_every_kind_of_result():
    diagonal = "".join(f"{k} {k} 0.5\n" for k in range(1, 2001))
    assert bp.permanent(market("coordinate real general", f"2000 2000 2000\n{diagonal}")) == Fraction(
        1, 2**2000
    )
    assert bp.permanent(market("array real general", "0 3")) == 1
    assert bp.permanent(read(npy(np.array([[100, 100], [100, 100]], np.int8)))) == 20_000
    assert bp.permanent(read(f"{'9' * 5000},0\n0,1".encode())) == 10**5000 - 1


def test_empty_shapes():
    assert market("array real general", "0 3").shape == (0, 3)
    assert market("coordinate real general", "3 0 0").shape == (3, 0)
    assert market("array real general", "0 0") == []
    assert read(repr(np.zeros((0, 3))).encode()).shape == (0, 3)
    assert read(npy(np.zeros((0, 3)))).shape == (0, 3)


@pytest.mark.parametrize(
    ("kind", "body", "message"),
    [
        ("coordinate real general", "% no size", "line 2, column 1: the file is cut short"),
        ("coordinate real general", "2 2 2\n1 1 1\n", "line 4, column 1: the file is cut short"),
        ("coordinate real general", "2 2 2\n1 1 1\n2 2", "line 4, column 3: .* 2 entries, not 3"),
        ("coordinate real general", "2 2 1\n1 1 1\n\n2 2 1", "line 5, column 1: an extra entry"),
        ("coordinate real general", "2 2 1\n1 1 1 0", "line 3, column 4"),
        ("coordinate real general", "2 2 1\n0 1 1", "line 3, column 1: row 0 is outside"),
        ("coordinate real general", "2 2 1\n1 3 1", "line 3, column 2: column 3 is outside"),
        ("coordinate real general", "2 2 1\n1 1.5 1", "line 3, column 2: '1.5' is not an index"),
        ("coordinate real general", "2 2 1\n1 1 1O", "line 3, column 3: '1O'"),
        ("coordinate real general", "2 2 1\n1 1 nan", "line 3, column 3: .*NaN"),
        ("coordinate real general", "2 2 1\n1 1 2i", "line 3, column 3: .*not a real"),
        ("coordinate real general", "2 -2 0", "line 2, column 2"),
        ("coordinate integer general", "2 2 1\n1 1 1.5", "line 3, column 3: .*not an integer"),
        ("coordinate pattern general", "2 2 1\n1 1 5", "line 3, column 3"),
        ("coordinate real symmetric", "2 3 0", "line 2, column 1: .*square"),
        ("coordinate real symmetric", "2 2 2\n1 2 5\n2 1 5", "line 4, column 1: both"),
        ("coordinate real skew-symmetric", "2 2 1\n1 1 5", "line 3, column 3: .*zero"),
        ("coordinate complex hermitian", "2 2 1\n1 1 5 1", "line 3, column 4: .*real"),
        ("coordinate real symetric", "2 2 0", "line 1, column 5: expected general or"),
        ("coordinate real", "2 2 0", "line 1, column 5"),
        ("array pattern general", "1 1\n1", "line 1, column 4"),
        ("array real general", "2 2\n1\n2\n3\n", "line 6, column 1: the file is cut short"),
        ("array real symmetric", "2 2\n1\n2\n2\n3\n", "line 6, column 1: an extra entry"),
        ("array real general", "1000000 1000000\n1\n", "cut short"),
    ],
)
def test_market_faults(kind, body, message):
    with pytest.raises(bp.InputError, match=message):
        market(kind, body)


@pytest.mark.parametrize("start", ["\ufeff%%MatrixMarket", "\n% mine\n %MatrixMarket", "%% matrix market"])
def test_a_loose_banner_is_never_a_comment(start):
    assert read(f"{start} matrix coordinate real general\n2 2 1\n1 2 5\n".encode()) == [[0, 5], [0, 0]]


def test_a_broken_banner_is_never_a_comment():
    for banner in ("%%MatrixMarket", "%%MatrixMarket matrx coordinate real general", "%%MatrixMarket,matrix"):
        with pytest.raises(bp.InputError, match="line 1"):
            read(f"{banner}\n2 2 1\n1 2 5\n".encode())


@pytest.mark.parametrize("dtype", ["?", "i1", ">i4", "u8", "f2", "f8", ">c16", np.longdouble])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
def test_npy(dtype, order, version):
    array = np.arange(6).reshape(2, 3).astype(dtype, order=order)
    matrix = read(gzip.compress(npy(array, version=version)))
    assert matrix.tolist() == array.tolist()
    assert (matrix.dtype.type, matrix.dtype.isnative, matrix.flags.writeable) == (
        array.dtype.type,
        True,
        True,
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy(np.array([[1, 10**30]])), "never loaded"),
        (npy(np.array([["1"]])), "not numbers"),
        (npy(np.zeros((2, 2), "m8[s]")), "not numbers"),
        (npy(np.zeros(4)), "two dimensions"),
        (npy(np.zeros((2, 2, 2))), "two dimensions"),
        (npy(np.asfortranarray([[1, 2, np.inf], [3, 4, 5]])), "row 1, column 3 is inf"),
        (npy(np.eye(2))[:-1], "cut short"),
        (npy(np.eye(2))[:30], "damaged or cut short"),
        (npy(np.eye(2)) * 2, "goes on after"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_npy_faults(content, message):
    with pytest.raises(bp.InputError, match=message):
        read(content)
