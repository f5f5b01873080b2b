"""Text in every form that `read_matrix` takes, and the text that it must not take."""

import bz2
import gzip
import io
import json
import lzma
import random
import re
import zipfile
from fractions import Fraction as F

import numpy as np
import pytest
from conftest import REFERENCE, reference_cases

import bandperm as bp
from bandperm import GaussianRational as G

pytestmark = pytest.mark.filterwarnings("error")

M = [[5, -2, 3], [4, 7, 6], [9, 8, 1]]
CSV = "5,-2,3\n4,7,6\n9,8,1\n"
HALVES = [[F(3, 2), 2], [-3, F(17, 4)]]
COMPLEX = [[G(1, 2), G(F(7, 2), -4)], [G(0, 1), 2]]


def read(content, **options):
    return bp.read_matrix(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def labelled(header, labels, delimiter=","):
    return (header + "\n" + "".join(f"{a},{b}\n" for a, b in zip(labels, CSV.split()))).replace(
        ",", delimiter
    )


@pytest.mark.parametrize(
    "text",
    [
        CSV.strip(),
        *(
            CSV.replace(",", delimiter)
            for delimiter in (";", "\t", " ", "   ", ", ", ",\t", " ; ", "|", "\xa0")
        ),
        *(CSV.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n", ",,\n,,,\n", "\u2028", "\r\r\n")),
        CSV.replace("-", "−").replace("5", "５"),
        CSV + "\x1a",
        "sep=:\n" + CSV.replace(",", ":"),
        '"5","-2","3"\n"4", "7" ,"6"\n9,8," 1 "\n',
        "# a comment, 1, 2\n% another\n5,-2,3 # late\n#1,2,3\n4,7,6\n9,8,1\n",
        "5 -2\t3\n4 7\t6\n9 8\t1\n",
        "\t5\t-2\t3\n\t4\t7\t6\n\t9\t8\t1\n",
        ",,,\n,5,-2,3\n,4,7,6\n,9,8,1\n",
        "```csv\n" + CSV + "```\n",
        "| a | b | c |\n|---|--:|---|\n| 5 | -2 | 3 |\n| 4 | 7 | 6 |\n| 9 | 8 | 1 |\n",
        *(
            top + CSV
            for top in ("a,b,c\n", "h,i,j\n", "x1,x2,x3\n", "Run 3\n", "3x3 matrix,,\n,,\n", "A; B\n")
        ),
        "Report,,\nRows,3,\nExported,2024-01-02,\n\na,b,c\n" + CSV,
        *(
            top + CSV.replace(",", " ")
            for top in ("My matrix\n", "Run 3 of May, final\n", "A =\n\n", "a b c\n")
        ),
        labelled(",0,1,2", "012"),
        labelled(",0,1,2", "012", "\t"),
        labelled(",0,1,2", "hij"),
        labelled(",1,2,3", "123"),
        "i,ii,im\n" + CSV,
        labelled(",a,b,c", "012", ";"),
        labelled(",a,b,c", [10, 30, 20]),
        labelled(",a,b,c", ["2024-01-01", "2024-01-02", "2024-01-03"]),
        labelled("Title\nUnnamed: 0,a,b,c", "012"),
        labelled("name,a,b,c", "xyz"),
        labelled("", "xyz"),
        labelled('"","V1","V2","V3"', ['"1"', '"2"', '"3"']),
        labelled('"V1","V2","V3"', ['"1"', '"2"', '"3"']),
        labelled('"V1","V2","V3"', ['"1"', '"2"', '"3"'], " "),
        labelled(",0,1,2", "012", "  "),
        labelled(",a,b,c", "012", "  "),
        "     [,1] [,2] [,3]\n[1,]    5   -2    3\n[2,]    4    7    6\n[3,]    9    8    1\n",
        "# name: A\n# type: matrix\n# rows: 3\n# columns: 3\n 5 -2 3\n 4 7 6\n 9 8 1\n",
        str(M),
        "// mine\n" + json.dumps({"matrix": M}),
        json.dumps(M, indent=2),
        json.dumps([[str(x) for x in row] for row in M]),
        json.dumps({"name": "[[1]] # {", "meta": {"n": [3]}, "matrix": M, "n": 3}),
        "\n".join(map(str, M)),
        str(tuple(map(tuple, M))),
        str(list(map(tuple, M))),
        str([list(row) for row in np.array(M)]),
        str(np.array(M)),
        str(list(np.array(M))),
        str(list(np.array(M, np.int8))),
        repr(np.array(M, np.int8)),
        repr(np.array(M, float)),
        ">>> A = np.array([\n  [5, -2, 3],  # first\n  [4, 7, 6,],\n  [9, 8, 1],\n], dtype=np.int64)\n",
        f"Matrix({M})",
        "Out[3]= {{5, -2, 3}, (* a row *)\n {4, 7, 6}, {9, 8, 1}} // MatrixForm",
        "%1 = [5, -2, 3; 4, 7, 6; 9, 8, 1]",
        "[5, -2,\n 3; 4, 7,\n 6; 9, 8,\n 1]",
        "[5 -2 3]\n\n[4  7 6]\n\n[9  8 1]\n",
        "A = [5 -2 3; 4 7 6; 9 8 1];",
        "julia> A = Int8[5 -2 3; 4 7 6; 9 8 1]",
        "Rational{Int64}[5//1 -4//2 3; 4 7 6; 9 8 1]",
        "Float32[5.0f0 -0.2f1 30.0f-1; 4 7 6; 9 8 1]",
        "julia> A'\n3×3 adjoint(::Matrix{Int64}) with eltype Int64:\n 5  -2  3\n 4   7  6\n 9   8  1\n\n",
        "3×3 Array{Int64,2}:\n 5  -2  3\n 4   7  6\n 9   8  1",
        "sage: A = B.T\nsage: A\n[ 5 -2  3]\n[ 4  7  6]\n[ 9  8  1]\n",
        f"sage: A = matrix(QQ, {M})",
        "matrix(ZZ, 3, 3, [5, -2, 3, 4, 7, 6, 9, 8, 1])",
        f"> A := Matrix(3, 3, {M}, datatype = integer[4], storage = rectangular, order = C_order, shape = []):",
        "     [5    -2    3]\n     [            ]\nA := [4     7    6]\n     [            ]\n     [9     8    1]",
        "| 5 -2 3 |\n| 4 7  6 |\n| 9 8  1 |\n",
        "i2 : A\n\no2 = | 5 -2 3 |\n     | 4 7  6 |\n     | 9 8  1 |\n\n              3       3\n"
        "o2 : Matrix ZZ  <--- ZZ\n",
        "matrix {{5, -2, 3}, {4, 7, 6}, {9, 8, 1}}",
        "% mine\nA = [ ...\n5 -2 ...\n 3 % first\n4 7 6;\n9, 8, 1\n];\n",
    ],
)
def test_one_matrix_in_many_forms(text):
    table = read(text)
    assert table == M
    assert {type(value) for row in table for value in row} == {int}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5,2\n-3,4.25", HALVES),
        ("1,5;2\n-3;4,25", HALVES),
        ("1,5\t2\n-3\t425E-2", HALVES),
        ('"1,5",2\n-3,"4,25"', HALVES),
        ("3/2 +2.\n-3e0 0.425D+01", HALVES),
        ("[[Fraction(3, 2), np.float64(2.0)], [-3, Rational(17, 4)]]", HALVES),
        ("{{1.5`20, 0.002*^3}, {-3, 425*^-2}}", HALVES),
        ("[3/2, 2; -3, 425.000 E-2]", HALVES),
        ("1.234,5;2.000\n1 234,5;1,500", [[F(2469, 2), 2000], [F(2469, 2), F(3, 2)]]),
        ('"1,234.5","2,000"\n1.500,1\'000', [[F(2469, 2), 2000], [F(3, 2), 1000]]),
        ("1.234\t2.500\n3.000\t4.125", [[F("1.234"), F(5, 2)], [3, F(33, 8)]]),
        ("80;83\n61.5;1\xa0004".encode("cp1252"), [[80, 83], [F(123, 2), 1004]]),
        ("1.234;0.5\n3;4", [[F("1.234"), F(1, 2)], [3, 4]]),
        ("1+2i,3.5-4j\ni,2", COMPLEX),
        ("1+2i;3,5-4i\ni;2", COMPLEX),
        (" (1+2j)  (3.5+-4j)\n (0+1j)  (2+0j)", COMPLEX),
        ("1 + 2i   3.5 - 4i\n0 + 1i   2 + 0i", COMPLEX),
        ("Matrix([[1 + 2*I, 7/2 -4*I], [I, 2]])", COMPLEX),
        ("{{1 + 2 I, 7/2 - (8 I)/2}, {I, 2}}", COMPLEX),
        ("[1 + 2*I 7/2 - 4*I]\n[I 2]", COMPLEX),
        ("[1+2i 3.5 - 4i; 1i 2]", COMPLEX),
        ("ComplexF64[1.0 + 2.0im 3.5 - 4.0im; 0.0 + 1.0im 2.0 + 0.0im]", COMPLEX),
        ("[1//1 + 2//1*im 7//2 - 4//1*im; im 2]", COMPLEX),
        ("2×2 Matrix{ComplexF64}:\n 1.0+2.0im  3.5-4.0im\n 0.0+1.0im  2.0+0.0im\n", COMPLEX),
        ("1.0 + 2.0im\t3.5 - 4.0im\n0.0 + 1.0im\t2.0 + 0.0im\n", COMPLEX),
        ("[   2*I + 1 -4*I + 7/2]\n[         I          2]", COMPLEX),
        ("[1 + 2 I    7/2 - 4 I]\n[                    ]\n[   I           2    ]", COMPLEX),
        ("| 1+2*ii 3.5-4ii |\n| ii     2       |", COMPLEX),
        ("(1,2) (3.5,-4)\n(0,1)    (2,0)\n", COMPLEX),
        ("Here is the matrix m:\n(1,2) (3.5,-4)\n(0,1) (2,0)\n", COMPLEX),
        ("(1,2),(3.5,-4)\n(0,1),(2,0)", COMPLEX),
        ("  ( 1.0, 2.0)  (+3.5e+00,-4.0e+00)\n  (0.,+1.)  (2,0)\n\n", COMPLEX),
        (
            "# name: A\n# type: complex matrix\n# rows: 2\n# columns: 2\n (1,2) (3.5,-4)\n (-0,1) (2,0)\n",
            COMPLEX,
        ),
        ("[(1,2), (3,4)]", [[1, 2], [3, 4]]),
        ("3//2\t2//1\n-3//1\t17//4", HALVES),
        ("[3//2 2 // the first row\n-3 17//4]", HALVES),
        ("2×2 Diagonal{Int64, Vector{Int64}}:\n 1  ⋅\n ⋅  2", [[1, 0], [0, 2]]),
        ("1×2 BitMatrix:\n 1  0", [[1, 0]]),
        ("[1; 2;;]", [[1], [2]]),
        ("++\n+−", [[1, 1], [1, -1]]),
        ("Hadamard matrix\n+ +\n+ -", [[1, 1], [1, -1]]),
        ("0 + +\n+ 0 -\n- + 0", [[0, 1, 1], [1, 0, -1], [-1, 1, 0]]),
        ("+,-\n-,-", [[1, -1], [-1, -1]]),
        ("+0 -0\n-0 +0", [[0, 0], [0, 0]]),
        ("[1 -2i; 3 +4i]", [[1, G(0, -2)], [3, G(0, 4)]]),
        ("[[1 -2j], [3 +4j]]", [[G(1, -2)], [G(3, 4)]]),
        ("TRUE,FALSE\nfalse,True", [[1, 0], [0, 1]]),
        ("[[true, false], [false, true]]", [[1, 0], [0, 1]]),
        ("0,1\n1,0", [[0, 1], [1, 0]]),
        ("1,0\n0,1\n1,0", [[1, 0], [0, 1], [1, 0]]),
        ("a,b,c\n1,5,6\n2,7,8\n3,9,0", [[1, 5, 6], [2, 7, 8], [3, 9, 0]]),
        ("100 200;\n300 400;", [[100, 200], [300, 400]]),
        ("7", [[7]]),
        ("1,2,3", [[1, 2, 3]]),
        ("1\n2\n3", [[1], [2], [3]]),
        ("Mat([7])", [[7]]),
        ("[]", []),
        ("[;]", []),
        ("[[], []]", [[], []]),
    ],
)
def test_entries(text, expected):
    assert read(text) == expected


