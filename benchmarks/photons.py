"""Boson samples, amplitudes and repeated lines, beside the peers that are installed."""

from functools import partial
from importlib import import_module
from importlib.util import find_spec
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy.linalg import dft
from scipy.stats import unitary_group

import bandperm as bp
from benchmarks.measuring import Report, agree, duration, figure, one_core, timed


def _compare_samples(samples: Any, unitary: Any, photons: int) -> None:
    """Each mode's mean count must be within six standard errors of the truth."""
    means = (abs(unitary[:, :photons]) ** 2).sum(1)
    agree(bool((abs(samples.mean(0) - means) < 6 * np.sqrt(means * (1 + means) / len(samples))).all()), True)


def _against_exqalibur(report: Report, unitary: Any) -> None:
    peer = import_module("exqalibur")
    peer.Config.compute_max_thread_count = 1
    for photons, size, goal in ((20, 30, 8), (8, 20_000, 1)):
        inputs, sampler = [1] * photons + [0] * (60 - photons), peer.Clifford2017()
        sampler.set_unitary(unitary)
        sampler.set_input_state(peer.FockState(inputs))
        ours, samples = timed(partial(bp.boson_sample, unitary, inputs, size=size, seed=1, workers=1), 1)
        theirs, states = timed(partial(sampler.samples, size), 1)
        for found in (samples, np.array([list(state) for state in states])):
            _compare_samples(found, unitary, photons)
        work = f"{size:,} boson samples, 60 modes, {photons} photons"
        report.row(
            work, duration(ours), f"exqalibur {duration(theirs)}", *report.at_least(theirs / ours, goal)
        )
    stack = dft(8, "sqrtn")[np.array(list(combinations_with_replacement(range(8), 8)))]
    ours, values = timed(lambda: bp.permanents(stack, atol=1e-12, workers=1))
    theirs, others = timed(lambda: [peer.permanent_cx(matrix) for matrix in stack])
    agree(bool(abs(values - others).max() < 1e-11), True)
    work = "the 6,435 outputs of the 8-mode Fourier matrix"
    report.row(work, duration(ours), f"exqalibur {duration(theirs)}", *report.at_least(theirs / ours, 3))


def _against_piquasso(report: Report, matrix: Any) -> None:
    peer = import_module("piquasso._math.permanent").permanent
    rows, columns = np.full(6, 4, np.int32), np.ones(24, np.int32)
    ours, value = timed(lambda: bp.permanent(matrix, rows=rows, columns=columns, workers=1))
    theirs, other = timed(lambda: peer(matrix, rows, columns))
    agree(value, complex(other))
    work = "6 rows taken 4 times each, 24 columns"
    report.row(work, duration(ours), f"piquasso {duration(theirs)}", f"{figure(theirs / ours)} ×", "")


def photons(report: Report) -> None:
    report.table("Work", "bandperm", "Peer", "Speed-up", "Goal")
    unitary = unitary_group.rvs(60, random_state=0)
    with one_core():
        for name, compare, matrix in (
            ("exqalibur", _against_exqalibur, unitary),
            ("piquasso", _against_piquasso, unitary[:6, :24].copy()),
        ):
            if find_spec(name):
                compare(report, matrix)
            else:
                report.row(f"beside {name}", "", "not installed", "", "")
