"""`amplitude` and `boson_sample`."""

import math
from typing import Any

from flint import acb, arb

from bandperm._api.intake import Options, checked_atol, taken_in
from bandperm._api.lines import checked_counts
from bandperm._api.problem import FLOAT_BITS, Problem, batch_problem, plain_problem, problem_of
from bandperm._arithmetic.balls import precision, to_float
from bandperm._base.arrays import Array, Indices, np
from bandperm._base.errors import InputError
from bandperm._base.kinds import Kind, checked_integer, is_instance_of, kind_of, random_generator
from bandperm._base.memory import require_memory
from bandperm._runtime.work import DEFAULT_TIME_LIMIT, Executor, Progress, Work
from bandperm._tasks.photons import BosonSamples, Photons, Transitions
from bandperm._tasks.task import Estimate, Task

_UNITARY_WITHIN = 1e-8
_REMEDY = "use approximate with rows= and columns=, or give atol= if it may count as 0"
_MOST_PHOTONS = 2**40  # in one mode, so that totals fit machine integers


def amplitude(
    unitary: Any,
    inputs: Any,
    outputs: Any,
    *,
    atol: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Any:
    """The amplitude for photons that enter with these counts by mode to leave with those; `unitary[output, input]`.

    It has ten digits, however small it is. One that cancels may stop at the lesser of 10^−12 and 10^−14 of the same
    amplitude of |unitary|. `atol` names an absolute error that is good enough. Outputs of shape (..., modes) give an
    array of shape (...). The matrix need not be unitary, or square. Different totals give 0.

    >>> import bandperm as bp
    >>> splitter = [[0.6, 0.8], [0.8, -0.6]]
    >>> round(bp.amplitude(splitter, [1, 1], [1, 1]).real, 12)
    0.28
    """
    work, atol = Work(workers, executor, progress, time_limit), checked_atol(atol)
    with work.looking():
        matrix = _complex_array(unitary, work)
        entered = _photons(_by_mode(inputs, unitary, 1), matrix.shape[1], "inputs")
        left = _photons(_by_mode(outputs, unitary, 0), len(matrix), "outputs", is_stack=True)
    flat = left.reshape(math.prod(left.shape[:-1]), len(matrix))
    is_possible = flat.sum(1) == entered.sum()
    values = is_possible.astype(complex)
    if entered.any() and is_possible.any():
        values[is_possible] = _amplitudes(matrix, entered, flat[is_possible], atol, work)
    work.finish()
    return values.reshape(left.shape[:-1]) if left.ndim > 1 else values.item()


def _amplitudes(matrix: Any, inputs: Any, outputs: Any, atol: float, work: Work) -> Any:
    def problem(index: int) -> tuple[Problem, arb, arb]:
        """Its permanent, with the divisor of that, and the size up to which the amplitude may count as 0."""
        counts = outputs[index]
        with precision(2 * FLOAT_BITS):
            factorials = (arb.fac_ui(x) for side in (inputs, counts) for x in side[side > 0].tolist())
            norm = math.prod(factorials, start=arb(1)).sqrt()
            negligible = arb(float(batch.log_floors[index])).exp().max(atol) / 4
            bits = float((norm * negligible).log()) / math.log(2)
        return (
            problem_of(taken_in(matrix, None, Options(counts, inputs), work), work).within(bits),
            norm,
            negligible,
        )

    def hardest(among: Any) -> Problem:
        return problem(among[np.log1p(outputs[among]).sum(1).argmax()])[0]

    def one_by_one(found: Array | None, left: Indices, stage: Work) -> Array:
        values = np.zeros(len(outputs), complex) if found is None else found
        if found is not None and len(left):
            seconds = len(left) * hardest(left).plan(stage).running_seconds
            stage.require(seconds, "these amplitudes without a wider atol=")
        for done, index in enumerate(left.tolist()):
            each, norm, negligible = problem(index)
            share = stage.part(done / len(left), (done + 1) / len(left))
            ball = acb(each.ball(next(each.results(share)), each.task.largest, FLOAT_BITS))
            with precision(2 * FLOAT_BITS):
                ball = ball.mid() / norm
                values[index] = 0 if abs(ball) < negligible else to_float(ball, _REMEDY)
            share.reached(1)
        return values

    every = np.arange(len(outputs))
    batch = Transitions(len(outputs), lambda: hardest(every).task, one_by_one, matrix, inputs, outputs)
    return next(batch_problem(batch, atol=atol).results(work))


def boson_sample(
    unitary: Any,
    inputs: Any,
    *,
    size: int = 1,
    seed: Any = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Any:
    """Photon counts by output mode, of shape (size, modes), each drawn with the chance |amplitude|².

    `seed` is whatever `numpy.random.default_rng` takes. It gives the same samples for any number of workers.

    >>> import bandperm as bp
    >>> bp.boson_sample([[0, 1], [1, 0]], [3, 1], size=2, seed=1).tolist()
    [[1, 3], [1, 3]]
    """
    work, size = Work(workers, executor, progress, time_limit), checked_integer(size, "size", 0)
    with work.looking():
        matrix = _complex_array(unitary, work)
        _check_unitary(matrix)
        entered = _photons(_by_mode(inputs, unitary, 1), len(matrix), "inputs")
    chance = random_generator(seed)
    require_memory(8 * min(size, 10**40) * max(1, len(matrix)), "a sample of this size")
    if size and entered.any():
        task = Task(Photons(matrix, entered), BosonSamples(size, chance), Estimate())
        (found,) = plain_problem(task).results(work)
    else:
        found = np.zeros((size, len(matrix)), np.int64)
    work.finish()
    return found


def _complex_array(source: Any, work: Work) -> Array:
    """Exact entries are rounded to doubles."""
    given = taken_in(source, None, Options(), work)
    require_memory(64 * given.matrix.cell_count, "this matrix")
    if given.modulus is not None or any(kind_of(x) in (Kind.NAME, Kind.BALL) for x in given.objects):
        raise InputError("an interferometer's matrix holds numbers, not residues, names or balls")
    try:
        return given.matrix.cells.values.astype(complex).reshape(given.shape)
    except (TypeError, OverflowError):
        raise InputError("an interferometer's matrix holds numbers that fit a double, not symbols") from None


def _check_unitary(matrix: Any) -> None:
    if len(matrix) != matrix.shape[1]:
        raise InputError(f"a unitary matrix is square, but this one has the shape {matrix.shape}")
    with np.errstate(all="ignore"):
        defect = abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max(initial=0)
    if not defect <= _UNITARY_WITHIN:
        raise InputError(
            f"the matrix is not unitary: U†U is off the identity by {defect:.2g}, past {_UNITARY_WITHIN:g}. If its"
            " entries were rounded, scipy.linalg.polar(U)[0] is the nearest unitary; a loss needs modes of its own"
        )


def _by_mode(counts: Any, unitary: Any, axis: int) -> Any:
    """Counts that pandas labels, in the order of a frame's modes on this axis; any others as they are."""
    has_labels = any(is_instance_of(counts, "pandas", name) for name in ("Series", "DataFrame"))
    if not (has_labels and is_instance_of(unitary, "pandas", "DataFrame")):
        return counts
    modes, labels = unitary.axes[axis], counts.axes[-1]
    if labels.equals(modes):
        return counts
    if not (modes.is_unique and labels.is_unique and set(modes) == set(labels)):
        raise InputError(
            "the labels of the counts are not those of the matrix's modes: align them, or give arrays"
        )
    return counts.reindex(modes, axis=counts.ndim - 1)


def _photons(counts: Any, modes: int, what: str, is_stack: bool = False) -> Any:
    try:
        array = np.asarray(counts) if is_stack else None
    except ValueError:
        raise InputError(f"{what} must be lists of one length, with a count for each mode") from None
    if array is None or array.ndim < 2:
        array = np.array(checked_counts(counts, modes, what, "mode"), object)
    elif array.shape[-1] != modes:
        raise InputError(f"{what} needs one count for each mode, so {modes}, but has {array.shape[-1]}")
    elif array.dtype.kind not in "iub" or array.min(initial=0) < 0:
        lines = [checked_counts(line, modes, what, "mode") for line in array.reshape(-1, modes).tolist()]
        array = np.array(lines, object).reshape(array.shape)
    require_memory(32 * array.size, f"so many {what}")
    if int(array.max(initial=0)) > _MOST_PHOTONS:
        raise InputError(f"{what} has more than 2^40 photons in one mode")
    return np.array(array, np.int64, order="C")