@pytest.mark.parametrize("show", [str, repr])
@pytest.mark.parametrize("kind", [bool, int, float, complex])
def test_what_numpy_prints_wrapped_and_padded(show, kind):
    rng = np.random.default_rng(1)
    for scale in (1, 1 / 8, 1e10):
        real, imag = rng.integers(-40, 40, (2, 4, 30)) * scale
        array = (real + 1j * imag if kind is complex else real).astype(kind)
        assert read(show(array), exact=False) == array.tolist()


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
@pytest.mark.parametrize("unit", [0, 1j])
def test_savetxt_comes_back_to_the_last_bit(delimiter, unit):
    real, imag = np.random.default_rng(2).normal(size=(2, 4, 4)) * [1e-200, 1, 1e30, 1e300]
    array, file = real + unit * imag, io.BytesIO()
    np.savetxt(file, array, delimiter=delimiter, header="four columns")
    assert read(file.getvalue(), exact=False) == array.tolist()


def test_decimals_agree_with_fraction():
    rng = random.Random(3)
    forms = ("{}.{}", "-.{}{}", "+{}{}.", "{}.{}e-7", "-{}.{}E+02", "0{}{}e123", "{}.{}e-099")
    for form in forms:
        cells = [form.format(rng.randrange(10 ** rng.randrange(20)), rng.randrange(1000)) for _ in range(50)]
        assert read(" ".join(cells)) == [[F(cell) for cell in cells]]
        assert read(" ".join(cells), exact=False) == [[float(cell) for cell in cells]]


