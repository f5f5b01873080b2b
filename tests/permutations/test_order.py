"""Lists and ranks against the definition."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from routes import by_each_route

import bandperm as bp
from bandperm._api import permutations as api
from bandperm._planning.planner import make_plan
from bandperm._planning.running import results_of
from bandperm._planning.table import ROWS
from bandperm._runtime.work import Work
from bandperm._tasks.permutations import Listing, Ordered, Rank, Unrank
from bandperm._tasks.task import Task

DOMINOES = [(0, 1), (0, -1), (1, 0), (-1, 0)]
MENAGE = bp.circulant([0, 0])


def by_definition(matrix):
    height, width = matrix.shape
    columns = [*range(width), *[-1] * (height - width)]
    every = set(itertools.permutations(columns, height))
    return sorted(x for x in every if all(j < 0 or matrix[i, j] != 0 for i, j in enumerate(x)))


def boards(count, largest):
    chance = np.random.default_rng(count)
    for _ in range(count):
        shape = chance.integers(1, largest + 1, 2) if chance.random() < 0.6 else (largest, largest)
        yield (chance.random(shape) < chance.uniform(0.25, 1)) * chance.choice([-2, 1, 1, 1, 1, 3], shape)


def test_lists():
    for matrix in boards(300, 6):
        assert list(bp.permutations(matrix, method="sparse")) == by_definition(matrix), matrix


def test_every_route():
    chance, tested = np.random.default_rng(0), set()
    for matrix in boards(60, 5):
        problem = api.board_problem(matrix, None, None, Work())
        board, listed, is_turned = problem.task.matrix, by_definition(matrix), problem.is_turned
        for question in () if listed else (Rank(is_turned, ()), Unrank(is_turned, 0), Listing(is_turned)):
            plan = make_plan(Task(board, question), ROWS, Work())
            assert list(results_of(plan, Work())) == [None]
            tested.add((*plan.offer.label, type(question)))
        for index in {0, len(listed) - 1, int(chance.integers(len(listed)))} if listed else ():
            answers = {Rank(is_turned, listed[index]): index, Unrank(is_turned, index): listed[index]}
            for question, expected in (answers | {Listing(is_turned): listed}).items():
                for plan, (found,) in by_each_route(Task(board, question), 1):
                    assert (list(found) if expected is listed else found) == expected, (matrix, plan.reason)
                    tested.add((*plan.offer.label, type(question)))
    declared = {(row, 0, kind) for row in ROWS for kind, _ in row.answers if issubclass(kind, Ordered)}
    assert declared <= tested and any(number == 1 for _, number, _ in tested)


@pytest.mark.parametrize(
    ("band", "n"),
    [
        (MENAGE, 7),
        (bp.circulant(["a", 0, Fraction(1, 2)], background=bp.GaussianRational(0, 1)), 5),
        (bp.toeplitz([1, 0.5, -1], background=0, extra_columns=2), 5),
        (bp.toeplitz({-1: [1, 0], 0: 0}).with_defects({(0, -1): 0}), 6),
        (bp.grid(2, DOMINOES), 3),
    ],
)
def test_bands_of_any_kind(band, n):
    listed = by_definition(band.matrix(n))
    assert list(bp.permutations(band, n)) == listed
    for index in range(0, len(listed), len(listed) // 4):
        assert bp.unrank(index, band, n) == listed[index]
        assert bp.rank(np.array(listed[index]), band, n) == index


@pytest.mark.parametrize(
    ("band", "n"),
    [(MENAGE, 24), (bp.toeplitz([1, 1, 1], offset=-1, background=0), 3000), (bp.grid(4, DOMINOES), 30)],
)
def test_ranks_of_large_boards(band, n):
    total = bp.permanent(band, n)
    assert bp.unrank(5, band, n) == next(itertools.islice(bp.permutations(band, n), 5, None))
    middle = bp.unrank(total // 3, band, n)
    assert bp.rank(middle, band, n) == total // 3
    assert middle < bp.unrank(total // 3 + 1, band, n)


def test_ranks_with_no_zeros_are_lehmer_codes():
    assert bp.rank(range(24, -1, -1), np.ones((25, 25))) == math.factorial(25) - 1


def test_a_list_enters_no_dead_end():
    """Plain backtracking would try 2^n starts here, or n! of them."""
    n = 4000
    only = scipy.sparse.diags_array([1.0] * 3, offsets=[0, -1, -2], shape=(n, n)).tocsr()[::-1]
    assert list(bp.permutations(only)) == [tuple(range(n - 1, -1, -1))]
    board = np.ones((60, 60), int)
    board[30:, 30:] = 0
    assert next(bp.permutations(board)) == (*range(30, 60), *range(30))
    assert next(bp.permutations(MENAGE, n))[:4] == (2, 0, 1, 5)


def test_empty_matrices():
    assert list(bp.permutations(MENAGE, 0)) == [()] == [bp.unrank(0, [])]
    assert list(bp.permutations(np.ones((2, 0)))) == [(-1, -1)]
    assert list(bp.permutations(MENAGE, 2)) == []
    assert bp.rank([], []) == 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: bp.unrank(13, MENAGE, 5), "from 0 to 12"),
        (lambda: bp.unrank(4738, MENAGE, 8), "from 0 to 4737"),
        (lambda: bp.unrank(math.factorial(30), MENAGE, 30), "out of range"),
        (lambda: bp.unrank(1, []), "out of range"),
        (lambda: bp.unrank(0, MENAGE, 2), "no permutation"),
        (lambda: bp.unrank(-1, MENAGE, 5), "rank"),
        (lambda: bp.unrank(1.5, MENAGE, 5), "rank"),
        (lambda: bp.rank((0, 1), MENAGE, 2), "forbids .* row 0, column 0"),
        (lambda: bp.rank((2, 3, 0), MENAGE, 4), "3 items"),
        (lambda: bp.rank((2, 3, 0, 2), MENAGE, 4), "rows 0 and 3 both"),
        (lambda: bp.rank((3, 4, 1, 2), MENAGE, 4), "from 0 to 3"),
        (lambda: bp.rank((2, 3, 0, -1), MENAGE, 4), "from 0 to 3"),
        (lambda: bp.rank((-1, -1), [[1], [1]]), "must take all"),
        (lambda: bp.rank("2301", MENAGE, 4), "lists the column"),
        (lambda: bp.rank(bp.sample(MENAGE, 4), MENAGE, 4), "lists the column"),
        (lambda: bp.rank((2, 3, 0, 1.5), MENAGE, 4), "column"),
        (lambda: bp.permutations([[1, 2], [3]]), "row 1"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(bp.InputError, match=words):
        call()


def test_hopeless_counts_are_refused():
    board = np.random.default_rng(0).random((80, 80)) < 0.5
    with pytest.raises(bp.LimitError, match="would take"):
        bp.rank(next(bp.permutations(board)), board)
