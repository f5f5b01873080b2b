import json
import os
import pty
import signal
import subprocess
import sys
import termios

import pytest
from conftest import start

import bandperm as bp


@pytest.mark.parametrize(
    ("words", "printed"),
    [
        (["2,3,5", "-n", "8"], "8915249"),
        (["-n", "8e0", "2,", "3,", "5"], "8915249"),
        (["[2, 3, 5]", "-n8", "--method", "defects"], "8915249"),
        (["-1,2", "-n", "2"], "5"),
        (["−1,", "-2", "-n", "2"], "5"),
        (["1/2", "-n", "2"], "5/4"),
        (["-.1", "-n", "2"], "101/100"),
        (["2+3i", "-n", "2"], "-4+12i"),
        (["2+3j", "-n", "2", "--background", "-1/2"], "-19/4+12i"),
        (["-i", "-n", "1"], "-1i"),
        (["c0,c1", "-n", "2"], "c0^2 + c1^2"),
        (["1,1,1", "-n", "10", "--toeplitz", "--offset", "-1", "--background", "0"], "89"),
        (["-1:1,0:1,1:1", "-n", "10", "--toeplitz", "--background=0"], "89"),
        (["Ménage", "-n", "7"], "579"),
        (["A001887", "-n", "7", "--mod", "10^2"], "36"),
    ],
)
def test_value(run, words, printed):
    result = run("value", *words)
    assert (result.status, result.out, result.err) == (0, printed + "\n", "")


def test_json_and_explain(run):
    result = run("value", "2,3,5", "-n", "2000", "--json", "--explain")
    assert json.loads(result.out)["value"] == str(bp.permanent(bp.circulant([2, 3, 5]), 2000))
    assert "recurrence" in result.err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("value 2 -n -3", "at least 0"),
        ("value 2 -n 2.5", "not an integer"),
        ("value 2 -n 1e999999999", "exponents"),
        ("value 2", "-n"),
        ("value 2,,5 -n 5", "entry 2"),
        ("value -n 5 2,3,", "entry 3"),
        ("value 1/0 -n 5", "zero"),
        ("value nan -n 5", "NaN"),
        ("value 1e999999999 -n 5", "exponents"),
        ("value print(1) -n 5", "not a number"),
        ("value menge -n 5", "known names"),
        ("value ab -n 5", "not a number"),
        ("value 2 -n 5 --method fast", "recurrence, transfer"),
        ("value 2,3,5 -n 2", "meet"),
        ("value 0,0 -n 1e15", "would take"),
        ("value a,b,c -n 100000", "would take"),
        ("value 0:1,0:2 -n 5", "twice"),
        ("value 0:1,2 -n 5", "mix"),
        ("value 0 -n 5 --mod 0", "at least 1"),
        ("value menage -n 5 --background 2", "fixes"),
        (f"value {','.join('0' * 40)} -n 100", "would take"),
        ("terms 0 --from 5 --to 4", "above"),
        ("terms 0 --to 1e30", "would take"),
        ("terms 0 --to 4 -o /no/such/folder/b.txt", "cannot write"),
        ("terms 0 --to 4 --resume", "-o"),
        ("hits 2,3 -n 5", "zeros"),
        ("valeu 2", "No such command"),
    ],
)
def test_bad_input(run, line, cause):
    result = run(*line.split())
    assert (result.status, result.out) == (2, "")
    assert cause in result.err


def test_version_and_paper(run):
    assert run("--version").out == f"bandperm {bp.__version__}\n"
    assert run("paper").status == 0


def test_hits(run):
    assert run("hits", "0,0", "-n", 5).out == "13 30 40 20 15 2\n"
    assert run("terms", "0,0", "--from", 5, "--to", 5, "--hits", 2).out == "5 40\n"


def test_terms_remarks_on_a_convention(run):
    result = run("terms", "A000179", "--to", 4)
    assert result.out == "0 1\n1 0\n2 0\n3 1\n4 2\n"
    assert "-1 at n = 1" in result.err
    assert json.loads(run("terms", "2,3", "--to", 3, "--json").out) == {"terms": {"2": "13", "3": "54"}}


def test_terms_overwrites_only_when_forced(run, tmp_path):
    path = tmp_path / "b.txt"
    path.write_text("mine")
    assert run("terms", "0", "--to", 2, "-o", path).status == 2
    assert run("terms", "0", "--to", "1e12", "-o", path, "--force").status == 2
    assert path.read_text() == "mine"
    assert run("terms", "0", "--to", 2, "-o", path, "--force").status == 0
    assert path.read_bytes() == b"1 0\n2 1\n"


def test_a_closed_pipe_ends_it_quietly():
    with start("terms", "0", "--to", 3000, "--mod", "10^900") as process:
        assert process.stdout.readline() == "1 0\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 0)


def test_a_terminal_shows_progress_and_ctrl_c_ends_the_work():
    reader, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    # A test run in the background has Ctrl-C ignored, and would hand that on.
    options = {"start_new_session": True, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with start("value", "2,3,5", "-n", "1e6", stderr=terminal, **options) as process:
        shown = b""
        while b"left" not in shown:
            shown += os.read(reader, 4096)
        os.killpg(process.pid, signal.SIGINT)
        while b"interrupted" not in shown:
            shown += os.read(reader, 4096)
        assert (process.wait(), process.stdout.read()) == (130, "")
    assert b"Traceback" not in shown


def test_a_small_value_imports_nothing_heavy():
    script = (
        "import sys; from bandperm._command.main import main; main(['value', '2,3,5', '-n', '8']);"
        "print([x for x in ('numpy', 'numba', 'scipy', 'sympy', 'tqdm', 'loky') if x in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "8915249\n[]\n"