def test_inexact_reading_keeps_integers():
    (row,) = read(f"0.1,{10**30 + 1},1/4,2+3i,2.0", exact=False)
    assert [(type(x), x) for x in row] == [(type(x), x) for x in (0.1, 10**30 + 1, 0.25, 2 + 3j, 2.0)]


@pytest.mark.parametrize("form", ["{}", '"{}",1', "[[{}]]", '{{"a": [[{}]]}}', "[{} 1; 2 3]", "{{{{{}}}}}"])
@pytest.mark.parametrize("exact", [True, False])
def test_long_integers(form, exact):
    digits = "7" * 140_000
    value = read(form.format(digits), exact=exact)[0][0]
    assert value == 7 * (10**140_000 - 1) // 9
    assert str(value) == digits


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_encodings_and_compression(encoding, pack):
    for text in (CSV, "Größe,é,€uro\r\n" + CSV.replace("-", "–"), str(M)):
        assert read(pack(text.encode(encoding))) == M


def test_sources(tmp_path):
    path = tmp_path / "é (copy).CSV"
    path.write_text(CSV, encoding="utf-8-sig")
    with path.open(encoding="utf-8") as text, path.open("rb") as binary:
        assert [bp.read_matrix(source) for source in (path, str(path), text, binary)] == [M] * 4
        assert not text.closed
    path.write_text(CSV, encoding="utf-16")
    with path.open(encoding="utf-8") as text, pytest.raises(bp.InputError, match="binary mode"):
        bp.read_matrix(text)


