"""What a row of the table declares."""

from collections.abc import Callable, Set
from dataclasses import dataclass

from bandperm._tasks.route import Routes
from bandperm._tasks.task import Task

METHODS = ("definition", "defects", "recurrence", "transfer", "series", "sparse", "dense")

Answers = set[tuple[type, type]]  # kinds of question, each with a kind of accuracy


@dataclass(frozen=True, eq=False)
class Row:
    name: str
    methods: tuple[str, ...]  # those that it belongs to; forcing a method leaves only its rows
    subjects: tuple[type, ...]
    answers: Answers
    routes: Callable[[Task, float], Routes]
    # It is not asked where a route is known that takes no longer than this.
    looking_seconds: Callable[[Task], float] = lambda task: 0.0
    allows: Set[str] = frozenset()  # of `Task.extras`
    needs: Set[str] = frozenset()  # of those

    def takes(self, task: Task) -> bool:
        return (
            type(task.subject) in self.subjects
            and (type(task.question), type(task.accuracy)) in self.answers
            and self.needs <= task.extras <= self.allows
        )


class Preparation(Row):
    """A step that comes before the methods. Where it has a route, nothing else is asked."""


class Search(Row):
    """A method that looks for longer the slower its rivals are, and so is asked after them."""


def answers(question: type, *accuracies: type) -> Answers:
    return {(question, accuracy) for accuracy in accuracies}


def past(seconds: float) -> Callable[[Task], float]:
    return lambda task: seconds
