"""The rows that prove a recurrence or a generating function, and decide a claim."""

from bandperm._arithmetic.ratios import Ratio
from bandperm._base.errors import Declined, LimitError
from bandperm._base.printable import brief
from bandperm._costs.proofs import LONG_REDUCTION_SECONDS, SHORT_FUNCTION_SECONDS
from bandperm._holonomic.comparing import decide_function
from bandperm._holonomic.hermite import preparing_seconds, reduction_size
from bandperm._holonomic.proofs import constant_recurrence, decide, derived_recurrence, refuted_by_terms
from bandperm._holonomic.sequences import BandSequence, RationalSequence
from bandperm._runtime.work import Work, seconds_text
from bandperm._tasks.claim import Claim
from bandperm._tasks.indexed import Decision, IndexedBand, Series, Verdict, WholeFunction, asked
from bandperm._tasks.route import Cost, Reduction, Route, Routes, Solver
from bandperm._tasks.task import Question, Task


def rational_routes(task: Task, _: float) -> Routes:
    band, question = asked(task, Question)

    def run(solver: Solver) -> Ratio | Claim | Verdict | str:
        sequence = RationalSequence(band, next(solver.planned()[0]), solver.work)
        if isinstance(question, Series):
            return sequence.function_from(question.start)
        if not isinstance(question, Decision):
            return constant_recurrence(sequence, solver.work)
        if isinstance(question.claim, Claim):
            return decide(sequence, question.claim, question.shift, solver.work)
        return decide_function(sequence, question.claim, question.shift, solver.work)

    if band.pattern.background == 0:
        yield Reduction(Cost(), run, [Task(band, WholeFunction())])


def hermite_routes(task: Task, _: float) -> Routes:
    band, question = asked(task, Question)

    def run(work: Work) -> Claim | Verdict | str:
        if isinstance(question, Decision) and isinstance(question.claim, Claim):
            return decide(BandSequence(band, work), question.claim, question.shift, work)
        return derived_recurrence(BandSequence(band, work), work)

    if band.pattern.background == 0:
        return
    reducing, deriving = _reduction_seconds(band)
    seconds = reducing if isinstance(question, Decision) else reducing + deriving
    if not band.pattern.is_plain or band.step > 1:
        # A family's N/Q often cancels far, so where that is quick, the estimate waits for what is left.
        preparing = preparing_seconds(band.pattern, band.hits, band.step, band.shift)
        seconds = preparing if preparing < SHORT_FUNCTION_SECONDS else seconds
    reason = f"the reduction of a band of width {brief(band.pattern.span + 1)}"
    if band.step > 1:
        reason += f" that grows by {brief(band.step)} rows"
    yield Route(Cost(seconds, 0, reason), run)


def refuting_routes(task: Task, rival: float) -> Routes:
    """Where a proof may be long, a claim with a start is first tried on a few terms."""
    band, question = asked(task, Decision)
    if not isinstance(claim := question.claim, Claim) or claim.start is None:
        return

    def run(work: Work) -> Verdict:
        verdict = refuted_by_terms(BandSequence(band, work), claim.shifted(question.shift, work), work)
        if verdict is None:
            raise Declined(f"the first terms refute nothing, and a proof would take {seconds_text(rival)}")
        return verdict

    longest = rival if band.pattern.background == 0 else _reduction_seconds(band)[0]
    if longest >= LONG_REDUCTION_SECONDS:
        yield Route(Cost(reason="trying a few terms"), run)


def _reduction_seconds(band: IndexedBand) -> tuple[float, float]:
    """The estimates to reduce, and to derive a recurrence after that."""
    try:
        return reduction_size(band.pattern, band.hits, step=band.step, shift=band.shift)[:2]
    except Declined as reason:
        raise LimitError(f"the band is too large for a proof: {reason}") from None
