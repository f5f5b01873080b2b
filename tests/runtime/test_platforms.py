"""Forks, daemons, and the limits of the machine."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product

import flint
import psutil
import pytest

import bandperm as bp
from bandperm._arithmetic.balls import precision
from bandperm._base import memory
from bandperm._runtime import kernel_cache
from bandperm._runtime.compiled import FAMILIES, is_disabled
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
        "member = bp.Band._identity; compute, member._compute = member._compute, stay\n"
        "def busy(): bp.circulant([7])._identity",
        "member._compute = compute; hash(bp.circulant([8]))",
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


@pytest.mark.parametrize(("text", "is_limit"), [("4096\n", True), ("max\n", False)])
def test_the_memory_limit_of_a_container(tmp_path, monkeypatch, text, is_limit):
    (tmp_path / "memory.max").write_text(text)
    monkeypatch.setattr(memory, "_CONTAINER_LIMITS", (tmp_path / "absent", tmp_path / "memory.max"))
    assert memory._installed.__wrapped__() == (4096 if is_limit else psutil.virtual_memory().total)


def test_off_linux_the_name_of_stored_code_holds_the_processor(monkeypatch):
    monkeypatch.setattr(kernel_cache, "processor_lines", list)
    names = set()
    for model, features in product(["haswell", "znver4"], [["AVX2"], ["AVX2", "AVX512F"]]):
        monkeypatch.setattr("llvmlite.binding.get_host_cpu_name", partial(str, model))
        monkeypatch.setattr(kernel_cache, "processor_features", features.copy)
        names.add(kernel_cache.CacheEntry(FAMILIES[0].modules)._name)
    assert len(names) == 4


def test_balls_take_the_callers_precision_in_another_threads_turn():
    work, matrix = Work(time_limit=60), [[flint.arb(1) / 3, 1], [1, 1]]
    with ThreadPoolExecutor(1) as pool, precision(10):
        short = pool.submit(bp.permanent, matrix)
        while not short.done():
            work.check()
    assert short.result().rel_accuracy_bits() > 45


def test_a_long_sum_in_balls_gives_way_to_another_thread():
    """The long sum ends only once the short call has, and neither sees the other's precision."""
    work, is_inside, seen = Work(time_limit=60), threading.Event(), set()

    def long_sum():
        with precision(500), precision(20):
            is_inside.set()
            while not seen or not short.done():
                work.check()
                seen.add(flint.ctx.prec)

    def short_call():
        is_inside.wait()
        return bp.approximate(bp.circulant([2, 3, 5]), 8, digits=30, time_limit=30)

    with ThreadPoolExecutor(1) as pool:
        short = pool.submit(short_call)
        long_sum()
    assert short.result().unique_fmpz() == 8915249 and seen == {20}
