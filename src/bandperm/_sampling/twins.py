"""The samplers' loops, as they stand or compiled."""

from bandperm._costs.permutations import SAMPLING_COMPILING
from bandperm._runtime.twins import Twins

LOOPS = Twins("bandperm._sampling.loops", seconds=SAMPLING_COMPILING)
