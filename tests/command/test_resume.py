"""`terms --resume`: whatever a crash leaves behind continues to the same file."""

import resource
import signal
import time

import pytest
from conftest import start

from bandperm._formats import bfile

WORDS = ("terms", "2,3,5", "--to", 25)


@pytest.fixture
def whole(run):
    return run(*WORDS).out.encode()


def test_every_cut(run, whole, tmp_path):
    path = tmp_path / "b.txt"
    for length in [*range(40), *range(40, len(whole), 13), len(whole) - 1, len(whole)]:
        path.write_bytes(whole[:length])
        assert run(*WORDS, "-o", path, "--resume").status == 0
        assert path.read_bytes() == whole, length


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf", b"\xef\xbb\xbf# M\xc3\xa9nage\r\n\r\n"])
def test_a_file_from_windows_keeps_its_form(run, whole, tmp_path, mark):
    path, windows = tmp_path / "b.txt", whole.replace(b"\n", b"\r\n")
    for length in [*range(windows.index(b"\r") + 1, 30), len(windows) - 1, len(windows)]:
        path.write_bytes(mark + windows[:length])
        assert run(*WORDS, "-o", path, "--resume").status == 0
        assert path.read_bytes() == mark + windows, length


@pytest.mark.parametrize(
    "options", [("--mod", 97), ("--hits", 1), ("--background", "1/2"), ("--background", "a")]
)
def test_other_kinds_of_terms(run, tmp_path, options):
    words, path = ("terms", "0,0", "--to", 12, *options), tmp_path / "b.txt"
    expected = run(*words).out
    path.write_text(expected[: len(expected) // 2] + "\0\0\0")
    assert run(*words, "-o", path, "--resume").status == 0
    assert path.read_text() == expected


def test_a_missing_file_is_started_and_a_longer_one_is_kept(run, whole, tmp_path):
    path = tmp_path / "b.txt"
    assert run(*WORDS, "-o", path, "--resume").status == 0
    assert run(*WORDS[:-1], 10, "-o", path, "--resume").status == 0
    assert path.read_bytes() == whole


def test_other_files_are_left_alone(run, whole, tmp_path):
    path = tmp_path / "b.txt"
    other = run("terms", "2,3,6", "--to", 9).out.encode()
    lines = whole.splitlines(keepends=True)
    last_digit = b"".join(lines[:9]) + lines[9][:-2] + b"%d\n" % ((int(lines[9][-2:]) + 1) % 10)
    for contents in (
        other,
        other[:4],
        last_digit,
        b"".join(lines[1:]),
        b"".join(lines[:3] + lines[4:]),
        b"notes",
        whole.replace(b"\n", b"\r"),
        other.replace(b"\n", b"\r\n"),
        b"\xff\xfe\n",
    ):
        path.write_bytes(contents)
        result = run(*WORDS, "-o", path, "--resume")
        assert (result.status, path.read_bytes()) == (2, contents)
        assert "left as it is" in result.err


def test_bare_carriage_returns_are_named(run, whole, tmp_path):
    (tmp_path / "b.txt").write_bytes(whole.replace(b"\n", b"\r"))
    assert "CR alone" in run(*WORDS, "-o", tmp_path / "b.txt", "--resume").err


def test_residues_and_unfinished_tails_are_refused(run, whole, tmp_path):
    path = tmp_path / "b.txt"
    for contents in (run(*WORDS[:-1], 24, "--mod", "2^61-1").out.encode(), whole + b"26 999"):
        path.write_bytes(contents)
        assert (run(*WORDS, "-o", path, "--resume").status, path.read_bytes()) == (2, contents)


def test_a_file_that_another_run_is_writing_is_left_alone(run, whole, tmp_path):
    path = tmp_path / "b.txt"
    path.write_bytes(whole[:40])
    with bfile.opened(path, "a"):
        for flag in ("--resume", "--force"):
            result = run(*WORDS, "-o", path, flag)
            assert result.status == 2 and "another run is writing" in result.err
    assert path.read_bytes() == whole[:40]
    assert run(*WORDS, "-o", path, "--resume").status == 0 and path.read_bytes() == whole


def test_kill_9(run, tmp_path):
    words, path = ("terms", "0,0,0,0", "--to", 2500), tmp_path / "b.txt"
    for size in (1000, 10**6):
        with start(*words, "-o", path, "--resume") as process:
            while process.poll() is None and not (path.exists() and path.stat().st_size > size):
                time.sleep(0.001)
            process.kill()
    assert run(*words, "-o", path, "--resume").status == 0
    assert path.read_text() == run(*words).out


def test_a_full_disk(run, whole, tmp_path):
    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    path = tmp_path / "b.txt"
    with start(*WORDS, "-o", path, preexec_fn=limit_files) as process:
        assert "--resume continues" in process.communicate()[1]
    assert (process.returncode, path.read_bytes()) == (2, whole[:100])
    assert run(*WORDS, "-o", path, "--resume").status == 0
    assert path.read_bytes() == whole
