"""Forks, daemons, and the limits of the machine."""

import os
import subprocess
import sys

import pytest

from bandperm._base.memory import _cgroup_limits
from bandperm._runtime.compiled import is_disabled
from bandperm._runtime.work import Work

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


def printed(script, **settings):
    command = [sys.executable, "-W", "ignore", "-c", script]
    done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True, timeout=100)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


FORK = """
import os, signal, threading, time, flint, bandperm as bp
from bandperm._arithmetic import balls
from bandperm._simd import sampling
is_inside, band = threading.Event(), bp.circulant([2, 3, 5])
def stay(*_):
    is_inside.set()
    time.sleep(60)
{}
threading.Thread(target=busy, daemon=True).start()
is_inside.wait()
if os.fork() == 0:
    signal.alarm(30)
    {}
    print(flint.ctx.prec, bp.approximate(bp.circulant([2, 3, 5]), 8).contains(8915249), flush=True)
else:
    print(os.wait()[1], flush=True)
os._exit(0)
"""
BUSY = {
    "precision": ("def busy():\n    with balls.precision(500), balls.precision(20): stay()", ""),
    "cached property": (
        "member = bp.Band._identity; compute, member.func = member.func, stay\n"
        "def busy(): bp.circulant([7])._identity",
        "member.func = compute; hash(bp.circulant([8]))",
    ),
    "compiler": (
        "import numba.core.event as event\n"
        "class Watch(event.Listener):\n    on_start = on_end = lambda *_: is_inside.set()\n"
        "event.register('numba:compile', Watch()); busy = sampling.INTERPOLATION.load",
        "sampling.INTERPOLATION.load()",
    ),
}


@needs_fork
@pytest.mark.parametrize("name", BUSY)
def test_a_fork_while_another_thread_holds_a_lock(name, tmp_path):
    if name == "compiler" and is_disabled():
        pytest.skip("NUMBA_DISABLE_JIT is set")
    assert printed(FORK.format(*BUSY[name]), NUMBA_CACHE_DIR=str(tmp_path)) == ["53", "True", "0"]


@needs_fork
def test_inside_a_multiprocessing_pool():
    script = """
import multiprocessing, bandperm as bp
from bandperm._runtime import parallel
parallel.PROCESSES_FROM_SECONDS = 0
def value(workers): return bp.permanent(bp.circulant([2, 3, 5]), 5000, workers=workers)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(value, [2]) == value(1))
"""
    assert printed(script) == ["True"]


@pytest.mark.skipif(sys.platform != "linux" or is_disabled(), reason="needs Linux, and kernels")
@pytest.mark.parametrize(
    ("line", "is_compiled"),
    [("flags : sse2 avx", False), ("flags : fma avx2", True), ("Features : fp", True)],
)
def test_without_fused_multiply_add_the_planner_takes_plain_routes(line, is_compiled):
    script = f"""
import bandperm as bp
from bandperm._runtime import compiled
compiled.processor_lines = lambda: [{line!r}]
print("compiled" in bp.explain(bp.circulant([0] * 10), 100).reason)
"""
    assert printed(script) == [str(is_compiled)]


def test_the_default_workers_are_those_that_loky_counts(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert (Work().workers, Work(5).workers) == (1, 5)


@pytest.mark.parametrize(
    ("groups", "files", "limit"),
    [
        ("0::/job/step", {"job/memory.max": 5, "job/step/memory.max": "max", "other/memory.max": 1}, 5),
        ("0::/job/step", {"memory.max": 9, "job/step/memory.max": 7}, 7),
        ("4:memory:/a:b\n3:cpu:/c\n0::/", {"memory/a:b/memory.limit_in_bytes": 6, "c/memory.max": 1}, 6),
        ("4:memory:/docker/hidden", {"memory/memory.limit_in_bytes": 8}, 8),
        ("0::/", {"memory.max": "max"}, None),
    ],
)
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's names of files")
def test_the_memory_limit_of_nested_control_groups(tmp_path, groups, files, limit):
    files = {"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{name}": x for name, x in files.items()}
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert min(_cgroup_limits(tmp_path), default=None) == limit
