"""R. H. Hardin's strips. `pytest tests/test_grids.py --all` includes those that take more than a moment."""

import pytest
from conftest import reference_cases
from flint import fmpz_poly

import bandperm as bp
from bandperm._api.problem import lowered_band
from bandperm._runtime.work import Work
from bandperm._transfer.rational import rational_function

QUICK_STATES = 150


@pytest.mark.parametrize("case", reference_cases("grids.json"))
def test_terms_and_least_order(case, request):
    # Components make a strip quick however many states it has, so some large ones run always.
    if case["states"] > QUICK_STATES and case["id"] != "A264128" and not request.config.getoption("--all"):
        pytest.skip("slow; --all runs it")
    band, width = bp.grid(case["width"], case["moves"]).reindexed(shift=case["shift"]), case["width"]
    terms = {int(n): int(value) for n, value in case["terms"].items()}
    assert list(bp.sequence(band, list(terms))) == list(terms.values())
    pattern = lowered_band(band)[1].trimmed()
    above, below, start = rational_function(pattern, Work(), width, width * case["shift"])
    assert (below.degree(), start) == (case["order"], 0)
    series = fmpz_poly([terms.get(n, above[0]) for n in range(max(terms) + 1)])
    assert (series * below - above).truncate(max(terms) + 1) == 0
