"""Boards with periods, heads, tails and carried columns, against the explicit matrices that they stand for."""

import random

import oracles
import pytest

import bandperm as bp
from bandperm._analytic import rook_series
from bandperm._analytic.cluster_expansion import ShortBoards
from bandperm._arithmetic.rings import INTEGERS, Gaussians, Pair
from bandperm._runtime.work import Work
from bandperm._tasks.pattern import Pattern
from bandperm._tasks.task import EXACT, PERMANENT, Enclosure, Residue, Rooks, Task, Terms
from bandperm._transfer import assembly, bostan_mori, multimodular, power_series, row_by_row
from bandperm._transfer.automaton import automata
from bandperm._transfer.board import Board, Part, RowStep

ROWS = (row_by_row, power_series, bostan_mori, multimodular)


class Family:
    """Periodic diagonals of W with defects. It stands in for `Strips`."""

    returns = False

    def __init__(self, diagonals, cyclic, background, defects=(), spare_columns=0, ring=INTEGERS):
        self.diagonals, self.cyclic, self.background, self.ring = diagonals, cyclic, background, ring
        self.defects, self.spare_columns = dict(defects), spare_columns
        self.period, self.lowest = len(next(iter(diagonals.values()))), min(0, *diagonals)
        # No row further from an end than this has a defect, or sees the column of one.
        self.margin = -(-4 // self.period) * self.period if defects else 0

    def size(self, periods):
        return 2 * self.margin + periods * self.period

    def entries(self, n, background=0):
        columns = n + self.spare_columns
        table = [[background] * columns for _ in range(n)]
        for row in range(n):
            for offset, values in self.diagonals.items():
                if self.cyclic or 0 <= row + offset < columns:
                    table[row][(row + offset) % columns] += values[row % self.period]
        for (row, column), weight in self.defects.items():
            table[row][column] = background + weight
        return table

    def strips(self, *_, rooks=False):
        n, labels = self.size(20), {}
        columns = n + self.spare_columns
        table, carried = self.entries(n), sorted({column % columns for _, column in self.defects})

        def column(row, offset):
            return (row + offset) % n if self.cyclic else row + offset

        def step(row):
            picks = [(-1 - index, table[row][at]) for index, at in enumerate(carried)]
            for offset, values in self.diagonals.items():
                if column(row, offset) not in carried:
                    picks.append((offset - self.lowest, values[row % self.period]))
            picks = [
                (place, labels.setdefault(weight, len(labels))) for place, weight in picks if weight != 0
            ]
            return RowStep(tuple(picks), not self.spare_columns and column(row, self.lowest) not in carried)

        rows = range(self.margin, self.margin + self.period), range(self.margin), range(n - self.margin, n)
        steps = [tuple(map(step, listed)) for listed in rows]
        self.weights = {label: self.element(weight) for weight, label in labels.items()}
        self.full = self.background == 0 and not rooks
        ends = None if self.cyclic else (-self.lowest, self.spare_columns - self.lowest)
        self.board = Board(self.weights, self.full, ends, *steps)
        return self

    def element(self, value):
        return (
            INTEGERS(value)
            if self.ring is INTEGERS
            else Pair(*(INTEGERS(int(x)) for x in (value.real, value.imag)))
        )

    def parts(self, n):
        return [Part(self.board, (n - 2 * self.margin) // self.period)]

    def results(self, row, sizes, question=PERMANENT, accuracy=EXACT):
        background = self.element(self.background)
        terms = Terms(self.ring, Pattern(self.cyclic, {0: background + 2}, background), sizes)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(rook_series if row is rook_series else assembly, "layout_of", self.strips)
            (route,) = row.routes(Task(terms, question, accuracy), 1.0)
        assert route.cost.seconds > 0
        return list(route.run(Work(1)))


def random_family(seed, values=(1, 1, -1, 2, 3, 0), ring=INTEGERS):
    chance = random.Random(seed)
    cyclic, period, lowest = seed % 2 == 0, chance.randint(1, 3), chance.randint(-2, 0)
    diagonals = {lowest + place: chance.choices(values, k=period) for place in range(chance.randint(2, 3))}
    diagonals[lowest][0] = 2
    places = chance.sample([(0, 0), (-1, 0), (0, -1), (1, -1), (-2, 0), (-1, -1)], chance.choice([0, 1, 2]))
    defects = {place: chance.choice([7, -2, 0]) for place in places}
    spare = 0 if cyclic else chance.choice([0, 0, 1, 2])
    return Family(diagonals, cyclic, chance.choice([0, 0, 1, -2]), defects, spare, ring)


def sizes_of(family):
    least = 0 if family.margin else 3 if family.cyclic else 1
    return [family.size(periods) for periods in (least, least + 1, least + 2, 14)]


@pytest.mark.parametrize("seed", range(60))
def test_every_row_on_a_random_board(seed):
    family = random_family(seed)
    sizes = sizes_of(family)
    permanents = [bp.permanent(family.entries(n, family.background)) for n in sizes]
    rooks = [list(bp.rook_numbers(family.entries(n))) for n in sizes]
    assert rooks[0] == oracles.rook_numbers(family.entries(sizes[0]))
    assert permanents[0] == oracles.permanent(family.entries(sizes[0], family.background))
    for row in ROWS:
        assert family.results(row, sizes) == permanents
        assert family.results(row, sizes, Rooks()) == rooks
        residues = family.results(row, sizes, accuracy=Residue(720))
        assert [int(x) % 720 for x in residues] == [x % 720 for x in permanents]
    assert (
        ShortBoards(INTEGERS, INTEGERS, 3, Work(1)).rooks(family.strips(rooks=True).parts(sizes[-1]))
        == rooks[-1][:4]
    )


@pytest.mark.parametrize("seed", range(8))
def test_complex_weights(seed):
    family = random_family(seed, (1, -1, bp.GaussianRational(1, 2)), Gaussians(INTEGERS))
    sizes = sizes_of(family)[:3]
    expected = [family.element(bp.permanent(family.entries(n, family.background))) for n in sizes]
    for row in ROWS:
        assert family.results(row, sizes) == expected


@pytest.mark.parametrize("seed", range(20))
def test_powers_in_balls(seed):
    family = random_family(seed, (1, 2, 3))
    family.background, family.defects = 0, dict.fromkeys(family.defects, 7)
    sizes = [*sizes_of(family), family.size(700)]
    for ball, value in zip(
        family.results(rook_series, sizes, accuracy=Enclosure(60)),
        family.results(power_series, sizes),
        strict=True,
    ):
        assert oracles.contains(ball, int(value))


@pytest.mark.parametrize("cyclic", [False, True])
def test_a_grid_three_cells_across(cyclic):
    """Each cell moves to a neighbour. Without the wrap, these are the squares of the counts of domino tilings."""
    family = Family({-3: [1, 1, 1], -1: [0, 1, 1], 1: [1, 1, 0], 3: [1, 1, 1]}, cyclic, 0)
    expected = [oracles.permanent(family.entries(n)) for n in (12, 18)] if cyclic else [11**2, 41**2]
    for row in ROWS:
        assert family.results(row, [12, 18]) == expected


def test_the_recurrence_of_a_wide_period():
    """Here the compiled row finds the traces by Berlekamp–Massey."""
    chance = random.Random(1)
    family = Family({offset: chance.choices([1, 2, 3], k=2) for offset in range(7)}, True, 1)
    assert family.results(multimodular, [60]) == [bp.permanent(family.entries(60, 1))]


def test_a_board_without_a_path():
    board = Board({0: INTEGERS(1)}, True, (0, 0), (RowStep(((0, 0),)),), head=(RowStep(()),))
    (graph,) = automata(board, Work(1))
    assert graph.counted() == []
    family = Family({0: [1]}, False, 0, {(0, 0): 0})
    for row in ROWS:
        assert family.results(row, [8, 9, 30]) == [0, 0, 0]
