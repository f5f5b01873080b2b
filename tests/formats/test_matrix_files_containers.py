""".npz, .mat and .xlsx, as their own libraries write them."""

import datetime
import io
import random
import struct
import sys
import zipfile
from fractions import Fraction

import numpy as np
import oracles
import pytest
import scipy.io
import scipy.sparse

import bandperm as bp

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

M = [[5, 0, 3], [0, 7, 6], [9, 8, 0]]


def saved(save, *contents, **options):
    save(file := io.BytesIO(), *contents, **options)
    return file.getvalue()


def mat(compressed=False, **variables):
    return saved(scipy.io.savemat, variables, do_compression=compressed)


def xlsx(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()  # its first sheet stays empty
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def rewritten(content, *changes):
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for name in old.namelist():
            member = old.read(name)
            for before, after in changes:
                member = member.replace(before, after)
            new.writestr(name, member)
    return file.getvalue()


def read(content, **options):
    return bp.read_matrix(io.BytesIO(content), **options)


@pytest.mark.parametrize("array", [np.array(M), np.array(M) > 0, np.array(M) / 4, np.array(M) * (1 + 2j)])
def test_arrays(array):
    contents = [saved(np.savez, array), saved(np.savez_compressed, A=array), mat(A=array), mat(True, A=array)]
    for layout in ("csr", "csc", "coo", "dia", "bsr"):
        contents.append(saved(scipy.sparse.save_npz, scipy.sparse.coo_array(array).asformat(layout)))
    for content in [*contents, mat(A=scipy.sparse.csc_array(array))]:
        matrix = read(content)
        assert ((matrix.toarray() if scipy.sparse.issparse(matrix) else matrix) == array).all()
        assert bp.permanent(matrix) == pytest.approx(oracles.permanent(array.tolist()))


def test_several_are_listed_and_one_is_picked():
    for content in (saved(np.savez, A=np.eye(2), B=M), mat(True, A="text", B=M), xlsx(A=[[1]], B=M)):
        for select in (None, "C"):
            with pytest.raises(bp.InputError, match=r"\['A', 'B'\].*--select"):
                read(content, select=select)
        assert np.array_equal(read(content, select="B"), M)


def test_sheets():
    labelled = [
        [None, "Costs"],
        [],
        [None, None, "a", "b", "c"],
        *([None, x, *row] for x, row in zip("xyz", M)),
    ]
    assert read(xlsx(A=labelled)) == M
    assert read(xlsx(A=[[0.1, "1/3"], [True, "2+i"]])) == [
        [Fraction(1, 10), Fraction(1, 3)],
        [1, bp.GaussianRational(2, 1)],
    ]
    assert read(xlsx(A=[["from", "to"], [1, 2]]), format="edges") == [[0, 1], [1, 0]]
    assert read(rewritten(xlsx(A=M), (b'ref="A1:C3"', b'ref="A1:B2"'))) == M
    assert read(xlsx(A=M[:2])) == M[:2]


def test_a_formula_is_its_stored_value():
    content = rewritten(xlsx(A=[["=1+1"]]), (b"<v />", b"<v/>"), (b"<v></v>", b"<v/>"))
    assert read(rewritten(content, (b"<v/>", b"<v>7</v>"))) == [[7]]
    for unknown in (content, rewritten(content, (b"<v/>", b"<v>0</v>"))):
        with pytest.raises(bp.InputError, match="line 1, column 1: a formula with no stored value"):
            read(unknown)


def sheet_of(cells, recomputes="1"):
    """A workbook with this XML for its first row, as XlsxWriter writes it."""
    content = xlsx(A=[[777]])
    changes = (
        (b'<c r="A1" t="n"><v>777</v></c>', cells.encode()),
        (b'Load="1"', f'Load="{recomputes}"'.encode()),
    )
    return rewritten(content, *changes)


@pytest.mark.parametrize("recomputes", ["1", "true"])
def test_a_zero_that_stands_in_for_a_value(recomputes):
    plain = '<c r="A1"><v>5</v></c><c r="B1"><f>A1*2</f><v>0</v></c>'
    array = '<c r="A1"><f t="array" ref="A1:B1">C9:D9</f><v>5</v></c><c r="B1"><v>0</v></c>'
    for cells in (plain, array):
        with pytest.raises(bp.InputError, match="line 1, column 2: a formula with no stored value"):
            read(sheet_of(cells, recomputes))
        assert read(sheet_of(cells, "0")) == [[5, 0]]
    assert read(sheet_of('<c r="A1" t="b"><f>1=2</f><v>0</v></c><c r="B1"><v>0</v></c>', recomputes)) == [
        [0, 0]
    ]


@pytest.mark.parametrize(("row", "column"), [(2, "B"), (2, "F"), (9, "B")])
def test_hidden_lines_ask(row, column):
    book = pytest.importorskip("openpyxl").Workbook()
    for line in np.array(M) - 1:
        book.active.append(line.tolist())
    book.active.row_dimensions[row].hidden = book.active.column_dimensions[column].hidden = True
    with pytest.raises(bp.InputError, match=r"--hidden.*--no-hidden"):
        read(content := saved(book.save))
    shown = np.ix_([0, 2] if row == 2 else [0, 1, 2], [0, 2] if column == "B" else [0, 1, 2])
    assert np.array_equal(read(content, hidden=True), np.array(M) - 1)
    assert np.array_equal(read(content, hidden=False), (np.array(M) - 1)[shown])


def matlab(order, flags, *parts):
    """A 1 x 1 variable as MATLAB stores it: each part in the smallest type that holds it."""

    def element(code, data):
        return struct.pack(order + "II", code, len(data)) + data + bytes(-len(data) % 8)

    heads = (6, "II", flags, 0), (5, "ii", 1, 1), (1, "c", b"A")
    body = b"".join(element(code, struct.pack(order + form, *x)) for code, form, *x in (*heads, *parts))
    return b"MATLAB 5.0 MAT-file".ljust(124) + struct.pack(order + "HH", 256, 0x4D49) + element(14, body)


@pytest.mark.parametrize("order", "<>")
def test_a_matlab_variable_has_its_own_type(order):
    for content, dtype, value in (
        (matlab(order, 6, (2, "B", 5)), "float64", 5),
        (matlab(order, 0x806, (5, "i", 100000), (9, "d", 0.1)), "complex128", 100000 + 0.1j),
        (matlab(order, 0x806, (5, "i", 2**24 + 1), (2, "B", 1)), "complex128", 2**24 + 1 + 1j),
        (matlab(order, 0x807, (7, "f", 0.5), (7, "f", 2)), "complex64", 0.5 + 2j),
        (matlab(order, 14, (12, "q", 2**60 + 1)), "int64", 2**60 + 1),
        (matlab(order, 0x209, (2, "B", 1)), "bool", True),
    ):
        assert (read(content).dtype, read(content).tolist()) == (dtype, [[value]])
    with pytest.raises(bp.InputError, match="complex integers"):
        read(matlab(order, 0x80E, (12, "q", 2**60 + 1), (2, "B", 1)))
    with pytest.raises(bp.InputError, match="damaged"):
        read(matlab(order, 6, (200, "d", 1)))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: xlsx(A=[[1, 2], [datetime.date(2020, 1, 2), 4]]), "line 2, column 1: .* a date"),
        (lambda: xlsx(A=[[1, "#DIV/0!"], [3, 4]]), "line 1, column 2: .* an error"),
        (lambda: xlsx(A=[[1, 2, 3], [4, None, 6], [7, 8, 9]]), "line 2, column 2: an empty cell"),
        (xlsx, "0 sheets"),
        (lambda: saved(np.savez, np.array([[10**30]])), "never loaded"),
        (lambda: saved(scipy.sparse.save_npz, scipy.sparse.csr_array([[1, np.inf]])), "row 1, column 2"),
        (lambda: mat(A={"x": 1}), "no array of numbers"),
        (lambda: mat(A="text"), "not numbers"),
        (lambda: mat(A=np.zeros((2, 2, 2))), "two dimensions"),
        (lambda: b"MATLAB 7.3 MAT-file".ljust(512, b"\0"), "with -v7"),
    ],
)
def test_refusals(build, words):
    with pytest.raises(bp.InputError, match=words):
        read(build())


def test_a_sheet_that_spans_too_many_cells():
    with pytest.raises(bp.LimitError, match="10,000,000 cells"):
        read(xlsx(A=[{"XFD": 1}] * 700))


def test_a_missing_extra_is_named(monkeypatch):
    content = xlsx(A=M)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(bp.UnsupportedError, match="'xlsx' extra"):
        read(content)


def test_cut_or_damaged():
    rng, sparse = random.Random(2), scipy.sparse.csc_array(np.array(M) * 1j)
    for content in (mat(A=M), mat(A=sparse), mat(True, A=M), saved(scipy.sparse.save_npz, sparse), xlsx(A=M)):
        for end in rng.sample(range(20, len(content)), 30):
            with pytest.raises(bp.InputError):
                read(content[:end])
    for content in (mat(A=M), mat(A=sparse)):
        refused = 0
        for at in range(124, len(content)):
            try:
                read(content[:at] + rng.randbytes(1) + content[at + 1 :])
            except bp.BandpermError:
                refused += 1
        assert refused > 20
