"""The options that make a family, against the library's bands and published terms."""

import json
from fractions import Fraction

import pytest
from conftest import reference_cases

import bandperm as bp
from bandperm._formats.families import parse_moves, parse_size
from bandperm._plots.pictures import approach, title

ROOK = "0,1/0,-1/1,0/-1,0"


def family_words(entry):
    """An entry of the reference data, as it is typed."""
    size = ["--size", f"{entry.get('step', 1)}*n{entry['shift']:+}"]
    if "moves" in entry:
        return ["--grid", entry["width"], "/".join(f"{a},{b}" for a, b in entry["moves"]), *size]
    band = ",".join(f"{offset}:{'|'.join(map(str, x))}" for offset, x in entry["diagonals"].items())
    words = [band, "--background", entry["background"], "--extra-columns", entry.get("extra_columns", 0)]
    for row, column, value in entry.get("defects", ()):
        words += ["--defect", f"{row},{column}={value}"]
    return words + ["--toeplitz"] * (entry["shape"] == "toeplitz") + size


@pytest.mark.parametrize("entry", reference_cases("families.json") + reference_cases("grids.json")[:12])
def test_published_data_lines(run, entry):
    indices = list(entry["terms"])[:3]
    result = run("terms", *family_words(entry), "--from", indices[0], "--to", indices[-1], "--format", "data")
    assert (result.status, result.out) == (0, ", ".join(entry["terms"][n] for n in indices) + "\n")


@pytest.mark.parametrize(
    ("line", "band"),
    [
        (f"--grid 2 {ROOK}", bp.grid(2, [(0, 1), (0, -1), (1, 0), (-1, 0)])),
        (
            "-1,0=1/2/0,0/1,1:a/0,-1=-2 --wrap both --grid 3",
            bp.grid(3, {(-1, 0): Fraction(1, 2), (0, 0): 1, (1, 1): "a", (0, -1): -2}, wrap="both"),
        ),
        (
            "--grid 2 0,0=0 --background 3 --size n-1",
            bp.grid(2, {(0, 0): 0}, background=3).reindexed(shift=-1),
        ),
        (
            "-1:1|0,0:0,1:0|1 --toeplitz --size 2*n",
            bp.toeplitz({-1: [1, 0], 0: 0, 1: [0, 1]}).reindexed(step=2),
        ),
        ("2|a,3 --offset -1 --size -2+2n", bp.circulant({-1: [2, "a"], 0: 3}).reindexed(step=2, shift=-2)),
        (
            "2,3 --defect -1,0=7 --defect=0,-1=b --size n+2",
            bp.circulant([2, 3]).with_defects({(-1, 0): 7, (0, -1): "b"}).reindexed(shift=2),
        ),
        ("straight-menage --extra-columns 2", bp.toeplitz([0, 0], extra_columns=2)),
    ],
)
def test_value_is_that_of_the_library_band(run, line, band):
    result = run("value", *line.split(), "-n", 3)
    assert (result.status, result.out, result.err) == (0, bp.to_text(bp.permanent(band, 3)) + "\n", "")


@pytest.mark.parametrize(
    "text",
    [
        "0,1/-1,0/1,-2",
        "0,1 -1,0 or 1,-2",
        " 0, 1 / −1, 0\t/1, -2",
        "(0,1) (-1,0) (+1,-2)",
        "0,1/-1,0=1/1/1,-2/0,1",
    ],
)
def test_ways_to_write_moves(text):
    assert parse_moves(text) == {(0, 1): 1, (-1, 0): 1, (1, -2): 1}


@pytest.mark.parametrize(
    "text", ["2n+6", "2 * n + 6", "6+n*2", "2(n+3)", "(n + 3)*2", "3n−(n-6)", "2n+10^1-4"]
)
def test_ways_to_write_a_size(text):
    assert parse_size(text) == (2, 6)


