"""Programs written against a release keep working, and what they stored opens."""

import inspect
import io
import json
import pickle
import re
from fractions import Fraction
from functools import reduce

import pytest
from conftest import REFERENCE

import bandperm as bp

RELEASES = REFERENCE.parent / "releases"
ABSENT = pytest.param(None, marks=pytest.mark.skip(reason="../shared/releases is absent"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(
    params=sorted(RELEASES.glob("*/interface.json")) or [ABSENT], ids=lambda p: p and p.parent.name
)
def release(request):
    return request.param.parent


def loaded(path):
    return json.loads(path.read_text())


def test_every_file_has_a_test(release):
    known = {
        "interface.json",
        "pickles.json",
        "four-zeros.txt",
        "menage-recurrence.txt",
        "menage-recurrence.json",
    }
    assert {path.name for path in release.iterdir()} == known | set(loaded(release / "pickles.json"))


def test_names_attributes_and_parameters(release):
    for name, recorded in loaded(release / "interface.json")["library"].items():
        found = reduce(getattr, name.split("."), bp)
        fields = getattr(found, "__dataclass_fields__", {})
        assert set(recorded.get("attributes", ())) <= {*dir(found), *fields}, name
        if "parameters" not in recorded:
            continue
        now = inspect.signature(found).parameters
        for place, (parameter, kind, _) in enumerate(recorded["parameters"]):
            assert now[parameter].kind.name in (kind, "POSITIONAL_OR_KEYWORD"), (name, parameter)
            assert kind not in POSITIONAL or list(now)[place] == parameter, (name, parameter)
        required = {p.name for p in now.values() if p.default is p.empty and "VAR" not in p.kind.name}
        assert required <= {p for p, _, need in recorded["parameters"] if need == "required"}, name


def test_commands_and_flags(release, run):
    for command, flags in loaded(release / "interface.json")["command"].items():
        options = run(command, "--help").out.partition("Options:")[2]
        assert set(flags) <= set(re.findall(r"--?[a-z][a-z-]*", options)), command


def test_methods(release):
    band = bp.circulant([2, 3])
    for method in loaded(release / "interface.json")["methods"]:
        assert bp.approximate(band, 5, method=method).unique_fmpz() == bp.permanent(band, 5), method


def test_pickles(release):
    for name, expression in loaded(release / "pickles.json").items():
        stored = pickle.loads((release / name).read_bytes())
        fresh = eval(expression, {"bp": bp, "Fraction": Fraction})
        assert (type(stored), stored, repr(stored)) == (type(fresh), fresh, repr(fresh)), name
        if isinstance(stored, bp.Band):
            assert {fresh: name}[stored] == name
            assert bp.permanent(stored, 6) == bp.permanent(fresh, 6)


def test_the_b_file_continues(release, run, tmp_path):
    stored, copy = (release / "four-zeros.txt").read_bytes(), tmp_path / "b.txt"
    copy.write_bytes(stored)
    words = ("terms", "0,0,0,0", "--from", 6, "--to", 30)
    assert run(*words, "-o", copy, "--resume").status == 0
    assert copy.read_bytes().startswith(stored)
    assert copy.read_text() == run(*words).out


def test_the_recurrence(release, run, monkeypatch):
    text = (release / "menage-recurrence.txt").read_bytes()
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text)))
    stored = loaded(release / "menage-recurrence.json")
    assert run("prove", "menage", "-").out == f"holds for n >= {stored['start']}\n"

    coefficients = [list(map(int, row)) for row in stored["coefficients"]]
    found = bp.Recurrence(
        coefficients, stored["start"], {int(n): int(x) for n, x in stored["initial"].items()}
    )
    assert bp.prove(bp.circulant([0, 0]), found).start == stored["start"]
    assert stored.items() <= json.loads(found.export("json")).items()
    assert stored.keys() <= json.loads(run("recurrence", "menage", "--json").out).keys()
