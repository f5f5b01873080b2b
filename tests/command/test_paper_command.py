"""`bandperm paper`, also on a paper that has been tampered with."""

import json

import pytest
from click.testing import CliRunner

from bandperm._command.paper import command
from bandperm.paper import _misprints, _sequences, _three_diagonals


def report():
    result = CliRunner().invoke(command, ["--json"], catch_exceptions=False)
    return result.exit_code, json.loads(result.stdout)


def test_everything_holds():
    status, checks = report()
    assert status == 0 and checks["holds"]
    labels = [identity["label"] for identity in checks["identities"]]
    assert len(set(labels)) == len(labels) == 71  # the labelled displays of the paper
    evidence = {misprint["label"]: misprint["evidence"] for misprint in checks["misprints"]}
    assert "[2, 5, 3]" in evidence["circulant"]
    assert "6546" in evidence["A'R"] and "6389" in evidence["A'R"]
    assert all(number in evidence["recontresC'_nk=1"] for number in ("79", "226", "116"))
    assert "272" in evidence["3menageREB_(n)"] and "278" in evidence["3menageREB_(n)"]
    assert checks["sequences"][-1]["terms"][-1] == "23396353"


def test_a_corrupted_identity_fails_the_command(monkeypatch):
    right = _three_diagonals.B_sum
    monkeypatch.setattr(_three_diagonals, "B_sum", lambda t, n: right(t, n) + t.d[0] * t.B_sum[n - 2])
    result = CliRunner().invoke(command, catch_exceptions=False)
    assert result.exit_code == 1
    failed = {line.split()[0] for line in result.stdout.splitlines() if "FAILED" in line}
    assert {"REB_(n)", "3-menage"} <= failed and "REA" not in failed


@pytest.mark.parametrize(
    "module, name, wrong",
    [(_misprints, "menage3_B_sum", lambda t, n, factor: t.B_sum[n]), (_sequences, "menage", lambda n: n)],
)
def test_an_unrefuted_misprint_or_a_wrong_sequence_fails_the_command(monkeypatch, module, name, wrong):
    monkeypatch.setattr(module, name, wrong)
    status, checks = report()
    assert status == 1 and not checks["holds"]
