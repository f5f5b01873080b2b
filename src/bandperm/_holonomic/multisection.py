"""The system of every k-th permanent of another. Its unknowns are the old ones at each of k steps in a row."""

from collections.abc import Sequence
from dataclasses import replace
from math import comb

from bandperm._arithmetic.rings import Element
from bandperm._holonomic.system import Formula, Stepper, System, formula
from bandperm._runtime.work import Work


def multisection(system: System, stride: int, offset: int, work: Work) -> System:
    """Its permanent n is the old one of size stride·n + offset. It lists no early ones."""
    last = offset + system.lead  # new step n ends with the old step stride·n + last
    if stride == 1:
        return replace(system, lead=last, early=())
    count = len(system.equations)

    def moved(source: Formula, place: int) -> Formula:
        work.check()
        terms = []
        for term in source.terms:
            lag, other = divmod(place - term.lag, stride)
            coefficient = _composed(term.coefficient, stride, last + place + 1 - stride)
            terms.append((other * count + term.unknown, -lag, coefficient))
        return formula(*terms, divisor=source.divisor)

    equations = tuple(moved(equation, place) for place in range(stride) for equation in system.equations)
    start = (system.start - last) // stride + 2  # so that all of its old steps come after the old start
    blank = System(system.ring, equations, (moved(system.outputs[0], stride - 1),), 0, start, (), ())
    stepper, known = Stepper(system), [list(values) for values in system.history]
    while stepper.step < stride * start + last:
        work.check()
        stepper.advance()
        for listed, values in zip(known, stepper.values):
            listed.insert(0, values[0])
    history = tuple(
        tuple(known[unknown % count][stride - 1 - unknown // count :: stride][:depth])
        for unknown, depth in enumerate(blank.depth)
    )
    return replace(blank, history=history)


def _composed(polynomial: Sequence[Element], slope: int, constant: int) -> list[Element]:
    """p(slope·n + constant)."""
    return [
        sum(c * (comb(j, i) * slope**i * constant ** (j - i)) for j, c in enumerate(polynomial[i:], i))
        for i in range(len(polynomial))
    ]