@pytest.mark.parametrize(
    ("text", "line", "column", "words"),
    [
        ("1,2,3\n4,5\n7,8,9", 2, 3, "has 2 entries, not 3"),
        ("1,2\n4,5,6\n7,8,9", 1, 3, "has 2 entries"),
        ("1 2 3\n\n4 5 6 0\n7 8 9", 3, 4, "has 4 entries"),
        ("a,1\nb,2,3\nc,4,5", 1, 3, "has 1 entr"),
        ("1,2,3\n4,,6\n7,8,9", 2, 2, "empty cell"),
        ("1\t2\t3\n4\t\t6\n7\t8\t9", 2, 2, "empty cell"),
        ("1,2,\n4,5,6\n7,8,9", 1, 3, "empty cell"),
        (",2,3\n4,5,6\n7,8,9", 1, 1, "empty cell"),
        (",1,2\n1,2,3\n3,3,4", 1, 1, "empty cell"),
        ("1O,2,3\n4,5,6\n7,8,9", 1, 1, "'1O' is not a number"),
        ("1O,2O\n4,5", 1, 1, "'1O'"),
        (",0,1,2\n0,5,6,7\nl,1,2,3\n2,4,4,4", 1, 1, "empty cell"),
        ("0,1\n0,1,2\n1,3,4", 1, 3, "has 2 entries"),
        ("sqrt(2),pi\n1,2", 1, 1, "'sqrt(2)'"),
        ("[[1, 2], [3, 4]] % 7", 1, 18, "nothing after"),
        ("[[5 // 2\n]]", 1, 5, "'//'"),
        ("[1 #N/A\n3 #N/A\n]", 1, 4, "#N/A"),
        ("l,O\n4,5", 1, 1, "'l'"),
        ("1O\n4\n5", 1, 1, "'1O'"),
        ("x,2,3\n4,5,6\n7,8,9", 1, 1, "'x'"),
        ("x,y,3\n4,5,6\n7,8,9", 1, 1, "header=True, index=True (--header --index)"),
        ("about 1 2\n4 5", 1, 1, "'about'"),
        ("Title\n1,two\n4,5", 2, 2, "'two'"),
        ("1 2 3\n4,5,6\n7,8,9", 1, 1, "'1 2 3'"),
        ("x,1,2\n2b,3,4", 1, 1, "index=True (--index)"),
        ("1,2\n3,4\na,b\n5,6", 3, 1, "'a'"),
        (",a,b\nx,1,2\ny,3,4e", 3, 3, "'4e'"),
        ("a,b\nc,d", 2, 1, "no row holds numbers"),
        ("a,b,c\n1,2,\n3,4,", 1, 3, "3 names"),
        ("a,b\n-,-\n1,2", 2, 1, "'-'"),
        ("i,j\n1,2", 1, 1, "--no-header"),
        ("4\n2 1 3\n2 0 2\n3 1 3 0\n2 0 2", 1, 1, "write one edge a line"),
        ("3\n2 1 2\n2 0 2\n2 0 1", 1, 1, "write one edge a line"),
        ("yes,no\nyse,no", 2, 1, "'yse'"),
        ("yes,maybe\nyes,no\nno,no", 1, 2, "'maybe'"),
        (",a,b\np,yes,\nq,no,no", 2, 3, "empty cell"),
        ("x,1\n1,x", 1, 1, "'x'"),
        ("x,x,\n,,\n,x,x", 2, 1, "no mark"),
        ("row,col,value\n1,1,5\n2,2,7\n1,2,3", 1, 1, "--format entries"),
        ("source,target\n1,2\n2,3", 1, 1, "--format edges"),
        ("2 2 int\n0 0 1\n1 1 1", 1, 3, "--format entries"),
        ("NaN,NaN\n1,2", 1, 1, "NaN and infinity"),
        ("1,2\n3,-Inf", 2, 2, "NaN and infinity"),
        *((f"{x},2\n3,4\n5,6", 1, 1, x) for x in ("#N/A", "#DIV/0!", "#NV", "#WERT!", "####", "n/a", "NA")),
        ("1 2 #N/A\n3 4 #N/A", 1, 3, "#N/A"),
        *((f"1,{x}\n3,4", 1, 2, x) for x in ("(2)", "2-", "2²", "1_0", "5%", "1/0", "0x10", "1.2.3", "1+2")),
        *(
            (text, 1, 1, "may be a row, a complex number or a negative")
            for text in ("(1,2) (3,4)", "(1,2)\n(3,4)", "(1,5);(2,5)\n(3,5);(4,5)", "(1,234)\t(2,000)\n" * 2)
        ),
        ("(1,2) (3,4)\n(5,6) (7,8) (9,0)", 2, 14, "has 3 entries, not 2"),
        ("# name: A\n# type: int32 matrix\n# ndims: 2\n 1 2\n 5\n 6", 2, 1, "another order"),
        ("# name: A\n# type: complex matrix\n# rows: 1\n (1,2) (3,4)\n" * 2, 6, 1, "second variable"),
        ("[[1//2, 1], [1, 1]]", 1, 4, "rounds down in Python"),
        ("[1 2 // 3 4\n5 6 // 7 8\n]", 1, 6, "'//'"),
        ("1//2im 1\n1 1", 1, 1, "not a number"),
        ("[1 2;;; 3 4]", 1, 5, "Julia"),
        ("3×2 Matrix{Int64}:\n 1  2\n 3  4\n", 4, 2, "shape 3 x 2"),
        ("90×90 Matrix{Int64}:\n 1  …  2\n 3     4\n", 2, 5, "left out in print"),
        ("Matrix(3, 3, [[1, 2], [3, 4]])", 1, 30, "shape 3 x 3"),
        ("Matrix([[1, 2], [0, 4]], shape = symmetric)", 1, 26, "expected ')'"),
        ("Matrix(1,1,{(1, 1) = 2})", 1, 12, "Maple"),
        ("| 1 2 |\n| 3 4 |\n\no1 : Matrix R", 4, 1, "nothing after"),
        ("{{1/Sqrt[2], 1}, {1, 1}}", 1, 5, "formulas are not read"),
        ("{{a, b}, {c, d}}", 1, 3, "names and formulas"),
        ("[1 - 2]\n[3 - 4]", 1, 2, "'1-2'"),
        ("+++\n+-\n+-+", 2, 3, "has 2 entries"),
        ("+,-\n1,2", 1, 1, "'+'"),
        ('1,"2\n3,4', 1, 2, "not a number"),
        ("1,5;2.5\n3;4", 1, 2, "differently"),
        ("100 200; 300 400", 1, 1, "MATLAB"),
        ("1.0e+03 *\n1.0 2.0\n3.0 4.0", 1, 1, "factor"),
        ("# name: A\n# type: sparse matrix\n# nnz: 2\n# rows: 2\n1 1 5\n2 2 7", 2, 1, "Octave"),
        ("1,2\n3,\x004", 2, 3, "control character"),
        ("[[1, 2],\n [3,]]", 2, 5, "has 1 entry, not 2"),
        ("[[1, 2],\n [3, 1O]]", 2, 6, "'1O'"),
        ("[[1, , 2]]", 1, 6, "empty cell"),
        ("[1 2 + 3i x; 1 2 3]", 1, 11, "'x'"),
        ("[[1, 2], [3, 4]", 1, 16, "cut short"),
        ("[[1, 2], [3, 4", 1, 15, "cut short"),
        ("[[1, 2], [3, 4}]", 1, 15, "expected ']'"),
        ("[[1, 2], 3,]", 1, 10, "a row in brackets"),
        ("[[[1, 2,]]]", 1, 3, "nested too deeply"),
        ("[[1, 2], [3, 4]] / 2", 1, 18, "nothing after"),
        ("[1 2; 3 4]'", 1, 11, "nothing after"),
        ("[[1]]\n[[2]]", 2, 1, "nothing after"),
        ("[1, 2, 3, 4]", 1, 1, "one list"),
        ("[\n1,\n2\n]", 1, 1, "one list"),
        ("[[1, nan]]", 1, 6, "NaN and infinity"),
        ('{"matrix": [[1]]', 1, 17, "not valid JSON"),
        ('// mine\n{"matrix": [[1]] 2}', 2, 18, "not valid JSON"),
        ("```\n1 2\n```\n```\n3 4\n```", 4, 1, "a second block"),
        ("[[1/2j]]", 1, 4, "1/2*i"),
        ("[[2**3]]", 1, 3, "not a number"),
        ("Matrix([[a, b], [c, d]])", 1, 10, "'a'"),
        ("array([[1.5]], dtype=int)", 1, 22, "would change"),
        ("array([[1, 2]], shape=(9, 2))", 1, 15, "shape"),
    ],
)
def test_faults_have_their_place(text, line, column, words):
    with pytest.raises(bp.InputError) as error:
        read(text)
    assert str(error.value).startswith(f"line {line}, column {column}: ")
    assert words in str(error.value)


