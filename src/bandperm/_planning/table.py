"""The table of methods. A new algorithm is one file and one row; a test compares each row with all the others."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bandperm._analytic import bostan_mori as in_balls
from bandperm._analytic import growth, rook_series
from bandperm._analytic import routes as analytic
from bandperm._analytic.quadrature import routes as quadrature
from bandperm._analytic.sweep import routes as sweep
from bandperm._approximating import routes as bounding
from bandperm._base.errors import InputError
from bandperm._base.printable import brief
from bandperm._costs.transfer import PRUNING_FROM_SECONDS
from bandperm._dense import barvinok, macmahon, positive_subsets, small_arrays
from bandperm._dense.glynn import routes as glynn
from bandperm._dense.glynn.minors import routes as glynn_minors
from bandperm._dense.roots_of_unity import routes as cauchy
from bandperm._determinants import kasteleyn, parity
from bandperm._holonomic import first_order, proof_routes
from bandperm._holonomic import routes as holonomic
from bandperm._matchings import listing
from bandperm._photonics import circuits, clifford
from bandperm._reductions import (
    block_minors,
    circulant_minors,
    copies,
    counts,
    rank_one,
    relabelling,
    remainders,
    screening,
    writing_out,
)
from bandperm._reductions import block_samples as by_blocks
from bandperm._reductions import blocks as dulmage_mendelsohn
from bandperm._reductions import cell_by_cell as by_cells
from bandperm._reductions import sizes as reductions
from bandperm._reference import definition, permutations
from bandperm._sampling import background, huber_law, multisets
from bandperm._sampling import frontier as walking
from bandperm._tasks import indexed
from bandperm._tasks.bounds import LogBounds, LogMean, Weights
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.minors import Marginals, Minors
from bandperm._tasks.permutations import Listing, Rank, Samples, Unrank
from bandperm._tasks.photons import BosonSamples, Photons, Transitions
from bandperm._tasks.repeated import Repeated
from bandperm._tasks.route import Routes
from bandperm._tasks.task import (
    AllRooks,
    Enclosure,
    Estimate,
    Exact,
    Hits,
    Permanent,
    Points,
    Residue,
    Rooks,
    Stack,
    Task,
    Terms,
)
from bandperm._transfer import bostan_mori, multimodular, power_series, pruned, rational, row_by_row
from bandperm._trellis import counting, ferrers, row_order
from bandperm._trellis import minors as frontier_minors
from bandperm._trellis import routes as frontier
from bandperm.paper import _engine as paper

METHODS = ("definition", "defects", "recurrence", "transfer", "series", "sparse", "dense")

_BAND, _MATRIX, _EITHER = (Terms,), (Matrix,), (Terms, Matrix)
_REPEATED = (Repeated,)


def _answers(question: type, *accuracies: type) -> set[tuple[type, type]]:
    return {(question, accuracy) for accuracy in accuracies}


_EXACT, _RESIDUE, _BALL, _ESTIMATE = (_answers(Permanent, x) for x in (Exact, Residue, Enclosure, Estimate))
_FLOAT = _BALL | _ESTIMATE
_VALUE = _EXACT | _RESIDUE | _FLOAT
_ROOKS, _ALL_ROOKS, _HITS = (_answers(question, Exact, Residue) for question in (Rooks, AllRooks, Hits))
_SUMS = _VALUE | _ROOKS
_FLOAT_MINORS = _answers(Minors, Estimate) | _answers(Marginals, Estimate)
_MARGINALS = _answers(Marginals, Exact, Estimate)
_MINORS = _MARGINALS | _answers(Minors, Exact, Residue, Estimate)
_SAMPLES, _LISTING = _answers(Samples, Exact), _answers(Listing, Exact)
_RANKS = _answers(Rank, Exact) | _answers(Unrank, Exact)
_INDEXED = (indexed.IndexedBand,)
_GROWTH = _answers(indexed.LeadingTerms, Enclosure) | _answers(indexed.LogRate, Estimate)
_FUNCTION, _DECISION = _answers(indexed.WholeFunction, Exact), _answers(indexed.Decision, Exact)
_PROOFS = _DECISION | _answers(indexed.ShortRecurrence, Exact)
_RECURRENCE, _TRANSFER, _SPARSE, _DENSE = (("recurrence",), ("transfer",), ("sparse",), ("dense",))


@dataclass(frozen=True, eq=False)
class Row:
    name: str
    methods: tuple[str, ...]  # those that it belongs to; forcing a method leaves only its rows
    subjects: tuple[type, ...]
    answers: set[tuple[type, type]]  # the kinds of question, each with the kinds of accuracy
    routes: Callable[[Task, float], Routes]
    # It is not asked where a route is known that takes no longer than this.
    looking_seconds: Callable[[Task], float] = lambda task: 0.0
    settles: bool = False  # if it has a route, no later row is asked
    # Whether it may serve an array that "hopeless array" would refuse unread.
    glance: Callable[[Task], bool] = lambda task: False

    def takes(self, task: Task) -> bool:
        return (
            type(task.subject) in self.subjects and (type(task.question), type(task.accuracy)) in self.answers
        )


def _past(seconds: float) -> Callable[[Task], float]:
    return lambda task: seconds


def _each_cell(seconds: float) -> Callable[[Task], float]:
    return lambda task: seconds * task.largest * (task.largest + task.spare)


def _screened(task: Task, rival: float) -> Routes:
    for route in screening.routes(task, rival):
        if rival < math.inf or not any(row.takes(task) and row.glance(task) for row in ROWS):
            yield route


# fmt: off
ROWS = (
    Row("small array", _DENSE, _MATRIX, _EXACT | _ESTIMATE, small_arrays.routes, settles=True),
    Row("parity", _DENSE, _MATRIX, _RESIDUE, parity.routes),
    Row("hopeless array", _DENSE + _SPARSE, _MATRIX, _VALUE | _ALL_ROOKS | _MINORS, _screened, settles=True),
    Row("stack of small arrays", _DENSE, (Stack,), _ESTIMATE, small_arrays.stack_routes, settles=True),
    Row("tape", ("series",), (Points,), _ESTIMATE, sweep.routes, settles=True),
    Row("one by one", METHODS, (Stack, Points), _ESTIMATE, reductions.one_by_one),
    Row("amplitudes", _DENSE, (Transitions,), _ESTIMATE, cauchy.amplitude_routes),
    Row("amplitudes one by one", METHODS, (Transitions,), _ESTIMATE, reductions.one_by_one, _past(0.01)),
    Row("separate circuits", _DENSE, (Photons,), _answers(BosonSamples, Estimate), circuits.routes, settles=True),
    Row("clifford", _DENSE, (Photons,), _answers(BosonSamples, Estimate), clifford.routes),
    Row("bethe and soules", _DENSE + _SPARSE, (Weights,), _answers(LogBounds, Enclosure), bounding.bound_routes),
    Row("importance sampling", _DENSE + _SPARSE, (Weights,), _answers(LogMean, Estimate), bounding.estimate_routes),

    Row("cauchy", _DENSE, _REPEATED, _ESTIMATE, cauchy.compiled_routes),
    Row("blocks of repeats", _SPARSE + _DENSE, _REPEATED, _VALUE, copies.block_routes, _past(2e-3), settles=True),
    Row("cauchy in balls", _DENSE, _REPEATED, _FLOAT, cauchy.ball_routes, _past(2e-3)),
    Row("macmahon", _DENSE, _REPEATED, _VALUE, macmahon.routes, _past(2e-3)),
    Row("glynn with repeats", _DENSE, _REPEATED, _VALUE, glynn.exact_routes, _past(2e-3)),
    Row("glynn in floats, with repeats", _DENSE, _REPEATED, _FLOAT, glynn.float_routes, _past(2e-3)),
    Row("writing repeats", ("definition", "sparse", "dense"), _REPEATED, _VALUE, copies.writing_routes,
        copies.writing_seconds),

    Row("hits", METHODS, _EITHER, _HITS, counts.hits),
    Row("adding the background", METHODS, _EITHER, _ALL_ROOKS, counts.all_rooks),
    Row("small sizes apart", METHODS, _BAND, _SUMS, reductions.small_sizes_apart, settles=True),
    Row("empty", METHODS, _EITHER, _SUMS, reductions.empty, settles=True),
    Row("relabelling", METHODS, _BAND, _SUMS, relabelling.routes, settles=True),
    Row("permutations", ("definition",), _EITHER, _SUMS | _MINORS, definition.routes),

    Row("paper", ("defects",), _BAND, _VALUE, paper.routes),
    Row("stepping", _RECURRENCE, _BAND, _VALUE, holonomic.stepping),
    Row("binary splitting", _RECURRENCE, _BAND, _VALUE, holonomic.splitting, _past(1e-3)),
    Row("compiled tree", _RECURRENCE, _BAND, _EXACT | _FLOAT, holonomic.compiled_splitting, _past(1e-3)),
    Row("montgomery", _RECURRENCE, _BAND, _RESIDUE, holonomic.montgomery),
    Row("giant steps", _RECURRENCE, _BAND, _RESIDUE, holonomic.giant_steps),
    Row("row by row", _TRANSFER, _BAND, _SUMS, row_by_row.routes),
    Row("power series", _TRANSFER, _BAND, _SUMS, power_series.routes),
    Row("bostan mori", _TRANSFER, _BAND, _SUMS, bostan_mori.routes),
    Row("multimodular", _TRANSFER, _BAND, _SUMS, multimodular.routes, _past(1e-3)),
    Row("pruned", _TRANSFER, _BAND, _VALUE, pruned.routes, pruned.looking_seconds),
    Row("rook series", ("series",), _BAND, _FLOAT, rook_series.routes),
    Row("quadrature", ("series",), _BAND, _FLOAT, quadrature.routes, _past(3e-3)),
    Row("pruned, in balls", ("series",), _BAND, _FLOAT, in_balls.routes, in_balls.looking_seconds),
    Row("coprime parts", _RECURRENCE, _BAND, _RESIDUE, reductions.coprime_parts, _past(0.01)),
    Row("writing out", _SPARSE + _DENSE, _BAND, _SUMS, writing_out.routes, writing_out.looking_seconds),
    Row("size by size", METHODS, _BAND, _SUMS, reductions.size_by_size, _past(1)),
    Row("exact value", METHODS, _BAND, _RESIDUE, reductions.exact_value, _past(10)),

    Row("blocks", _SPARSE + _DENSE, _MATRIX, _VALUE, dulmage_mendelsohn.routes, _past(1e-4), settles=True),
    Row("glynn", _DENSE, _MATRIX, _VALUE, glynn.exact_routes, _past(1e-4)),
    Row("glynn in floats", _DENSE, _MATRIX, _FLOAT, glynn.float_routes, _past(1e-4)),
    Row("positive subsets", _DENSE, _MATRIX, _FLOAT, positive_subsets.routes, _past(1e-3)),
    Row("many backgrounds", _DENSE, _MATRIX, _ROOKS, glynn.rook_routes, _past(1e-4)),
    Row("ferrers", _SPARSE, _MATRIX, _SUMS, ferrers.routes, _past(1e-4)),
    Row("frontier", _SPARSE, _MATRIX, _SUMS, frontier.routes, _past(1e-4)),
    Row("rank one", _SPARSE, _MATRIX, _VALUE, rank_one.routes, rank_one.looking_seconds),
    Row("barvinok", _DENSE, _MATRIX, _VALUE, barvinok.routes, barvinok.looking_seconds, glance=barvinok.glance),

    Row("shifting rows", METHODS, _BAND, _MINORS, circulant_minors.routes),
    Row("minors, written out", _SPARSE + _DENSE, _BAND, _MINORS, writing_out.minor_routes),
    Row("defect by defect", _TRANSFER + _RECURRENCE, _BAND, _MINORS, by_cells.band_routes, by_cells.looking_seconds),
    Row("no marginals", _SPARSE + _DENSE, _MATRIX, _MARGINALS, reductions.no_marginals, settles=True),
    Row("backward pass", _SPARSE, _MATRIX, _MINORS, frontier_minors.routes),
    Row("glynn for minors", _DENSE, _MATRIX, _MINORS, glynn_minors.exact_routes, _each_cell(1e-7)),
    Row("glynn for minors, in floats", _DENSE, _MATRIX, _FLOAT_MINORS, glynn_minors.float_routes, _each_cell(1e-7)),
    Row("minors by blocks", _SPARSE + _DENSE, _MATRIX, _MINORS, block_minors.routes, block_minors.looking_seconds),
    Row("kasteleyn", _SPARSE, _MATRIX, _VALUE | _MARGINALS, kasteleyn.routes, kasteleyn.looking_seconds),
    Row("interchangeable lines", _SPARSE, _MATRIX, _SUMS, counting.routes, counting.looking_seconds),
    Row("cell by cell", _SPARSE + _DENSE, _MATRIX, _MINORS, by_cells.matrix_routes, by_cells.looking_seconds),
    Row("samples by blocks", _SPARSE + _DENSE, _MATRIX, _SAMPLES, by_blocks.routes, settles=True),
    Row("all permutations", ("definition",), _MATRIX, _SAMPLES | _LISTING | _RANKS, permutations.routes),
    Row("multisets", _DENSE, _MATRIX, _SAMPLES, multisets.routes, _past(3e-4)),
    Row("shuffles", _SPARSE, _MATRIX, _SAMPLES, background.routes, _past(1e-3)),
    Row("frontier, walked back", _SPARSE, _MATRIX, _SAMPLES, walking.routes, _past(1e-3)),
    Row("huber law", _DENSE, _MATRIX, _SAMPLES, huber_law.routes, huber_law.looking_seconds),
    # Its cost depends on the kernels at hand, so it must not compete: a seed would give other samples elsewhere.
    Row("samples by remainders", _SPARSE + _DENSE, _MATRIX, _SAMPLES, remainders.routes, _past(math.inf)),
    Row("alternating paths", _SPARSE + _DENSE, _MATRIX, _LISTING, listing.routes),
    Row("row order", _SPARSE, _MATRIX, _RANKS, row_order.routes, _past(1e-4)),
    Row("remainders", _SPARSE + _DENSE, _MATRIX, _RANKS, remainders.routes, remainders.looking_seconds),

    # A band at every index.
    Row("asymptotic series", ("series",), _INDEXED, _answers(indexed.Expansion, Exact), analytic.expansion_routes),
    Row("crossover", _TRANSFER, _INDEXED, _answers(indexed.Transition, Estimate), analytic.crossover_routes),
    Row("poles", _TRANSFER, _INDEXED, _GROWTH, growth.pole_routes),
    Row("perron root", _TRANSFER, _INDEXED, _GROWTH, growth.perron_routes, growth.loading_seconds),
    Row("determinant", _TRANSFER, _INDEXED, _FUNCTION, rational.determinant_routes),
    Row("pruned function", _TRANSFER, _INDEXED, _FUNCTION, rational.pruned_routes, _past(PRUNING_FROM_SECONDS)),
    Row("rational", _RECURRENCE, _INDEXED, _PROOFS | _answers(indexed.Series, Exact), proof_routes.rational_routes),
    Row("hermite", _RECURRENCE, _INDEXED, _PROOFS, proof_routes.hermite_routes),
    Row("first terms", _RECURRENCE, _INDEXED, _DECISION, proof_routes.refuting_routes, _past(1e-4)),
    Row("first order", _RECURRENCE, _INDEXED, _answers(indexed.FirstOrder, Exact), first_order.routes),
)
# fmt: on

# The cheap test of the first row: its result where that row settles a matrix and is sure, and None otherwise.
at_once = small_arrays.at_once


def rows_of(method: Any) -> tuple[Row, ...]:
    """All rows for None."""
    if method is None:
        return ROWS
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown method {brief(method)}; the methods are {', '.join(METHODS)}")
    return tuple(row for row in ROWS if method in row.methods)
