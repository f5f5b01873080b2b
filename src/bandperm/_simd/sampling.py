"""Polynomials in t from their values mod primes at consecutive points. Each pair fills one vector lane."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from flint import fmpz

from bandperm._arithmetic.images import Images, recovery_seconds
from bandperm._arithmetic.rings import Element
from bandperm._costs import kernels as costs
from bandperm._runtime.compiled import WIDTH, Kernels
from bandperm._runtime.parallel import gathered, job_count
from bandperm._runtime.work import Work

# A function of (primes, points, the images of the weights), each for WIDTH lanes, to an array [output, lane].
Evaluation = Callable[[Any, Any, Any], Any]

INTERPOLATION = Kernels("bandperm._simd.interpolation_kernel", seconds=costs.INTERPOLATION_COMPILING)
# Small points such as 0 and 1 give degenerate transfer matrices.
FIRST_POINT = 23


def batch_count(images: int, points: int) -> int:
    return -(-images * points // WIDTH)


def sampling_seconds(images: int, points: int, weights: int, batch_seconds: float) -> float:
    each = costs.BATCH_SECONDS + weights * costs.WEIGHT_SECONDS + batch_seconds
    return costs.SETUP_SECONDS + images * weights * costs.IMAGE_SECONDS + batch_count(images, points) * each


def interpolation_seconds(images: int, points: int) -> float:
    each = 0 if points == 1 else 5 * costs.BATCH_SECONDS + costs.NEWTON_SECONDS * points * points
    return batch_count(images, 1) * each + recovery_seconds(images, points)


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

    parts = gathered(_evaluate_batches, jobs(), -(-lanes // step), work, seconds)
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
    doubles = 16 * (images * points + WIDTH) * outputs
    return doubles + costs.ENTRY_BYTES * images * points + costs.PRIME_PAIR_BYTES * images**2