@pytest.mark.parametrize("show", [str, repr])
@pytest.mark.parametrize("shape", [(40, 40), (600, 2), (2, 600)])
def test_an_elided_array_is_refused(show, shape):
    with pytest.raises(bp.InputError, match="left out in print"):
        read(show(np.ones(shape)))


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("1st,2nd,3rd\n" + CSV, {("header", True): M}),
        ("3\n" + CSV, {("header", True): M}),
        (labelled("id,a,b,c", "123"), {("index", True): M}),
        (labelled("#,a,b,c", "123"), {("index", True): M}),
        ("My matrix\n1 5 6\n2 7 8\n3 9 0", {("index", False): [[1, 5, 6], [2, 7, 8], [3, 9, 0]]}),
        (
            "1,234;2\n3;4",
            {("decimal", ","): [[F("1.234"), 2], [3, 4]], ("decimal", "."): [[1234, 2], [3, 4]]},
        ),
        (
            "1.234;2\n3;4",
            {("decimal", "."): [[F("1.234"), 2], [3, 4]], ("decimal", ","): [[1234, 2], [3, 4]]},
        ),
        ("1.500\t2\n3\t4", {("decimal", "."): [[F(3, 2), 2], [3, 4]], ("decimal", ","): [[1500, 2], [3, 4]]}),
        ('"1,234",2', {("decimal", "."): [[1234, 2]]}),
        ("1.5\t2,345\n3\t4", {("decimal", "."): [[F(3, 2), 2345], [3, 4]]}),
        ("1,5, 2\n3,5, 4", {("delimiter", ","): [[1, 5, 2], [3, 5, 4]]}),
        ("1,5 2\n-3 4,25", {("delimiter", " "): HALVES}),
        ("1,000,2\n3,500,4", {("delimiter", ","): [[1, 0, 2], [3, 500, 4]]}),
        ("1\xa0000 2", {("delimiter", " "): [[1, 0, 2]]}),
        ("[1 2 3]", {("format", "matlab"): [[1, 2, 3]]}),
    ],
)
def test_an_ambiguous_file_names_the_option_that_decides(text, readings):
    with pytest.raises(bp.InputError) as error:
        read(text)
    for (option, choice), expected in readings.items():
        assert f"{option}={choice!r}".replace("'", '"') in str(error.value)
        assert (f"--no-{option}" if choice is False else f"--{option}") in str(error.value)
        assert read(text, **{option: choice}) == expected


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (labelled(",1,2,3", "123"), {"header": True}, M),
        (labelled("Title\n,10,20,30", [7, 8, 9]), {"header": True, "index": True}, M),
        ("Title\na,b,c\n" + CSV, {"header": True}, M),
        ("[kg],[m],[s]\n" + CSV, {"format": "csv"}, M),
        (CSV.replace(",", "&"), {"delimiter": "&"}, M),
        ("1,5 2\n-3 4,25", {"decimal": ","}, HALVES),
        ("1,5\n2,5", {"decimal": ","}, [[F(3, 2)], [F(5, 2)]]),
        ("[1, 2,\n3, 4]", {"format": "matlab"}, [[1, 2], [3, 4]]),
        (CSV.replace(",", "\t"), {"format": "TSV"}, M),
    ],
)
def test_options(text, options, expected):
    assert read(text, **options) == expected


