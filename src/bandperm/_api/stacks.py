"""Stacks of matrices, for any question. Those that no kernel is sure of are asked one by one."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from bandperm._api.intake import Options
from bandperm._api.lines import copies_of, weights_of
from bandperm._api.problem import Problem, batch_problem
from bandperm._api.sources import is_foreign, is_listing, is_table, narrowed, opened, plain_array
from bandperm._base.arrays import Array, Indices, np, objects
from bandperm._base.errors import BandpermError, InputError
from bandperm._base.kinds import checked_flag, is_instance_of
from bandperm._base.memory import require_memory
from bandperm._base.printable import brief
from bandperm._base.watching import watched
from bandperm._runtime.work import Work
from bandperm._tasks.batches import Logarithm, Stack
from bandperm._tasks.minors import Marginals, Minors
from bandperm._tasks.task import Question

_MOST_DIMENSIONS = 32  # NumPy's limit


class Asking(NamedTuple):
    """A question, and how one matrix with its options becomes a problem and gets its answer."""

    question: Question
    problem: Callable[[Any, Options, Work], Problem]
    answer: Callable[[Any, Options, Work], Any]
    method: Any = None
    atol: float = 0.0
    is_compiled: bool = True  # whether a kernel's answers are the caller's


@dataclass(frozen=True)
class StackProblem:
    problem: Problem | None  # None if there is no matrix
    shape: tuple[int, ...]  # of the answer
    dtype: type

    def answer(self, work: Work) -> Array:
        return (
            np.zeros(self.shape, self.dtype)
            if self.problem is None
            else next(self.problem.results(work)).reshape(self.shape)
        )


def is_stack(source: Any) -> bool:
    """Return whether it is an array, or lists, of more than two dimensions."""
    for depth in range(3):
        if not (isinstance(source, list | tuple) and source):
            shape = getattr(source, "shape", ())  # that of a band is a word
            is_matrix = is_table(source) or is_instance_of(source, "networkx", "Graph")
            return depth + (2 if is_matrix else len(shape) if isinstance(shape, tuple) else 0) > 2
        source = source[0]
    return True


def stack_problem(source: Any, options: Options, asking: Asking, work: Work) -> StackProblem:
    is_log, question, labels = checked_flag(options.log_entries, "log_entries"), asking.question, list[Any]()
    with work.looking():
        array = _array_of(source, is_log, labels)
        shape, count, (height, width) = array.shape[:-2], math.prod(array.shape[:-2]), array.shape[-2:]
        require_memory(48 * array.size + 64 * count, "this stack")
        has_series = any(is_instance_of(x, "pandas", "Series") for x in options)
        if has_series and any(list(x) != list(y) for other in labels for x, y in zip(other, labels[0])):
            raise InputError(
                "the matrices of this stack differ in their labels, so a Series cannot go with all"
            )
        own = labels[0] if labels else None
        flat = array.reshape(count, height, width)
        counts = copies_of(options.rows, options.columns, (height, width), own)
        weights = (
            None
            if options.unmatched is None
            else weights_of(options.unmatched, (*shape, height), own).reshape(count, height)
        )

    if (row := getattr(question, "row", None)) is not None and not -height <= row < height:
        raise InputError(f"row {brief(row)} is outside the matrices, which have {height} rows")

    def options_at(index: int) -> Options:
        rows, columns = counts or (None, None)
        return Options(rows, columns, None if weights is None else weights[index], is_log)

    def one_by_one(values: Array | None, left: Indices, stage: Work) -> Array:
        answers = []
        for done, index in enumerate(left.tolist()):
            try:
                if values is not None and not done and len(left) > 1:
                    plan = asking.problem(flat[index], options_at(index), stage).plan(stage)
                    stage.require(len(left) * plan.running_seconds, "the matrices that the kernel has left")
                share = stage.part(done / len(left), (done + 1) / len(left))
                answers.append(_as_array(asking.answer(flat[index], options_at(index), share)))
                share.reached(1)
            except BandpermError as error:
                raise type(error)(
                    f"matrix {list(map(int, np.unravel_index(index, shape)))}: {error}"
                ) from None
        return _merged(values if len(left) < count else None, left, answers)

    held = flat if asking.is_compiled else flat[:, :0]
    stack = Stack(
        count,
        lambda: asking.problem(flat[0], options_at(0), work).task,
        one_by_one,
        held,
        counts,
        weights,
        is_log,
    )
    each = (
        ()
        if not isinstance(question, Minors | Marginals)
        else (height, width)
        if question.row is None
        else (width,)
    )
    dtype = {"f": float, "c": complex}.get(
        array.dtype.kind, object if isinstance(question, Marginals) else np.int64
    )
    problem = batch_problem(stack, question, asking.method, asking.atol) if count else None
    return StackProblem(problem, shape + each, float if is_log or isinstance(question, Logarithm) else dtype)


def _as_array(answer: Any) -> Array:
    return answer if isinstance(answer, np.ndarray) else narrowed([answer]).reshape(())


def _merged(values: Array | None, places: Indices, answers: list[Array]) -> Array:
    """Return all in one array, whose type changes no number."""
    dtypes = {x.dtype for x in (values, *answers) if x is not None}
    dtype = np.result_type(*dtypes) if len(dtypes) == 1 or all(x.kind in "fc" for x in dtypes) else object
    merged = (
        np.empty((len(answers), *answers[0].shape), dtype)
        if values is None
        else values.astype(dtype, copy=False)
    )
    for place, answer in zip(places.tolist(), answers):
        merged[place, ...] = answer
    return merged


def _array_of(stack: Any, is_log: bool, labels: list[Any]) -> Array:
    held = _opened(stack, _MOST_DIMENSIONS, is_log, labels)
    if not isinstance(held, list):
        array = np.asarray(held)
    elif {type(x) for x in held} == {np.ndarray} and len({(x.dtype, x.shape) for x in held}) == 1:
        array = np.array(held)
    else:
        try:
            array = np.array(held, object)
        except ValueError:
            array = objects([[]])
        if set(map(type, array.flat)) & {list, tuple, np.ndarray}:
            raise InputError("the matrices of a stack must have one shape")
    if array.ndim < 2:
        raise InputError(
            f"expected matrices of one shape, in an array of shape (..., m, n), not {brief(stack)}"
        )
    return array if array.dtype != object else narrowed(array.ravel()).reshape(array.shape)


def _opened(items: Any, depth: int, is_log: bool, labels: list[Any]) -> Any:
    """Return it as arrays and lists, with each matrix and row taken as `permanent` takes it."""
    if type(items) is list and items and type(items[0]) in (int, float, complex):
        return items
    if is_foreign(items) or is_instance_of(items, "pandas", "DataFrame"):
        found = opened(items, is_log)
        if found.modulus is not None:
            raise InputError("a stack takes no residues: ask about each matrix")
        if found.labels is not None:
            labels.append(found.labels)
        if found.places is None:
            return found.values.reshape(found.shape)
        require_memory(16 * math.prod(found.shape), "this matrix in a stack")
        dtype = (
            float if is_log and found.values.dtype.kind == "f" else object if is_log else found.values.dtype
        )
        table = np.full(found.shape, 0, dtype)
        table.fill(-math.inf if is_log else found.fill)
        table[found.places] = found.values
        return table
    if hasattr(items, "__array__"):
        return plain_array(items)[()]
    if not is_listing(items):
        return items if depth < _MOST_DIMENSIONS else None
    if depth == 0:
        raise InputError("the lists of this stack are nested too deeply")
    return [_opened(item, depth - 1, is_log, labels) for item in watched(items)]
