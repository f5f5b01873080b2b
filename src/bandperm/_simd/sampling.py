"""Polynomials in t from their values mod primes at consecutive points. Each pair fills one vector lane."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from flint import fmpz

from bandperm._arithmetic.images import Images, recovery_seconds
from bandperm._arithmetic.rings import Element
from bandperm._runtime.compiled import WIDTH, Kernels
from bandperm._runtime.parallel import job_count, run_jobs
from bandperm._runtime.work import Work

# A function of (primes, points, the images of the weights), each for WIDTH lanes, to an array [output, lane].
Evaluation = Callable[[Any, Any, Any], Any]

INTERPOLATION = Kernels("bandperm._simd.interpolation_kernel", seconds=0.5)
# Small points such as 0 and 1 give degenerate transfer matrices.
FIRST_POINT = 23
_BATCH_SECONDS = 1.2e-5


def batch_count(images: int, points: int) -> int:
    return -(-images * points // WIDTH)


def sampling_seconds(images: int, points: int, weights: int, batch_seconds: float) -> float:
    batches = batch_count(images, points)
    return 2e-4 + images * weights * 4e-7 + batches * (_BATCH_SECONDS + 4e-8 * weights + batch_seconds)


def interpolation_seconds(images: int, points: int) -> float:
    batches = 0 if points == 1 else -(-images // WIDTH)
    return batches * (6e-5 + 3e-9 * points * points) + recovery_seconds(images, points)


def sample(
    evaluate: Evaluation, weights: Sequence[Element], images: Images, points: int, work: Work, seconds: float
) -> Any:
    """The array [image, point, output]. `evaluate` must pickle; `seconds` is the estimate for all lanes."""
    import numpy as np

    lanes, batches = len(images.moduli) * points, batch_count(len(images.moduli), points)
    step = WIDTH * -(-batches // job_count(seconds))

    def jobs() -> Iterator[tuple[Any, ...]]:
        for start in range(0, batches * WIDTH, step):
            # Spare lanes repeat the last one.
            listed = np.minimum(np.arange(start, min(start + step, batches * WIDTH)), lanes - 1)
            image, point = np.divmod(listed, points)
            used = range(image[0], image[-1] + 1)
            residues = np.array([images.of(weights, index) for index in used], float)
            primes = np.array(images.moduli[used.start : used.stop], float)
            yield evaluate, primes, residues, image - used.start, point + float(FIRST_POINT)

    parts = []
    for part in run_jobs(_evaluate_batches, jobs(), work, seconds=seconds, releases_gil=True):
        parts.append(part)
        work.reached(min(1.0, len(parts) * step / lanes))
    return np.concatenate(parts)[:lanes].reshape(len(images.moduli), points, -1)


def _evaluate_batches(evaluate: Evaluation, primes: Any, residues: Any, image: Any, points: Any) -> Any:
    import numpy as np

    batches = zip(image.reshape(-1, WIDTH), points.reshape(-1, WIDTH))
    return np.concatenate([evaluate(primes[at], t, residues[at].T.copy()).T for at, t in batches])


def interpolate(values: Any, images: Images) -> list[Element]:
    """The coefficients, lowest first, of the polynomial with these values [image, point]."""
    import numpy as np

    count, points = values.shape
    if points > 1:
        from bandperm._simd.interpolation_kernel import coefficients

        factorial, parts = fmpz.fac_ui(points - 1), []
        for start in range(0, count, WIDTH):
            at = np.minimum(np.arange(start, start + WIDTH), count - 1)
            primes = [images.moduli[index] for index in at]
            inverses = np.array([pow(int(factorial % prime), -1, prime) for prime in primes], float)
            parts.append(coefficients(values[at].T.copy(), np.array(primes, float), inverses, FIRST_POINT).T)
        values = np.concatenate(parts)[:count]
    return images.recover(values.astype(np.int64).tolist())


def sample_bytes(images: int, points: int, outputs: float) -> float:
    return 16 * (images * points + WIDTH) * outputs + 100 * images * points + 12 * math.pow(images, 2)