def told(content, **options):
    """The matrix or None, and the refusal."""
    try:
        return read(content, **options), ""
    except bp.InputError as error:
        return None, str(error)


def advice(message):
    return re.findall(r"\((--[a-z -]+)\)", message)


@pytest.mark.parametrize("unicode", [True, False])
def test_what_sympy_draws(unicode):
    sympy = pytest.importorskip("sympy")
    half, i = sympy.Rational(1, 2), sympy.I
    for rows, expected in ((M, M), ([[2 * i, half], [-3, 1 - 4 * i]], [[G(0, 2), F(1, 2)], [-3, G(1, -4)]])):
        assert read(sympy.pretty(sympy.Matrix(rows), use_unicode=unicode)) == expected
    assert told(sympy.pretty(sympy.Matrix([[i / 2, 1], [1, 1]]), use_unicode=unicode))[0] is None


@pytest.mark.parametrize("case", reference_cases("files/expected.json"))
def test_a_reference_file_and_the_advice_on_it(case):
    path, value = REFERENCE / "files" / case["file"], case["permanent"]
    if path.suffix == ".xlsx":
        pytest.importorskip("openpyxl")
    expected = G(*map(F, value)) if isinstance(value, list) else value and F(value)
    matrix, message = told(path.read_bytes())
    if case["must"] == "read" or not message:
        assert (message, bp.permanent(matrix)) == ("", expected)
    elif case["must"] == "ask":
        assert case["options"] in advice(message)
    # A flag with "no" is offered for the numbers as they stand, which is the other reading.
    for words in (flags.split() for flags in advice(message) if not flags.startswith("--no-")):
        options = {"format": words[1]} if words[0] == "--format" else {word[2:]: True for word in words}
        assert bp.permanent(read(path.read_bytes(), **options)) == expected, words


