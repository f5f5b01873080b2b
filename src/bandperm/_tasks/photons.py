"""Photons in an interferometer. Its matrix is a complex array [output mode, input mode]; counts are by mode."""

from dataclasses import dataclass
from typing import Any

from bandperm._tasks.task import Batch, Question

AMPLITUDE_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Transitions(Batch):
    """The permanents with these counts as multiplicities, each over the root of all the counts' factorials."""

    unitary: Any
    inputs: Any
    outputs: Any  # [transition, mode], each with as many photons as went in


@dataclass(frozen=True, eq=False)
class Photons:
    unitary: Any  # or some of its columns
    inputs: Any
    sizes = (0,)


@dataclass(frozen=True, eq=False)
class BosonSamples(Question):
    """The answer is an array [sample, mode] of counts. Each sample takes two numbers a photon from `chance`."""

    size: int
    chance: Any  # a NumPy generator