@pytest.mark.parametrize(
    ("line", "first"),
    [
        ("0 --size n-4", 4),
        ("0 --size 2n+5", 1),
        ("2,3,2", 3),
        ("2,3,5,7 --size 2n", 2),
        ("0,0 --toeplitz --defect 3,4=1 --size n-1", 6),
        ("0 --defect 1,1=2 --defect -2,-2=3", 4),
        ("menage --size n-3", 3),
        ("menage --defect 0,0=1", 1),
        ("--grid 2 1,0=2/-1,0=3 --wrap along", 3),
    ],
)
def test_terms_start_at_the_first_index_and_resume_there(run, tmp_path, line, first):
    words, path = ("terms", *line.split(), "--to", 9), tmp_path / "b.txt"
    whole = run(*words)
    assert (whole.err, [int(row.split()[0]) for row in whole.out.splitlines()]) == ("", [*range(first, 10)])
    path.write_text(whole.out[: len(whole.out) // 2])
    assert (run(*words, "-o", path, "--resume").status, path.read_text()) == (0, whole.out)


def test_a_file_of_another_index_is_not_resumed(run, tmp_path):
    path = tmp_path / "b.txt"
    path.write_text(before := run("terms", "0", "--to", 5).out)
    assert run("terms", "0", "--size", "n+1", "--to", 9, "-o", path, "--resume").status == 2
    assert path.read_text() == before


def test_formats_of_terms(run):
    late = run("terms", "0", "--size", "n-3", "--to", 6, "--format", "data")
    assert (late.out, "starts at n = 3" in late.err) == ("1, 0, 1, 2\n", True)
    long = run("terms", "0", "--to", 40, "--format", "data")
    fitting = run("terms", "0", "--to", int(long.err.split()[-1]), "--format", "data")
    assert (fitting.err, len(fitting.out) <= 261 < long.out.index(",", len(fitting.out))) == ("", True)
    assert json.loads(run("terms", "0", "--to", 2, "--format", "json").out) == {"terms": {"1": "0", "2": "1"}}


def test_gf_of_the_squared_fibonacci_numbers(run):
    ladder = ("--grid", 2, ROOK)
    assert run("gf", *ladder).out == "G.f.: (1 - x)/(1 - 2*x - 2*x^2 + x^3)\n"
    found = json.loads(run("gf", *ladder, "--size", "n-1", "--start", 2, "--json").out)
    assert (found["numerator"], found["start"]) == (["0", "0", "1", "2", "-1"], 2)
    for language in ("text", "pari"):
        assert "x^3" in run("gf", *ladder, "--format", language).out
    assert run("prove", *ladder, run("gf", *ladder).out).status == 0
    assert run("prove", *ladder, "--size", "n+1", run("gf", *ladder).out).status == 1
    refused = run("gf", *ladder, "--background", 2)
    assert (refused.status, refused.out, "background 0" in refused.err) == (2, "", True)


def test_recurrences_count_in_the_index(run):
    couples = ("-1:1|0,0:0,1:0|1", "--toeplitz")
    claim = run("recurrence", *couples, "--size", "2*n").out
    assert "a(1) = 0, a(2) = 4" in claim
    assert run("prove", *couples, "--size", "2*n", claim).status == 0
    assert run("prove", *couples, "--size", "2*n+2", claim).status == 1


def test_hits_of_a_family(run):
    assert run("hits", "--grid", 2, "0,0=0", "--background", 1, "-n", 2).out == "9 8 6 0 1\n"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (ROOK, "add --grid"),
        ("0 --wrap both", "needs --grid"),
        (f"--grid 0 {ROOK}", "width"),
        (f"--grid 1e18 {ROOK}", "wide"),
        (f"--grid 2 {ROOK} --wrap torus", "along"),
        (f"--grid 2 {ROOK} --toeplitz", "leave out --toeplitz"),
        (f"--grid 2 {ROOK} --offset 1", "leave out --offset"),
        (f"--grid 2 {ROOK} --extra-columns 1", "square"),
        ("--grid 2 0,1/1", "ALONG,ACROSS"),
        ("--grid 2 0,1=2,3", "ALONG,ACROSS"),
        ("--grid 2 0,1=", "ALONG,ACROSS"),
        ("--grid 2 menage", "ALONG,ACROSS"),
        ("--grid 2 0,1=1/0", "zero"),
        ("--grid 2 0,1/0,1=2", "twice"),
        ("0 --extra-columns 1", "needs --toeplitz"),
        ("0 --extra-columns -1 --toeplitz", "at least 0"),
        ("menage --extra-columns 1", "fixes"),
        ("0:1|", "empty"),
        ("0:", "empty"),
        ("0:1|2", "--size"),
        ("0 --defect 1,1", "ROW,COLUMN=VALUE"),
        ("0 --defect 0,0=1,1,1=2", "once for each"),
        ("0 --defect 5,0=1", "outside"),
        ("0 --defect 1,1=2 --defect 1,1=3", "twice"),
        ("0 --size n-9", "negative"),
        ("0 --size 7", "does not grow"),
        ("0 --size 9-n", "does not grow"),
        *(
            (f"0 --size={x}", "not linear")
            for x in ("", "n^2", "n*n", "n/2", "2^n", "n2", "1.5n", "n+", "k", "n(2)")
        ),
        ("0 --size exit(0)", "not linear"),
        ("0 --size 1e18*n", "would take"),
        ("0 --format data --json", "leave one out"),
        ("0 --format data --resume -o b.txt", "another format"),
    ],
)
def test_bad_options(run, line, cause):
    result = run("terms", *line.split(), "--from", 3, "--to", 3)
    assert (result.status, result.out) == (2, "")
    assert cause in result.err


def test_the_system_of_a_family_is_the_librarys(run):
    band = bp.toeplitz(["a"], extra_columns=1).with_defects({(0, 0): "b"}).reindexed(shift=1)
    result = run("system", "a", "--toeplitz", "--extra-columns", 1, "--defect", "0,0=b", "--size", "n+1")
    assert (result.status, result.out) == (0, f"{bp.system(band)}\n")


def test_asymptotics_count_in_the_index(run):
    # The ladder has F(n + 1)^2, which grows like φ^(2n).
    found = json.loads(run("asymptotics", "--grid", 2, ROOK, "--size", "2n", "--json").out)
    assert found["rate"].startswith("[6.8541019662")
    assert run("asymptotics", "0", "--size", "2n+1").out.startswith("per = (2*n + 1)! * exp(-1)")


def test_the_axis_of_a_plot_is_the_index():
    band = bp.circulant([0]).reindexed(step=2, shift=-6)
    (axes,) = approach(band, 6, 1, {"time_limit": 60}).axes
    places, values = axes.lines[0].get_data()
    assert (list(places), list(values)) == ([4, 5, 6], pytest.approx([1 / 2, 9 / 24, 265 / 720]))
    assert "n!" not in axes.get_ylabel()


def test_the_title_of_a_plot_names_the_family():
    band = bp.grid(2, {(0, 0): 1, (1, 0): "a"}, wrap="along").with_defects({(0, -1): 7}).reindexed(shift=1)
    assert (
        title(band) == "Grid of width 2 (0,0 1,0=a) on background 0\nlength n + 1; wrap along; defects 0,-1=7"
    )
    band = bp.toeplitz({1: [0, 2]}, extra_columns=3).reindexed(step=2, shift=-1)
    assert title(band, ", n = 5") == "Toeplitz (1: 0|2) on background 1, n = 5\nsize 2n − 1; extra columns 3"