def test_no_slip_in_one_cell_passes():
    slips = (
        "",
        "x",
        "1O",
        "O",
        "l2",
        "NaN",
        "-",
        "?",
        "n/a",
        "#N/A",
        "#REF!",
        "ten",
        "about 3",
        "3 kg",
        "1..2",
    )
    for delimiter in ",;\t ":
        for header in ([], [["a", "b", "c"]], [["Title"]]):
            for size in (2, 3):
                for slip in slips:
                    for p, q in np.ndindex(size, size):
                        rows = [[str(x) for x in row[:size]] for row in M[:size]]
                        rows[p][q] = slip
                        text = "\n".join(map(delimiter.join, [names[:size] for names in header] + rows))
                        with pytest.raises(bp.InputError):
                            print(repr(text), read(text))


def zipped(name):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(name), CSV)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("", {}, "empty"),
        ("\ufeff \n", {}, "empty"),
        ("# nothing\n,,\n", {}, "empty"),
        (zipped("[Content_Types].xml"), {}, "save the sheet as CSV"),
        (zipped("a.npy"), {}, "zip archive"),
        (gzip.compress(CSV.encode(), mtime=0)[:-5], {}, "cut short"),
        (bz2.compress(CSV.encode())[:-5], {}, "cut short"),
        (lzma.compress(CSV.encode())[:-5], {}, "cut short"),
        (CSV.encode("utf-16")[:-1], {}, "cut short"),
        (CSV, {"format": "excel"}, "there are csv"),
        (CSV, {"format": "json"}, "in brackets"),
        (CSV, {"format": "mtx"}, "%%MatrixMarket"),
        (CSV, {"format": "npy"}, "not a .npy"),
        (CSV, {"header": 0}, "True or False"),
        (CSV, {"decimal": ";"}, "decimal must"),
        (CSV, {"delimiter": "1"}, "delimiter must"),
        ("a,b,c\n" + CSV, {"header": False}, "'a' is not a number"),
        (labelled("", "xyz"), {"index": False}, "'x' is not a number"),
        ("1.5;2", {"decimal": ","}, "'1.5' is not a number with"),
        (str(M), {"header": True}, "tables"),
    ],
)
def test_refusals(content, options, words):
    with pytest.raises(bp.InputError, match=words):
        read(content, **options)


def test_what_is_no_file(tmp_path):
    for source, words in (
        (tmp_path / "absent.csv", "absent.csv: .*no such file"),
        (tmp_path, "cannot be read"),
        (CSV, "StringIO"),
        ("a\0b", "cannot be read"),
        (0, "a path or an open file"),
    ):
        with pytest.raises(bp.InputError, match=words):
            bp.read_matrix(source)


@pytest.mark.parametrize("cell", ["1e400", "1e-400", "1+1e-400i"])
def test_a_float_is_never_infinity_or_a_false_zero(cell):
    with pytest.raises(bp.LimitError, match=r"line 1, column 2: .*--float"):
        read(f"1,{cell}", exact=False)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_short_files_of_digits_keep_their_digits(encoding):
    rng = random.Random(4)
    for _ in range(100):
        size, delimiter = rng.randint(2, 3), rng.choice(",;\t ")
        rows = [[rng.randint(-99, 99) for _ in range(size)] for _ in range(size)]
        text = "\n".join(delimiter.join(map(str, row)) for row in rows).replace("-", rng.choice("-–"))
        assert read(f"{text}\n".encode(encoding), header=False) == rows


def test_names_in_another_encoding_stay_apart():
    """Windows-1252 has no character for the first byte of either."""
    assert read("a,広\na,臭\n".encode("shift_jis"), format="entries") == [[1, 1]]
